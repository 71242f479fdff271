import asyncio
import json
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Self

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError

from adapters.decisions.broker import KafkaBroker
from adapters.decisions.connect import client_options, started
from domain.decisions.kafka_settings import KafkaSettings
from harness.samples import encoded
from harness.waiting import eventually


class Topic:
    """A new Kafka topic of decision events, with a consumer group and a DLQ of its own."""

    PARTITIONS = 3

    def __init__(self, server: dict[str, Any]) -> None:
        self.env = uuid.uuid4().hex[:12]
        self.name = f"decisions-{self.env}"
        self.kafka = {**server, "topic": self.name}
        self.broker = KafkaBroker(KafkaSettings(**self.kafka), self.env)
        self.options = client_options(KafkaSettings(**self.kafka))
        self.ends: dict[int, int] = {}  # Each partition's offset after the last event sent.

    @classmethod
    @asynccontextmanager
    async def created(
        cls, server: dict[str, Any], replicas: int = 1, config: dict[str, str] | None = None
    ) -> AsyncIterator[Self]:
        topic = cls(server)
        # By default, Apache Kafka refuses the oversized events that some tests send.
        config = {"max.message.bytes": "4000000", **(config or {})}
        async with started(AIOKafkaAdminClient(**topic.options)) as topic.admin:
            new = NewTopic(topic.name, cls.PARTITIONS, replicas, topic_configs=config)
            await topic.admin.create_topics([new])
            yield topic

    def settings(self, **kafka: Any) -> dict[str, Any]:
        return {"env": self.env, "kafka": {**self.kafka, **kafka}}

    async def send(
        self, *events: object, topic: str | None = None, codec: str | None = None, **record: Any
    ) -> list[tuple[int, int]]:
        """Without a `partition`, events go round the partitions in turn."""
        options = {"compression_type": codec, "max_request_size": 4_000_000, **self.options}
        async with started(AIOKafkaProducer(max_batch_size=100_000, **options)) as producer:
            sent = []
            for number, event in enumerate(events):
                where = record if topic else {"partition": number % self.PARTITIONS, **record}
                sent.append(await producer.send(topic or self.name, encoded(event), **where))
            stored = await asyncio.gather(*sent)
        if not topic:
            self.ends |= {each.partition: each.offset + 1 for each in stored}
        return [(each.partition, each.offset) for each in stored]

    async def commits(self) -> dict[int, int]:
        places = [TopicPartition(self.name, number) for number in range(self.PARTITIONS)]
        try:
            found = await self.admin.list_consumer_group_offsets(
                self.broker.group, partitions=places
            )
        except KafkaError as error:
            if not error.retriable:
                raise
            return {}  # The group's coordinator is being chosen.
        return {place.partition: each.offset for place, each in found.items() if each.offset > 0}

    async def drained(self) -> None:
        async def all_committed() -> bool:
            await asyncio.sleep(0.05)
            return await self.commits() == self.ends

        await eventually(all_committed, 150)

    async def dead_letters(self) -> list[dict[str, Any]]:
        return [json.loads(letter) async for letter in self.broker.dead_letters()]
