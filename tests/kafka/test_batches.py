"""Codecs, transactions, compaction and damage: what a partition's batches may be like."""

import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.record.util import calc_crc32c
from confluent_kafka import Producer

from adapters.decisions.connect import started
from adapters.decisions.fallback_reader import FallbackReader
from harness.kafka import Topic
from tests.support.decisions import encoded, event
from tests.support.kafka import (
    STATUS,
    Transactions,
    librdkafka_options,
    stored,
    until_gauges,
    until_stored,
)
from tests.support.waiting import eventually

COMPACT_AT_ONCE = {
    "cleanup.policy": "compact",
    "segment.ms": "100",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "1",
}


async def test_every_codec_of_another_client_is_read(start, topic, sql):
    codecs = ("none", "gzip", "snappy", "lz4", "zstd")
    for codec in codecs:
        options = librdkafka_options(topic.kafka["bootstrapServers"])
        producer = Producer({**options, "compression.type": codec, "linger.ms": 100})
        for number in range(50):
            producer.produce(topic.name, encoded(event(f"{codec}-{number}")))
        assert producer.flush(60) == 0
    await start(**topic.settings())
    await until_stored(sql, *(f"{codec}-{number}" for codec in codecs for number in range(50)))
    assert await topic.dead_letters() == []


async def test_aborted_events_are_not_stored_and_the_lag_is_what_waits(start, topic, sql):
    transactions = Transactions(topic)
    gateway = await start(**topic.settings())

    async def lag_becomes(lag):
        await until_gauges(gateway, up=1, lag=lag)
        assert (await gateway.data(STATUS))["lag"] == str(lag)

    await transactions.begin("committed")
    await transactions.commit()
    await until_stored(sql, "committed")
    await lag_becomes(0)

    await transactions.begin("aborted-1", "aborted-2")
    await topic.send(event("behind-1"), event("behind-2"), event("behind-3"), partition=0)
    await lag_becomes(5)
    assert await stored(sql) == {"committed"}

    await transactions.abort()
    await lag_becomes(0)
    assert await stored(sql) == {"committed", "behind-1", "behind-2", "behind-3"}


async def test_the_fallback_reader_also_leaves_out_aborted_events(topic):
    transactions = Transactions(topic)
    for names, end in (("ab", "commit"), ("cd", "abort"), ("e", "commit"), ("f", "abort")):
        await transactions.begin(*names)
        await getattr(transactions, end)()
    await transactions.begin("open")

    async def read(offset, limit):
        records, following = await FallbackReader(topic.options).read(
            TopicPartition(topic.name, 0), offset, limit
        )
        return b"".join(record.key for record in records), following

    assert await read(0, 100) == (b"abe", 10)
    assert await read(1, 1) == (b"b", 2)
    assert await read(4, 100) == (b"e", 10)
    await transactions.abort()


async def test_the_empty_batch_that_compaction_leaves_is_stepped_over(
    start, stack, kafka_server, sql, logs
):
    topic = await stack.enter_async_context(Topic.created(kafka_server, config=COMPACT_AT_ONCE))
    await topic.send(event("before"), partition=0, key=b"before")
    transactions = Transactions(topic)
    await transactions.begin("aborted")
    # Compaction empties this marker, but keeps its batch as the only trace of the new epoch.
    await transactions.restart()
    await topic.send(event("after"), partition=0, key=b"after")

    async def aiokafka_cannot_read_it():
        # Only closed segments are compacted, and only a new record closes one.
        await topic.send(event("filler"), partition=0, key=b"filler")
        options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
        async with started(AIOKafkaConsumer(**topic.options, **options)) as consumer:
            consumer.assign([TopicPartition(topic.name, 0)])
            try:
                while await consumer.getmany(timeout_ms=300):
                    pass
            except KafkaError:
                return True

    await eventually(aiokafka_cannot_read_it, 40)
    await topic.send(event("elsewhere"), partition=1, key=b"elsewhere")
    await start(**topic.settings())
    await topic.drained()
    assert await stored(sql) == {"before", "after", "filler", "elsewhere"}
    assert logs("decision.partition_unreadable") == logs("decision.consumer_down") == []

    # Replay reads the same place.
    reread = topic.broker.reread(topic.name, 0, {0, 1, 3})
    assert len([each async for found in reread for each in found]) == 2


def flip_a_byte(batch):
    batch[-20] ^= 1


def claim_a_codec(batch):
    """The checksum is made right again, so that the batch fails only when it is decompressed."""
    batch[22] |= 1
    batch[17:21] = calc_crc32c(bytes(batch[21:])).to_bytes(4)


def overstate_the_length(batch):
    batch[8:12] = (10_000_000).to_bytes(4)


@pytest.mark.parametrize("damage", [flip_a_byte, claim_a_codec, overstate_the_length])
async def test_only_the_partition_with_a_damaged_batch_waits(
    start, topic, relay, sql, logs, damage
):
    def damage_one_batch(message):
        if (inside := message.find(b'"damaged"')) < 0:
            return message
        # A batch starts with its first offset, 2 here, and a length that is under 65,536.
        first = message.rindex((2).to_bytes(8) + b"\0\0", 0, inside - 61)
        end = first + 12 + int.from_bytes(message[first + 8 : first + 12])
        damage(batch := bytearray(message[first:end]))
        return message[:first] + batch + message[end:]

    await topic.send(event("before-1"), event("before-2"), partition=1)
    for name in ("damaged", "after"):
        await topic.send(event(name), partition=1)
    await topic.send(event("other-0"), partition=0)
    relay.damage = damage_one_batch
    gateway = await start(**topic.settings(bootstrapServers=relay.address))

    (line,) = await eventually(lambda: logs("decision.partition_unreadable"))
    assert (line["topic"], line["partition"], line["offset"]) == (topic.name, 1, 2)
    await topic.send(event("other-2"), partition=2)
    await until_gauges(gateway, up=1, lag=2)
    await until_stored(sql, "other-2")
    assert await stored(sql) == {"before-1", "before-2", "other-0", "other-2"}

    del relay.damage
    await topic.drained()
    assert await stored(sql) >= {"damaged", "after"}
    assert (len(logs("decision.consumer_started")), await topic.dead_letters()) == (1, [])
