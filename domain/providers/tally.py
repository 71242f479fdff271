"""Counts that add up across processes and minutes, so health never reads single attempts."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import accumulate, zip_longest

# Stored histograms are indexed by these bounds: never change them without a migration.
# Exact up to 20 ms, then 5% apart up to more than a day.
_UPPER_BOUNDS_MS = (*range(21), *(math.ceil(20 * 1.05**step) for step in range(1, 316)))


@dataclass(slots=True)
class Tally:
    """The attempts of some period: their number, their successes and their durations."""

    attempts: int = 0
    successes: int = 0
    # A histogram. Each count belongs to the bound at the same index of `_UPPER_BOUNDS_MS`.
    latencies: list[int] = field(default_factory=list)

    def count(self, success: bool, duration_ms: int | None) -> None:
        self.attempts += 1
        self.successes += success
        if duration_ms is not None:
            bucket = min(bisect_left(_UPPER_BOUNDS_MS, duration_ms), len(_UPPER_BOUNDS_MS) - 1)
            if bucket >= len(self.latencies):
                self.latencies += [0] * (bucket + 1 - len(self.latencies))
            self.latencies[bucket] += 1

    def add(self, other: "Tally") -> None:
        self.attempts += other.attempts
        self.successes += other.successes
        pairs = zip_longest(self.latencies, other.latencies, fillvalue=0)
        self.latencies = [ours + theirs for ours, theirs in pairs]

    @property
    def success_rate(self) -> float | None:
        return self.successes / self.attempts if self.attempts else None

    @property
    def p95_ms(self) -> int | None:
        return self.percentile_ms(95)

    def percentile_ms(self, percent: int) -> int | None:
        if not any(self.latencies):
            return None
        running = list(accumulate(self.latencies))
        return _UPPER_BOUNDS_MS[bisect_left(running, math.ceil(running[-1] * percent / 100))]
