"""How hard the consumer may press the database."""

import asyncio

import structlog

from domain.decisions.ports import DecisionStore
from domain.errors import Unavailable
from domain.resilience.circuit_breaker import BreakerState, CircuitBreaker, Permit

log = structlog.get_logger()

_PROBE_SECONDS = 1.0  # with the cooldown, a probe starts at least every 2 seconds
_COOLDOWN_SECONDS = 0.5


class Pace:
    """`width` partitions are written at once: one more after a quick write, half after a slow."""

    def __init__(self, store: DecisionStore, max_width: int, slow_seconds: float) -> None:
        self._store = store
        self._max_width = max_width
        self._slow_seconds = slow_seconds
        self._breaker = CircuitBreaker(failure_threshold=3, open_cooldown_seconds=_COOLDOWN_SECONDS)
        self.width = 1

    async def permit(self) -> Permit | None:
        """None while the database is failing. It is probed when the cooldown has passed."""
        if self._breaker.state is BreakerState.HALF_OPEN:
            if probe := self._breaker.try_call():
                self._breaker.after_call(probe, await self._database_answers())
            if self._breaker.open_until is None:
                log.info("decision.consumer_resumed")
        return self._breaker.try_call() if self._breaker.open_until is None else None

    def wrote(self, permit: Permit, seconds: float) -> None:
        self._breaker.after_call(permit, True)
        quick = seconds < self._slow_seconds
        self.width = min(self.width + 1, self._max_width) if quick else max(self.width // 2, 1)

    def failed(self, permit: Permit) -> None:
        was_closed = self._breaker.open_until is None
        self._breaker.after_call(permit, False)
        self.width = 1
        if was_closed and self._breaker.open_until is not None:
            log.error("decision.consumer_paused")

    async def _database_answers(self) -> bool:
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                await self._store.ping()
        except (Unavailable, TimeoutError):
            return False
        return True
