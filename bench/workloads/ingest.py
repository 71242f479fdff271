"""Apache Kafka to PostgreSQL, as JSON and as Avro, beside writes with no Kafka and no parsing."""

import asyncio
import time
import uuid
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from adapters.decisions.connect import started
from bench.events import sample_event
from bench.measure import Figure, Round, Size, in_turns, resident_megabytes
from bench.report import report
from bench.testbed import Testbed, open_testbed
from harness.apache_kafka import SESSION_TIMEOUT_MS
from harness.samples import encoded
from harness.schema_registry import SchemaRegistry

EVENTS = 100_000
BATCH_SIZE = 500
PARTITIONS = 4
DEFAULT_TOPIC = "fraud.card.decisions.v1"
RULE = {"rule_id": "rule_001", "rule_version": 1, "priority": 100}
UPSERT = """
WITH written AS (
    INSERT INTO transactions (transaction_id, occurred_at, card_id, amount, currency, country,
        merchant_id, decision, decision_reason, event_version, ingestion_source)
    SELECT *, '1.0', 'KAFKA' FROM unnest($1::text[], $2::timestamptz[], $3::text[], $4::numeric[],
        $5::text[], $6::text[], $7::text[], $8::text[], $9::text[])
    ON CONFLICT (transaction_id) DO UPDATE SET updated_at = now()
    RETURNING transaction_id, occurred_at)
INSERT INTO transaction_rule_matches (transaction_id, occurred_at, rule_id, rule_version, priority)
SELECT *, 'rule_001', 1, 100 FROM written ON CONFLICT DO NOTHING"""
STORED_AND_ELAPSED = """
SELECT count(*) AS stored, now() - min(t.created_at) AS elapsed
FROM transactions AS t JOIN transaction_rule_matches USING (transaction_id)
WHERE ingestion_source = 'KAFKA'"""

Event = dict[str, Any]
# The gateway's `kafka` settings for a topic that holds events.
Stream = dict[str, Any]


class Consumed(NamedTuple):
    """How fast a gateway stored the whole topic, and its memory at the end."""

    per_second: float
    megabytes: float


def generate_events(count: int) -> list[Event]:
    start = datetime.now(UTC)
    events = (sample_event(n, start + timedelta(milliseconds=n)) for n in range(count))
    return [{**event, "matched_rules": [RULE]} for event in events]


def evaluated_twice(events: list[Event]) -> list[Event]:
    """As many events, for half as many transactions."""
    later = {"evaluation_type": "MONITORING", "matched_rules": [{**RULE, "rule_id": "rule_002"}]}
    return [
        {**event, **evaluation}
        for event in events[: len(events) // 2]
        for evaluation in ({"evaluation_type": "AUTH"}, later)
    ]


async def fill_topic(kafka: str, topic: str, events: list[Event], values: Iterable[Any]) -> Stream:
    async with (
        started(AIOKafkaAdminClient(bootstrap_servers=kafka)) as admin,
        started(AIOKafkaProducer(bootstrap_servers=kafka, max_batch_size=250_000)) as producer,
    ):
        await admin.create_topics([NewTopic(topic, PARTITIONS, 1)])
        for event, value in zip(events, values, strict=True):
            await producer.send(topic, encoded(value), event["transaction_id"].encode())
        await producer.flush()
    return {"bootstrapServers": kafka, "topic": topic, "sessionTimeoutMs": SESSION_TIMEOUT_MS}


async def start_kafka_with(testbed: Testbed, events: list[Event]) -> Stream:
    """Start Apache Kafka, with the events as JSON in the default topic."""
    return await fill_topic(testbed.start_kafka(), DEFAULT_TOPIC, events, events)


async def consume_topic(testbed: Testbed, kafka: Stream, count: int) -> Consumed:
    """Have a new gateway store every event. Timing starts at its first batch, after it joins."""
    gateway = await testbed.start_gateway(
        *("--roles", "ingest"),
        env=uuid.uuid4().hex[:12],  # This names a new consumer group, which reads from the start.
        kafka=kafka,
    )
    all_consumed = f"crossdock_decision_records_consumed_total {count}.0"
    async with testbed.sql.connection() as database:
        while all_consumed not in gateway.client.get("/metrics").text:
            await asyncio.sleep(0.1)
        stored, elapsed = await database.fetchrow(STORED_AND_ELAPSED)
    assert stored == count
    megabytes = resident_megabytes(gateway.process)
    await gateway.command.stop()
    return Consumed(count / elapsed.total_seconds(), megabytes)


async def empty_tables(testbed: Testbed, with_sums: bool) -> None:
    """The sums behind the charts are kept by the tables' triggers."""
    for table in ("transactions", "transaction_rule_matches"):
        switch = "ENABLE" if with_sums else "DISABLE"
        await testbed.sql.run(f"ALTER TABLE {table} {switch} TRIGGER USER")
    await testbed.sql.run("TRUNCATE transactions CASCADE; CHECKPOINT")


async def crossdock_rate(
    testbed: Testbed, kafka: Stream, count: int, with_sums: bool = True
) -> float:
    await empty_tables(testbed, with_sums)
    return (await consume_topic(testbed, kafka, count)).per_second


async def bare_upsert_rate(testbed: Testbed, events: list[Event], batch_size: int) -> float:
    await empty_tables(testbed, with_sums=False)
    rows = [row_of(event) for event in events]
    batches = [rows[start : start + batch_size] for start in range(0, len(rows), batch_size)]
    batches_by_column = [list(zip(*batch, strict=True)) for batch in batches]
    async with testbed.sql.connection() as database:
        began = time.monotonic()
        for columns in batches_by_column:
            await database.execute(UPSERT, *columns)
        return len(rows) / (time.monotonic() - began)


def row_of(event: Event) -> tuple[object, ...]:
    """The event's values, in the order of UPSERT's parameters."""
    payment = event["transaction"]
    return (
        event["transaction_id"],
        event["occurred_at"],
        *(payment[name] for name in ("card_id", "amount", "currency", "country", "merchant_id")),
        event["decision"],
        event["decision_reason"],
    )


async def run(size: Size) -> None:
    events = generate_events(size.of(EVENTS))
    async with open_testbed() as testbed, SchemaRegistry.started() as registry:
        await testbed.migrate()
        kafka = await start_kafka_with(testbed, events)
        as_avro = await asyncio.to_thread(registry.as_avro, events)
        avro = await fill_topic(kafka["bootstrapServers"], "avro", events, as_avro)
        avro["schemaRegistry"] = registry.settings
        pairs = evaluated_twice(events)
        twice = await fill_topic(kafka["bootstrapServers"], "twice", pairs, pairs)
        contenders = {
            "Crossdock": partial(crossdock_rate, testbed, kafka, len(events)),
            "Crossdock without the sums": partial(
                crossdock_rate, testbed, kafka, len(events), with_sums=False
            ),
            "Crossdock with Avro": partial(crossdock_rate, testbed, avro, len(events)),
            "Crossdock with two evaluations": partial(crossdock_rate, testbed, twice, len(pairs)),
            "bare 500-row upserts": partial(bare_upsert_rate, testbed, events, BATCH_SIZE),
            "one commit an event": partial(bare_upsert_rate, testbed, events[: size.of(3000)], 1),
        }
        rates = await in_turns(contenders, size.of(5))
    report("Kafka to PostgreSQL", "events", rates, size)


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    count = size.of(40_000)
    await testbed.migrate()
    kafka = await start_kafka_with(testbed, generate_events(count))

    async def measure() -> list[Figure]:
        return [Figure("Events stored", await crossdock_rate(testbed, kafka, count), "a second")]

    return measure
