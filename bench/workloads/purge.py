"""The rate of ingestion from Apache Kafka, alone and beside a purge of a million events."""

import asyncio
import time
import uuid
from statistics import median

from bench.measure import Size
from bench.report import with_spread
from bench.testbed import Testbed, open_testbed
from bench.workloads.ingest import Stream, generate_events, start_kafka_with

OLD_EVENTS = 1_000_000
NEW_EVENTS = 50_000
OLD = "occurred_at < now() - interval '30 days'"
ANY_OLD = f"SELECT EXISTS (SELECT FROM transactions WHERE {OLD})"


async def store_old_events(testbed: Testbed, count: int) -> None:
    await testbed.sql.run(f"""
        INSERT INTO transactions (transaction_id, occurred_at, card_id, amount, currency, country,
            merchant_id, decision, decision_reason, event_version, ingestion_source)
        SELECT md5(n::text), now() - interval '90 days' + n * interval '1 s', 'tok_' || n % 50000,
            n % 500, 'USD', 'US', 'merch_' || n % 900, 'APPROVE', 'DEFAULT_ALLOW', '1.0', 'HTTP'
        FROM generate_series(1, {count}) AS n;
        INSERT INTO transaction_rule_matches (transaction_id, occurred_at, rule_id, rule_version)
        SELECT transaction_id, occurred_at, 'rule_001', 1 FROM transactions""")
    await testbed.settle_database()


async def ingest_rate(testbed: Testbed, kafka: Stream, count: int, **retention: int) -> float:
    """The consumer's own process does the purge, as it does when one process has every role."""
    await testbed.sql.run(f"DELETE FROM transactions WHERE NOT {OLD}")
    gateway = await testbed.start_gateway(
        "--roles", "ingest", env=uuid.uuid4().hex[:12], kafka=kafka, retention=retention
    )
    all_consumed = f"crossdock_decision_records_consumed_total {count}.0"
    while all_consumed not in gateway.client.get("/metrics").text:
        await asyncio.sleep(0.1)
    await gateway.command.stop()
    elapsed = await testbed.sql.value(
        f"SELECT max(created_at) - min(created_at) FROM transactions WHERE NOT {OLD}"
    )
    return count / elapsed.total_seconds()


async def run(size: Size) -> None:
    old, new = size.of(OLD_EVENTS), size.of(NEW_EVENTS, at_least=5000)
    alone, beside = [], []
    async with open_testbed() as testbed:
        await testbed.migrate()
        await store_old_events(testbed, old)
        kafka = await start_kafka_with(testbed, generate_events(new))
        for _ in range(size.of(3)):
            alone.append(await ingest_rate(testbed, kafka, new))
            beside.append(await ingest_rate(testbed, kafka, new, decisionsDays=30))
        left = await testbed.sql.value(f"SELECT count(*) FROM transactions WHERE {OLD}")
        assert size.smoke or 0 < left < old, "the purge was not at work throughout every round"
        await testbed.start_gateway("--roles", "api", retention={"decisionsDays": 30})
        began = time.monotonic()
        while await testbed.sql.value(ANY_OLD):
            await asyncio.sleep(1)
        purge_rate = left / (time.monotonic() - began)
    print(f"Events stored a second, alone: {with_spread(alone)}")
    print(f"Beside the purge: {with_spread(beside)}; {median(beside) / median(alone):.2f}x")
    print(f"The last {left:,} old events then went at {purge_rate:,.0f} a second")
