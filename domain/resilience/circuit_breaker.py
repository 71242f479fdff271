import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from domain.resilience.rolling_count import RollingCount
from domain.resilience.settings import BreakerSettings


class BreakerState(StrEnum):
    """From best to worst."""

    CLOSED = "closed"
    HALF_OPEN = "half_open"
    OPEN = "open"


@dataclass(frozen=True, slots=True, eq=False)
class Permit:
    """Permission to make one call.

    The breaker makes a new one whenever it opens or closes, and ignores results that come with an
    older one. A slow call from before an outage therefore cannot close the breaker.
    """

    is_probe: bool


class CircuitBreaker:
    """Stops calls to a dependency that keeps failing, and tries it again after a cooldown.

    Args:
        failure_threshold: Failed calls in a row that open the breaker.
        open_cooldown_seconds: How long it then refuses every call.
        half_open_max_calls: The probes that it lets through after that. All must succeed.
        clock: Wall time by default, because `open_until` is stored and read by other processes.
        failure_ratio: If given, the breaker also opens when this share of recent calls has failed.
        minimum_calls: With fewer recent calls than this, their share is not looked at.
        window_seconds: How far back "recent" goes.
    """

    def __init__(
        self,
        failure_threshold: int = 5,
        open_cooldown_seconds: float = 30.0,
        half_open_max_calls: int = 1,
        clock: Callable[[], float] = time.time,
        failure_ratio: float | None = None,
        minimum_calls: int = 20,
        window_seconds: float = 10.0,
    ) -> None:
        self.failure_threshold = failure_threshold
        self.open_cooldown_seconds = open_cooldown_seconds
        self.half_open_max_calls = half_open_max_calls
        self.failure_ratio = failure_ratio
        self.minimum_calls = minimum_calls
        self.window_seconds = window_seconds
        self.consecutive_failures = 0
        self._clock = clock
        self._change_state(open_until=None)

    @classmethod
    def from_settings(
        cls, settings: BreakerSettings, clock: Callable[[], float] = time.time
    ) -> Self:
        return cls(**settings.model_dump(), clock=clock)

    @property
    def state(self) -> BreakerState:
        if self.open_until is None:
            return BreakerState.CLOSED
        return BreakerState.OPEN if self._clock() < self.open_until else BreakerState.HALF_OPEN

    def try_call(self) -> Permit | None:
        """Return a permit to give to `after_call`, or None if the call must not be made."""
        if self.open_until is not None:
            is_cooling_down = self._clock() < self.open_until
            if is_cooling_down or self._probes_started >= self.half_open_max_calls:
                return None
            self._probes_started += 1
        return self._permit

    def after_call(self, permit: Permit, healthy: bool | None) -> None:
        """`healthy` is None for a call that says nothing of the dependency's health."""
        if permit is not self._permit:
            return
        if healthy is None:
            if permit.is_probe:
                self._probes_started -= 1  # Another call may probe in its place.
        elif not healthy:
            self.consecutive_failures += 1
            too_many_in_a_row = self.consecutive_failures >= self.failure_threshold
            if permit.is_probe or too_many_in_a_row or self._reaches_ratio(failed=True):
                self.open(self._clock() + self.open_cooldown_seconds)
        elif permit.is_probe:
            self._probes_succeeded += 1
            if self._probes_succeeded >= self.half_open_max_calls:
                self.reset()
        else:
            self.consecutive_failures = 0
            # The call that makes up `minimum_calls` can be a good one.
            if self._reaches_ratio(failed=False):
                self.open(self._clock() + self.open_cooldown_seconds)

    def open(self, until: float) -> None:
        self._change_state(open_until=until)

    def reset(self) -> None:
        self.consecutive_failures = 0
        self._change_state(open_until=None)

    def _reaches_ratio(self, failed: bool) -> bool:
        """Count one more call, and say whether too large a share of the recent ones has failed."""
        if self.failure_ratio is None:
            return False
        now = self._clock()
        self._recent_calls.add(now)
        if failed:
            self._recent_failures.add(now)
        calls, failures = self._recent_calls.total(now), self._recent_failures.total(now)
        return calls >= self.minimum_calls and failures / calls >= self.failure_ratio

    def _change_state(self, open_until: float | None) -> None:
        # None means closed. A time in the future means open, and one in the past half open.
        self.open_until = open_until
        self._probes_started = 0
        self._probes_succeeded = 0
        if self.failure_ratio is not None:
            # The failures that opened the breaker must not open it again once it has closed.
            self._recent_calls = RollingCount(self.window_seconds)
            self._recent_failures = RollingCount(self.window_seconds)
        self._permit = Permit(is_probe=open_until is not None)
