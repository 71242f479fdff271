"""Keeps the Kafka consumer from overloading a database that is slow or down."""

import asyncio

import structlog

from domain.decisions.ports import DecisionStore
from domain.errors import Unavailable
from domain.resilience.circuit_breaker import BreakerState, CircuitBreaker, Permit

log = structlog.get_logger()

# Together, these two make sure that a probe starts at least every 2 seconds.
_PROBE_TIMEOUT_SECONDS = 1.0
_COOLDOWN_SECONDS = 0.5


class AdaptiveConcurrency:
    """Decides how many partitions may be written at once, and whether to write at all.

    The limit rises by one after a quick write, halves after a slow one, and drops to one after a
    failure. Three failures in a row open a circuit breaker, and nothing is written until the
    database answers a ping.
    """

    def __init__(self, store: DecisionStore, max_limit: int, slow_seconds: float) -> None:
        self._store = store
        self._max_limit = max_limit
        self._slow_seconds = slow_seconds
        self._breaker = CircuitBreaker(failure_threshold=3, open_cooldown_seconds=_COOLDOWN_SECONDS)
        # How many batches the consumer may be writing now.
        self.limit = 1

    async def try_write(self) -> Permit | None:
        """Return a permit for one write, or None while the database is failing.

        Give the permit back to `record_success` or `record_failure`.
        """
        if self._breaker.state is BreakerState.HALF_OPEN:
            # The cooldown has passed. The probe is a ping, so that it needs no event to arrive.
            if probe := self._breaker.try_call():
                self._breaker.after_call(probe, healthy=await self._database_answers())
            if not self.is_paused:
                log.info("decision.consumer_resumed")
        return None if self.is_paused else self._breaker.try_call()

    def record_success(self, permit: Permit, seconds: float) -> None:
        self._breaker.after_call(permit, healthy=True)
        if seconds < self._slow_seconds:
            self.limit = min(self.limit + 1, self._max_limit)
        else:
            self.limit = max(self.limit // 2, 1)

    def record_failure(self, permit: Permit) -> None:
        was_paused = self.is_paused
        self._breaker.after_call(permit, healthy=False)
        self.limit = 1
        if self.is_paused and not was_paused:
            log.error("decision.consumer_paused")

    @property
    def is_paused(self) -> bool:
        return self._breaker.open_until is not None

    async def _database_answers(self) -> bool:
        try:
            async with asyncio.timeout(_PROBE_TIMEOUT_SECONDS):
                await self._store.ping()
        except (Unavailable, TimeoutError):
            return False
        return True
