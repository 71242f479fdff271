"""Creates the dead-letter queue's topic."""

import asyncio
from typing import Any

import structlog
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from adapters.decisions.connect import kafka_errors, started
from domain.errors import Unavailable

log = structlog.get_logger()

_CREATE_SECONDS = 5


class DlqCreator:
    """Creates the DLQ if the broker allows it, and logs why not, once for each cause.

    It never raises, because a consumer with no DLQ can still store every valid event.
    """

    def __init__(self, topic: str, options: dict[str, Any]) -> None:
        self.topic = topic
        self._options = options
        self._logged_cause: str | None = None

    async def create_if_missing(self) -> None:
        try:
            with kafka_errors("creating the DLQ"):
                async with asyncio.timeout(_CREATE_SECONDS):
                    cause = await self._create()
        except Unavailable as error:
            cause = str(error)
        if cause and cause != self._logged_cause:
            log.error("decision.dlq_missing", topic=self.topic, cause=cause)
        self._logged_cause = cause

    async def _create(self) -> str | None:
        """Return the name of the broker's refusal, or None if the topic now exists."""
        async with started(AIOKafkaAdminClient(**self._options)) as admin:
            if self.topic in await admin.list_topics():
                return None
            replicas = min(3, len((await admin.describe_cluster())["brokers"]))
            dlq = NewTopic(self.topic, num_partitions=1, replication_factor=replicas)
            code = (await admin.create_topics([dlq])).topic_errors[0][1]
        return None if code in (0, TopicAlreadyExistsError.errno) else for_code(code).__name__
