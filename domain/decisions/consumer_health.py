"""Tells the operator whether the Kafka consumer works, and how far behind it is."""

import asyncio
import math

import structlog

from domain.decisions.adaptive_concurrency import AdaptiveConcurrency
from domain.decisions.metrics import DecisionMetrics
from domain.decisions.ports import Subscription
from domain.errors import Unavailable

log = structlog.get_logger()

_CHECK_SECONDS = 2.0
# A broker may let a consumer join and then refuse its first read. The first check waits for that,
# so that such an outage does not seem to end at every reconnection.
_FIRST_CHECK_SECONDS = 1.0


class ConsumerHealth:
    """Keeps the lag and `consumer_up` gauges true, and logs each outage once for each cause.

    It outlives the subscriptions, because an outage usually spans many attempts to subscribe.
    """

    def __init__(self, metrics: DecisionMetrics) -> None:
        self._metrics = metrics
        # What has been logged about the present outage. It is empty while Kafka answers.
        self._logged_causes: set[str] = set()
        self.stopped()

    async def watch(self, subscription: Subscription, concurrency: AdaptiveConcurrency) -> None:
        """Ask for the lag every few seconds, until cancelled."""
        await asyncio.sleep(_FIRST_CHECK_SECONDS)
        while True:
            try:
                self._metrics.lag.set(await subscription.lag())
            except Exception as error:
                self.kafka_failed(error)
            else:
                self._metrics.consumer_up.set(not concurrency.is_paused)
                if self._logged_causes:
                    self._logged_causes.clear()
                    log.info("decision.consumer_up")
            await asyncio.sleep(_CHECK_SECONDS)

    def kafka_failed(self, error: Exception) -> None:
        self.stopped()
        # Only the message of an Unavailable is known to be safe to show.
        unexpected = None if isinstance(error, Unavailable) else error
        cause = type(error).__name__ if unexpected else str(error)
        if cause not in self._logged_causes:
            self._logged_causes.add(cause)
            log.error("decision.consumer_down", cause=cause, exc_info=unexpected)

    def stopped(self) -> None:
        self._metrics.consumer_up.set(0)
        self._metrics.lag.set(math.nan)
