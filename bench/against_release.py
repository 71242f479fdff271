"""Compares the speed of the working tree with that of a release."""

from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from statistics import median
from types import ModuleType

from bench.measure import Figure, Size, in_turns
from bench.testbed import open_testbed
from harness.versions import InstalledRelease, Version, WorkingTree

MAX_TIME_RATIO = 1.05


@dataclass(frozen=True)
class Comparison:
    """One figure of a workload, as each round measured it for the release and the working tree."""

    name: str
    unit: str
    release: Sequence[float]
    working_tree: Sequence[float]

    @property
    def time_ratio(self) -> float:
        """The working tree's time for the same work, over the release's. Above 1 is slower."""
        ratio = median(self.working_tree) / median(self.release)
        return ratio if self.unit == "ms" else 1 / ratio

    @property
    def too_slow(self) -> bool:
        return self.time_ratio > MAX_TIME_RATIO

    def describe(self) -> str:
        lines = [f"{self.name} ({self.unit})"]
        for side, values in (("release", self.release), ("working tree", self.working_tree)):
            spread = f"{min(values):,.1f} to {max(values):,.1f}"
            lines.append(f"  {side:<13}{median(values):>10,.1f}  ({spread})")
        verdict = "  SLOWER" if self.too_slow else ""
        lines.append(f"  {'time ratio':<13}{self.time_ratio:>10.3f}{verdict}")
        return "\n".join(lines)


def is_held_to_release(workload: ModuleType) -> bool:
    return hasattr(workload, "prepare_comparison")


async def compare_with_release(
    release: InstalledRelease,
    workloads: Mapping[str, ModuleType],
    size: Size,
    *,
    starts: int,
    rounds: int,
) -> list[str]:
    """Print every comparison, and return a line for each figure that is too slow."""
    print(
        f"Against {release.commit[:7]}: the median of {starts * rounds} rounds "
        f"(lowest to highest), {rounds} for each start of the servers."
    )
    print(f"A time ratio over 1 means the working tree is slower; over {MAX_TIME_RATIO} fails.")
    slower = []
    for name, workload in workloads.items():
        if not is_held_to_release(workload):
            continue
        print(f"\n## {name}", flush=True)
        for comparison in await _compare(release, workload, size, starts, rounds):
            print(comparison.describe(), flush=True)
            if comparison.too_slow:
                slower.append(f"{name}: {comparison.name}, by {comparison.time_ratio - 1:.1%}")
    return slower


async def _compare(
    release: InstalledRelease, workload: ModuleType, size: Size, starts: int, rounds: int
) -> list[Comparison]:
    versions: list[tuple[str, Version]] = [("release", release), ("working tree", WorkingTree())]
    measured: dict[str, list[list[Figure]]] = {side: [] for side, _ in versions}
    # Two processes of the same code can differ in speed for as long as they live. More rounds do
    # not average that out, but more starts do.
    for _ in range(starts):
        async with AsyncExitStack() as stack:
            sides = {}
            for side, version in versions:
                # Each side has its own database, so that each runs on the schema that it migrated.
                testbed = await stack.enter_async_context(open_testbed(version))
                sides[side] = await workload.prepare_comparison(testbed, size)
            for side, figures in (await in_turns(sides, rounds)).items():
                measured[side] += figures
        versions.reverse()  # Neither side always goes first.
    return [
        Comparison(
            figure.name,
            figure.unit,
            release=_values(measured["release"], position),
            working_tree=_values(measured["working tree"], position),
        )
        for position, figure in enumerate(measured["release"][0])
    ]


def _values(rounds: list[list[Figure]], position: int) -> list[float]:
    return [figures[position].value for figures in rounds]
