"""Takes measurements: time, memory, and rounds in which contenders take turns."""

import threading
import timeit
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from statistics import median
from typing import Literal, NamedTuple, TypeVar

import psutil

T = TypeVar("T")


@dataclass(frozen=True)
class Size:
    """Says whether workloads run at their full size, or at a hundredth of it as a smoke test."""

    smoke: bool

    def of(self, full: int, at_least: int = 1) -> int:
        """Scale a number of rows, rounds or seconds."""
        return max(full // 100, at_least) if self.smoke else full


class Figure(NamedTuple):
    """One measurement of Crossdock, which is either a rate or a duration."""

    name: str
    value: float
    unit: Literal["a second", "ms"]


# Measures one round of a workload. Every round returns the same figures in the same order.
Round = Callable[[], Awaitable[list[Figure]]]


async def in_turns(
    contenders: Mapping[str, Callable[[], Awaitable[T]]], rounds: int
) -> dict[str, list[T]]:
    """Run the contenders turn by turn, so that a slow spell of the machine falls on all."""
    results: dict[str, list[T]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            results[name].append(await measure())
    return results


def median_ms(action: Callable[[], object], times: int) -> float:
    return median(timeit.repeat(action, number=1, repeat=times)) * 1000


def resident_megabytes(process: psutil.Process) -> float:
    """The resident memory of a process and its children."""
    total = 0
    for each in (process, *process.children()):
        with suppress(psutil.NoSuchProcess):
            total += each.memory_info().rss
    return total / 1e6


@dataclass
class MemoryGrowth:
    """The most that memory has risen so far, which `peak_memory` keeps up to date."""

    megabytes: float = 0


@contextmanager
def peak_memory(process: psutil.Process) -> Iterator[MemoryGrowth]:
    """Watch how far a process's memory rises during the block, with a sample every 10 ms."""
    growth = MemoryGrowth()
    before = resident_megabytes(process)
    done = threading.Event()

    def sample() -> None:
        while not done.wait(0.01):
            growth.megabytes = max(growth.megabytes, resident_megabytes(process) - before)

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield growth
    finally:
        done.set()
