"""the cost of a page, a claim, a batch and the health summary at ten times the data"""

import asyncio
from datetime import UTC, datetime, timedelta
from statistics import median

import asyncpg
import httpx

from bench.load import ask
from bench.report import median_ms
from bench.rig import Rig, Server
from bench.workloads import export_reuse, guide_page, ingest
from crossdock.cli.demo.powerfill import publish_sample
from crossdock.composition import open_process, start_providers
from crossdock.embedded.kafka import local_kafka
from crossdock.settings import load_settings
from domain.providers.models import Attempt, Outcome
from persistence.migrate import migrate

STORE_EVENTS = """
WITH stored AS (
    INSERT INTO transactions (transaction_id, occurred_at, card_id, amount, currency, country,
        merchant_id, decision, decision_reason, event_version, ingestion_source, created_at)
    SELECT md5(n::text), now() - n * interval '1 second', 'tok_' || n % 5000, 10, 'USD', 'US',
        'm' || n % 500, 'APPROVE', 'DEFAULT_ALLOW', '1.0', 'HTTP', '2020-01-01'
    FROM generate_series(1, {}) AS n RETURNING transaction_id, occurred_at)
INSERT INTO transaction_rule_matches (transaction_id, occurred_at, rule_id, rule_version, priority)
SELECT *, 'rule_001', 1, 100 FROM stored"""


def resident(server: Server) -> float:
    return server.process.memory_info().rss / 1e6


def page(rig: Rig, rows: int) -> tuple[float, float]:
    publish_sample(rig.gateway().url, rig.folder, rows)
    reader = rig.gateway()
    last = {**guide_page.BODY, "query": guide_page.BODY["query"].replace("(first:", "(last:")}
    assert (
        len(ask(f"{reader.url}/graphql", last).json()["data"]["powerFillRun"]["guide"]["edges"])
        == 1000
    )
    with httpx.Client(base_url=reader.url, trust_env=False) as client:
        return median_ms(lambda: client.post("/graphql", json=last), 200), resident(reader)


def claim(rig: Rig, backlog: int) -> tuple[float, float]:
    api = rig.gateway("--roles", "api")
    worker = rig.gateway("--roles", "exports", file=export_reuse.NO_VERIFY)
    rate = median(export_reuse.reuse_rate(rig, api.url, backlog) for _ in range(3))
    return 100 / rate * 1000, resident(worker)


def batch(rig: Rig, stored: int) -> tuple[float, float]:
    async def measure() -> tuple[float, float]:
        kafka = rig.enter_context(local_kafka(rig.folder))
        await ingest.produce(kafka, ingest.generate(ingest.EVENTS))
        database = await asyncpg.connect(rig.database_url)
        rate, megabytes = await ingest.consume(rig, database, kafka, "tenfold")
        await database.close()
        return 500 / rate * 1000, megabytes

    rig.sql(STORE_EVENTS.format(stored))
    rig.sql("VACUUM ANALYZE")
    rig.sql("CHECKPOINT")
    return asyncio.run(measure())


def health(rig: Rig, attempts: int) -> tuple[float, float]:
    async def record() -> None:
        async with open_process(load_settings(rig.config()), ()) as process:
            runtime, _ = await start_providers(process)
            start, step = (
                datetime.now(UTC) - timedelta(minutes=50),
                timedelta(minutes=50) / attempts,
            )
            for n in range(attempts):
                key = ("default", "cds", "customer_data", "fetch", None, None, f"r{n}")
                how = (1, 3, n % 900, 2500, Outcome.SUCCESS, None, False, 200, start + n * step)
                runtime.telemetry.record(Attempt(*key, *how))
                if n % 5000 == 0:
                    await runtime.flush()

    asyncio.run(record())
    gateway, path = rig.gateway(), "/api/v1/provider-health/summary"
    with httpx.Client(base_url=gateway.url, trust_env=False) as client:
        assert client.get(path).json()["providers"][0]["success_rate_1h"] == 1
        return median_ms(lambda: client.get(path), 200), resident(gateway)


def run() -> None:
    for measure, what, size in (
        (page, "A page of 1,000, of {:,} loans", 20_000),
        (claim, "A claim of 100, of {:,} waiting", 10_000),
        (batch, "A batch of 500, with {:,} stored", 100_000),
        (health, "The health summary, after {:,} attempts", 50_000),
    ):
        for count in (size, size * 10):
            with Rig() as rig:
                asyncio.run(migrate(rig.database_url))
                milliseconds, megabytes = measure(rig, count)
            print(f"{what.format(count)}: {milliseconds:.1f} ms, {megabytes:.0f} MB", flush=True)
