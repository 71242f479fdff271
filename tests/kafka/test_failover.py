"""Three brokers, of which one at a time is killed while events are produced and consumed."""

import asyncio
from collections import Counter

import pytest
from confluent_kafka import Producer

from harness.apache_kafka import SESSION_TIMEOUT_MS, KafkaCluster
from harness.kafka import Topic
from tests.support.decisions import encoded, event
from tests.support.kafka import admin_of, librdkafka_options, until_gauges
from tests.support.waiting import eventually

EVENTS = 50_000
COUNT = "SELECT count(*) FROM transactions"


@pytest.fixture
def brokers(tmp_path):
    with KafkaCluster(tmp_path / "kafka", brokers=3) as brokers:
        yield brokers


def is_bad(number):
    return number % 1000 == 1


async def test_no_event_is_lost_when_a_leader_and_the_coordinator_die(brokers, commands, sql):
    server = {"bootstrapServers": brokers.address(), "sessionTimeoutMs": SESSION_TIMEOUT_MS}
    producer = Producer({**librdkafka_options(brokers.address()), "enable.idempotence": True})
    admin = admin_of(brokers.address())
    places = {}

    def send(start, stop):
        for number in range(start, stop):

            def delivered(error, message, number=number):
                assert error is None
                places[number] = (message.partition(), message.offset())

            body = b"not JSON" if is_bad(number) else encoded(event(f"t{number}"))
            producer.produce(topic.name, body, partition=number % 3, on_delivery=delivered)

    def partitions():
        topics = admin.list_topics(timeout=60).topics.values()
        return {(each.topic, p.id): p for each in topics for p in each.partitions.values()}

    def leader():
        return partitions()[topic.name, 0].leader

    def coordinator():
        group = topic.broker.group
        return admin.describe_consumer_groups([group])[group].result(60).coordinator.id

    async def stored_more_than(count):
        await eventually(lambda: sql.value(f"SELECT ({COUNT}) > {count}"), 120)

    async def kill_under_load(node, start, stop):
        third = (stop - start) // 3
        send(start, start + third)
        await stored_more_than(start)
        # The lock holds batches between their read and their commit while the broker dies.
        async with sql.connection() as connection, connection.transaction():
            await connection.execute("LOCK transactions")
            send(start + third, stop - third)
            await eventually(lambda: sql.value("SELECT count(*) FROM pg_locks WHERE NOT granted"))
            brokers.kill(node)
        send(stop - third, stop)
        # The consumers must catch up while that broker is still dead.
        await stored_more_than(stop - stop // 1000 - 1)

    async with Topic.created(server, replicas=3) as topic:
        settings = {"database": {"url": sql.url}, **topic.settings()}
        consumers = [await commands.serve("--roles", "ingest", **settings) for _ in range(2)]
        for consumer in consumers:
            await until_gauges(consumer, up=1, lag=0)

        await kill_under_load(first := leader(), 0, EVENTS // 2)
        await asyncio.to_thread(brokers.start, first)
        await eventually(lambda: all(len(each.isrs) == 3 for each in partitions().values()), 120)
        await kill_under_load(coordinator(), EVENTS // 2, EVENTS)

        assert await asyncio.to_thread(producer.flush, 120) == 0
        for consumer in consumers:
            await until_gauges(consumer, up=1, lag=0)
        letters = await topic.dead_letters()
        assert (await topic.broker.status()).lag == 0

    good = [f"t{number}" for number in range(EVENTS) if not is_bad(number)]
    assert Counter(await sql.column("SELECT transaction_id FROM transactions")) == Counter(good)
    assert await sql.value("SELECT count(*) FROM transaction_rule_matches") == len(good)
    pointed_to = {(each["original_partition"], each["original_offset"]) for each in letters}
    assert pointed_to == {places[number] for number in range(EVENTS) if is_bad(number)}
    assert [(await each.command.stop()).code for each in consumers] == [0, 0]
