"""What the tests on Apache Kafka share. They produce with librdkafka, as many real teams do."""

import asyncio
import uuid
from contextlib import suppress

from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient
from prometheus_client.parser import text_string_to_metric_families

from harness.sockets import Relay
from tests.support.decisions import encoded, event
from tests.support.waiting import eventually

STATUS = "{ decisionIngestion { lag deadLetters } }"


def librdkafka_options(address):
    return {"bootstrap.servers": address, "enable.metrics.push": False, "log_level": 0}


def admin_of(address):
    return AdminClient(librdkafka_options(address))


async def stored(sql):
    return set(await sql.column("SELECT transaction_id FROM transactions"))


async def until_stored(sql, *names):
    async def all_there():
        return await stored(sql) >= set(names)

    await eventually(all_there, 90)


async def gauges(gateway):
    """The consumer's `up` and lag. One that is absent is None."""
    families = text_string_to_metric_families((await gateway.get("/metrics")).text)
    values = {sample.name: sample.value for family in families for sample in family.samples}
    return tuple(values.get(f"crossdock_decision_{name}") for name in ("consumer_up", "commit_lag"))


async def until_gauges(gateway, *, up, lag):
    async def as_expected():
        await asyncio.sleep(0.1)
        return await gauges(gateway) == (up, lag)

    await eventually(as_expected, 60)


class Transactions:
    """A transactional producer for a topic's first partition."""

    def __init__(self, topic):
        options = librdkafka_options(topic.kafka["bootstrapServers"])
        self._options = {**options, "transactional.id": uuid.uuid4().hex}
        self._producer = Producer(self._options)
        self._topic = topic.name
        self._is_ready = False

    async def begin(self, *names):
        """Write these events in a new transaction, and leave it open."""
        if not self._is_ready:
            await asyncio.to_thread(self._producer.init_transactions, 60)
            self._is_ready = True
        self._producer.begin_transaction()
        for name in names:
            self._producer.produce(self._topic, encoded(event(name)), name, partition=0)
        assert await asyncio.to_thread(self._producer.flush, 60) == 0

    async def commit(self):
        await asyncio.to_thread(self._producer.commit_transaction, 60)

    async def restart(self):
        """Act as after a crash. The broker aborts the open transaction, under a new epoch."""
        self._producer = Producer(self._options)
        await asyncio.to_thread(self._producer.init_transactions, 60)

    async def abort(self):
        await asyncio.to_thread(self._producer.abort_transaction, 60)


class DamagingRelay(Relay):
    """A relay for Kafka that passes each message through `damage`, which must keep its length."""

    @staticmethod
    def damage(message):
        return message

    @property
    def address(self):
        return f"{self.host}:{self.port}"

    async def pump(self, reader, writer):
        with suppress(OSError, asyncio.IncompleteReadError):
            while size := await reader.readexactly(4):
                message = await reader.readexactly(int.from_bytes(size))
                await self.flowing.wait()
                writer.write(size + self.damage(message))
                await writer.drain()
        writer.close()
