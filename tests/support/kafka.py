import asyncio
import json
import uuid
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from adapters.decisions.broker import KafkaBroker
from adapters.decisions.connect import client_options, started
from domain.decisions.settings import KafkaSettings
from tests.support.decisions import encoded
from tests.support.waiting import eventually


class Topic:
    PARTITIONS = 3

    def __init__(self, server):
        self.env = uuid.uuid4().hex[:12]
        self.name = f"decisions-{self.env}"
        self.kafka = {**server, "topic": self.name}
        self.broker = KafkaBroker(KafkaSettings(**self.kafka), self.env)
        self.options = client_options(KafkaSettings(**self.kafka))
        self.ends = {}

    @classmethod
    @asynccontextmanager
    async def created(cls, server):
        topic = cls(server)
        async with started(AIOKafkaAdminClient(**topic.options)) as topic.admin:
            await topic.admin.create_topics([NewTopic(topic.name, cls.PARTITIONS, 1)])
            yield topic

    def settings(self, **kafka):
        return {"env": self.env, "kafka": {**self.kafka, **kafka}}

    async def send(self, *events, topic=None, codec=None, **record):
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

    async def commits(self):
        places = [TopicPartition(self.name, number) for number in range(self.PARTITIONS)]
        found = await self.admin.list_consumer_group_offsets(self.broker.group, partitions=places)
        return {place.partition: each.offset for place, each in found.items() if each.offset > 0}

    async def drained(self):
        async def all_committed():
            await asyncio.sleep(0.05)
            return await self.commits() == self.ends

        await eventually(all_committed, 150)

    async def dead_letters(self):
        return [json.loads(letter) async for letter in self.broker.dead_letters()]
