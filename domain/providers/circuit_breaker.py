import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from domain.providers.errors import ProviderCircuitOpenError
from domain.providers.settings import BreakerSettings


class BreakerState(StrEnum):
    """From best to worst."""

    CLOSED = "closed"
    HALF_OPEN = "half_open"
    OPEN = "open"


@dataclass(frozen=True, slots=True, eq=False)
class Permit:
    """Leave to make one call. It is void once the breaker has changed state."""

    is_probe: bool


class CircuitBreaker:
    def __init__(
        self,
        failure_threshold: int = 5,
        open_cooldown_seconds: float = 30.0,
        half_open_max_calls: int = 1,
        clock: Callable[[], float] = time.time,  # wall time, since `open_until` is stored
    ) -> None:
        self.failure_threshold = failure_threshold
        self.open_cooldown_seconds = open_cooldown_seconds
        self.half_open_max_calls = half_open_max_calls
        self.consecutive_failures = 0
        self._clock = clock
        self._enter(open_until=None)

    @classmethod
    def from_settings(cls, settings: BreakerSettings) -> Self:
        return cls(**settings.model_dump())

    @property
    def state(self) -> BreakerState:
        if self.open_until is None:
            return BreakerState.CLOSED
        return BreakerState.OPEN if self._clock() < self.open_until else BreakerState.HALF_OPEN

    def before_call(self) -> Permit:
        """Raise ProviderCircuitOpenError, or return a permit for `after_call`."""
        if self.open_until is not None:
            if self._clock() < self.open_until or self._probes >= self.half_open_max_calls:
                raise ProviderCircuitOpenError("its circuit breaker is open")
            self._probes += 1
        return self._permit

    def after_call(self, permit: Permit, healthy: bool | None) -> None:
        """`healthy` is None for a call that says nothing of the provider's health."""
        if permit is not self._permit:
            return
        if healthy is None:
            self._probes -= permit.is_probe
        elif not healthy:
            self.consecutive_failures += 1
            if permit.is_probe or self.consecutive_failures >= self.failure_threshold:
                self.open(self._clock() + self.open_cooldown_seconds)
        elif permit.is_probe:
            self._probe_successes += 1
            if self._probe_successes >= self.half_open_max_calls:
                self.reset()
        else:
            self.consecutive_failures = 0

    def open(self, until: float) -> None:
        self._enter(open_until=until)

    def reset(self) -> None:
        self.consecutive_failures = 0
        self._enter(None)

    def _enter(self, open_until: float | None) -> None:
        self.open_until = open_until
        self._probes = self._probe_successes = 0
        self._permit = Permit(is_probe=open_until is not None)
