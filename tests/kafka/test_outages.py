"""What the consumer says when it cannot consume, and when records went while it could not."""

import asyncio
import signal

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from adapters.decisions.connect import started
from tests.support.decisions import event
from tests.support.kafka import gauges, stored, until_gauges, until_stored
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

LOST = "crossdock_decision_records_lost_to_retention_total"


async def test_each_outage_is_logged_and_leaves_no_lag_gauge(start, topic, relay, sql, logs):
    await relay.cut()
    gateway = await start(**topic.settings(bootstrapServers=relay.address))
    for outage in (1, 2, 3):
        await eventually(lambda outage=outage: len(logs("decision.consumer_down")) == outage)
        assert await gauges(gateway) == (0, None)
        await topic.send(event(f"t{outage}"))
        if relay.flowing.is_set():
            await relay.open()
        relay.flowing.set()
        await until_stored(sql, f"t{outage}")
        await until_gauges(gateway, up=1, lag=0)
        assert len(logs("decision.consumer_up")) == outage
        if outage == 1:
            await relay.cut()
        elif outage == 2:
            relay.flowing.clear()  # The broker goes silent, and its connections stay open.


async def test_workers_show_no_lag_until_all_of_them_know_theirs(
    commands, database_url, topic, relay
):
    await relay.cut()
    settings = {"database": {"url": database_url}, **topic.settings(bootstrapServers=relay.address)}
    gateway = await commands.serve("--roles", "ingest", "--workers", 2, **settings)
    await until_gauges(gateway, up=0, lag=None)
    await relay.open()
    await until_gauges(gateway, up=1, lag=0)
    await gateway.command.stop()


async def test_records_that_retention_took_are_counted_once(start, stack, topic, sql, logs):
    async def keep_records_for(milliseconds):
        config = {"retention.ms": str(milliseconds)}
        await topic.admin.alter_configs(
            [ConfigResource(ConfigResourceType.TOPIC, topic.name, config)]
        )

    database = await stack.enter_async_context(DatabaseRelay(sql.url))
    gateway = await start(["api", "ingest"], database={"url": database.url}, **topic.settings())
    await topic.send(event("first"), partition=0)
    await topic.drained()
    await database.cut()
    await topic.send(*(event(f"lost-{number}") for number in range(5)), partition=0)
    await until_gauges(gateway, up=0, lag=5)

    await keep_records_for(1)
    partition = TopicPartition(topic.name, 0)
    async with started(AIOKafkaConsumer(**topic.options)) as consumer:

        async def all_deleted():
            return await consumer.beginning_offsets([partition]) == {partition: 6}

        await eventually(all_deleted, 60)
    await keep_records_for(-1)
    await database.open()
    await topic.drained()
    await topic.send(event("last"), partition=0)
    await topic.drained()

    (line,) = logs("decision.records_lost_to_retention")
    assert (line["level"], line["partition"], line["offset"], line["count"]) == ("warning", 0, 1, 5)
    assert (await gateway.metric(LOST), await stored(sql)) == (5, {"first", "last"})


async def test_a_commit_past_the_end_starts_again_and_is_no_loss(start, topic, sql, logs):
    """A group has such a commit when it has outlived its topic on another cluster."""
    partition = TopicPartition(topic.name, 0)
    async with started(
        AIOKafkaConsumer(group_id=topic.broker.group, enable_auto_commit=False, **topic.options)
    ) as consumer:
        consumer.assign([partition])
        await consumer.commit({partition: 1000})
    await topic.send(event("a"), partition=0)
    gateway = await start(**topic.settings())
    await topic.drained()
    (line,) = logs("decision.offset_past_the_end")
    assert (line["offset"], line["restarting_at"]) == (1000, 0)
    assert (await gateway.metric(LOST), await stored(sql)) == (0, {"a"})


async def test_a_topic_that_is_made_again_unseen_is_read_from_its_start(commands, topic, sql):
    await topic.send(event("old 0"), event("old 1"), partition=0)
    gateway = await commands.serve(
        "--roles", "ingest", database={"url": sql.url}, **topic.settings()
    )
    await topic.drained()
    new = [f"new {number}" for number in range(5)]
    gateway.command.process.send_signal(signal.SIGSTOP)
    try:
        await topic.admin.delete_topics([topic.name])
        await eventually(lambda: _has_no_commits(topic))
        await topic.admin.create_topics([NewTopic(topic.name, topic.PARTITIONS, 1)])
        await asyncio.sleep(1)
        await topic.send(*map(event, new), partition=0)
    finally:
        gateway.command.process.send_signal(signal.SIGCONT)
    await topic.drained()
    assert await stored(sql) == {"old 0", "old 1", *new}
    assert "decision.topic_made_again" in (await gateway.command.stop()).errors


async def _has_no_commits(topic):
    return not await topic.admin.list_consumer_group_offsets(topic.broker.group)
