"""Kafka to PostgreSQL, one rule an event, beside writes with no Kafka and no parsing"""

import asyncio
import time
from datetime import UTC, datetime, timedelta

import asyncpg
import httpx
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from adapters.decisions.connect import started
from bench.report import report
from bench.rig import Rig
from crossdock.cli.demo.decisions import sample_event
from crossdock.embedded.kafka import SESSION_TIMEOUT_MS, local_kafka
from domain.formats.json import encode_json
from persistence.migrate import migrate

EVENTS, ONE_BY_ONE, BATCH, PARTITIONS, ROUNDS = 100_000, 3000, 500, 4, 3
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


def generate(count: int) -> list[dict]:
    start = datetime.now(UTC)
    events = (sample_event(n, start + timedelta(milliseconds=n)) for n in range(count))
    return [{**event, "matched_rules": [RULE]} for event in events]


async def bare(database: asyncpg.Connection, events: list[dict], size: int) -> float:
    rows = [
        (
            *(e["transaction_id"], e["occurred_at"], *e["transaction"].values()),
            *(e["decision"], e["decision_reason"]),
        )
        for e in events
    ]
    batches = [list(zip(*rows[at : at + size], strict=True)) for at in range(0, len(rows), size)]
    began = time.monotonic()
    for columns in batches:
        await database.execute(UPSERT, *columns)
    return len(rows) / (time.monotonic() - began)


async def produce(kafka: str, events: list[dict]) -> None:
    topic = "fraud.card.decisions.v1"
    async with (
        started(AIOKafkaAdminClient(bootstrap_servers=kafka)) as admin,
        started(AIOKafkaProducer(bootstrap_servers=kafka, max_batch_size=250_000)) as producer,
    ):
        await admin.create_topics([NewTopic(topic, PARTITIONS, 1)])
        for event in events:
            await producer.send(topic, encode_json(event), event["transaction_id"].encode())
        await producer.flush()


async def consume(
    rig: Rig, database: asyncpg.Connection, kafka: str, env: str
) -> tuple[float, float]:
    """Events a second from the first batch on, which leaves joining the group out; and MB."""
    settings = {"bootstrapServers": kafka, "sessionTimeoutMs": SESSION_TIMEOUT_MS}
    gateway = rig.gateway("--roles", "ingest", env=env, kafka=settings)
    async with httpx.AsyncClient(trust_env=False) as client:
        done = f"crossdock_decision_records_consumed_total {EVENTS}.0"
        while done not in (await client.get(f"{gateway.url}/metrics")).text:
            await asyncio.sleep(0.1)
    stored, elapsed = await database.fetchrow(
        "SELECT count(*), now() - min(t.created_at) FROM transactions AS t"
        " JOIN transaction_rule_matches USING (transaction_id) WHERE ingestion_source = 'KAFKA'"
    )
    assert stored == EVENTS
    megabytes = gateway.process.memory_info().rss / 1e6
    gateway.stop()
    return EVENTS / elapsed.total_seconds(), megabytes


async def compare(rig: Rig) -> None:
    await migrate(rig.database_url)
    kafka, events = rig.enter_context(local_kafka(rig.folder)), generate(EVENTS)
    await produce(kafka, events)
    database = await asyncpg.connect(rig.database_url)

    async def crossdock(turn: int) -> float:
        return (await consume(rig, database, kafka, f"turn{turn}"))[0]

    contenders = {
        "Crossdock": crossdock,
        "bare 500-row upserts": lambda _: bare(database, events, BATCH),
        "one commit an event": lambda _: bare(database, events[:ONE_BY_ONE], 1),
    }
    rates = {name: [] for name in contenders}
    for turn in range(ROUNDS):
        for name, contender in contenders.items():
            await database.execute("TRUNCATE transactions CASCADE; CHECKPOINT")
            rates[name].append(await contender(turn))
    await database.close()
    report("Kafka to PostgreSQL", "events", rates)


def run() -> None:
    with Rig() as rig:
        asyncio.run(compare(rig))
