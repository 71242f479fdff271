"""The cost of a page, a claim, a batch and the health summary at ten times the data."""

from statistics import median
from typing import NamedTuple

from bench.load import post
from bench.measure import Figure, Round, Size, median_ms, resident_megabytes
from bench.testbed import Gateway, Testbed, cds_and_cro, open_testbed
from bench.workloads import export_reuse, guide_page, ingest
from crossdock.cli.demo.powerfill import publish_sample
from harness.waiting import eventually

LOANS = 20_000
ATTEMPTS = 50_000
CLAIM_SIZE = 100
SUMMARY_PATH = "/api/v1/provider-health/summary"

STORE_EVENTS = """
WITH stored AS (
    INSERT INTO transactions (transaction_id, occurred_at, card_id, amount, currency, country,
        merchant_id, decision, decision_reason, event_version, ingestion_source, created_at)
    SELECT md5(n::text), now() - n * interval '1 second', 'tok_' || n % 5000, 10, 'USD', 'US',
        'm' || n % 500, 'APPROVE', 'DEFAULT_ALLOW', '1.0', 'HTTP', '2020-01-01'
    FROM generate_series(1, {count}) AS n RETURNING transaction_id, occurred_at)
INSERT INTO transaction_rule_matches (transaction_id, occurred_at, rule_id, rule_version, priority)
SELECT *, 'rule_001', 1, 100 FROM stored"""

# This spreads copies of the one stored attempt over the last 50 minutes, and gives each of those
# minutes the totals that the gateway would have kept for it.
COPY_ATTEMPT = """
INSERT INTO provider_execution_metrics (tenant_id, provider_name, capability, operation,
    correlation_id, attempt_number, max_attempts, duration_ms, timeout_budget_ms, outcome,
    retryable, http_status, created_at)
SELECT tenant_id, provider_name, capability, operation, 'r' || n, attempt_number, max_attempts,
    duration_ms, timeout_budget_ms, outcome, retryable, http_status,
    created_at - interval '50 minutes' * n / {count}
FROM provider_execution_metrics, generate_series({count}, 1, -1) AS n;
INSERT INTO provider_health_minutes
    (tenant_id, provider_name, capability, minute, attempts, successes, latencies)
SELECT tenant_id, provider_name, capability, minute - n * interval '1 minute',
    {count} / 50, {count} / 50, ARRAY(SELECT calls * {count} / 50 FROM unnest(latencies) AS calls)
FROM provider_health_minutes, generate_series(1, 50) AS n"""


class Cost(NamedTuple):
    """The time of one operation, and the memory of the process that did it."""

    milliseconds: float
    megabytes: float


async def store_run(testbed: Testbed, loans: int) -> None:
    """A gateway of its own publishes the run, so that publishing adds to no reader's memory."""
    publisher = await testbed.start_gateway()
    publish_sample(publisher.url, testbed.folder, max(loans, guide_page.LOANS_TO_FILL_A_PAGE))
    await publisher.command.stop()


async def store_attempts(testbed: Testbed, count: int) -> None:
    """Make one real provider call and copy what it stored, since real calls would take minutes."""
    provider = await testbed.start_provider(delay_ms=500)
    caller = await testbed.start_gateway(providers=cds_and_cro(provider))
    post(f"{caller.url}/v1/fetch", {"accountId": 1, "sources": ["CDS"]}).raise_for_status()
    await eventually(lambda: testbed.sql.value("SELECT count(*) FROM provider_health_minutes"))
    await caller.command.stop()
    await testbed.sql.run(COPY_ATTEMPT.format(count=count))
    assert await testbed.sql.value("SELECT count(*) FROM provider_execution_metrics") == count + 1
    await testbed.settle_database()


def last_page_ms(gateway: Gateway, times: int) -> float:
    guide_page.checked_rows(f"{gateway.url}/graphql", guide_page.LAST_PAGE)
    return median_ms(lambda: gateway.client.post("/graphql", json=guide_page.LAST_PAGE), times)


def summary_ms(gateway: Gateway, times: int) -> float:
    assert gateway.client.get(SUMMARY_PATH).json()["providers"][0]["success_rate_1h"] == 1
    return median_ms(lambda: gateway.client.get(SUMMARY_PATH), times)


async def page_cost(testbed: Testbed, loans: int, size: Size) -> Cost:
    await store_run(testbed, loans)
    reader = await testbed.start_gateway()
    return Cost(last_page_ms(reader, size.of(200)), resident_megabytes(reader.process))


async def claim_cost(testbed: Testbed, waiting: int, size: Size) -> Cost:
    api = await testbed.start_gateway("--roles", "api")
    worker = await testbed.start_gateway("--roles", "exports", file=export_reuse.NO_VERIFY)
    rates = [await export_reuse.reuse_rate(testbed, api, waiting) for _ in range(size.of(3))]
    return Cost(CLAIM_SIZE / median(rates) * 1000, resident_megabytes(worker.process))


async def batch_cost(testbed: Testbed, stored: int, size: Size) -> Cost:
    await testbed.migrate()
    await testbed.sql.run(STORE_EVENTS.format(count=stored))
    await testbed.settle_database()
    new_events = size.of(ingest.EVENTS)
    kafka = await ingest.start_kafka_with(testbed, ingest.generate_events(new_events))
    consumed = await ingest.consume_topic(testbed, kafka, new_events)
    return Cost(ingest.BATCH_SIZE / consumed.per_second * 1000, consumed.megabytes)


async def summary_cost(testbed: Testbed, attempts: int, size: Size) -> Cost:
    await store_attempts(testbed, attempts)
    reader = await testbed.start_gateway()
    return Cost(summary_ms(reader, size.of(200)), resident_megabytes(reader.process))


async def run(size: Size) -> None:
    for measure, title, smaller in (
        (page_cost, "A page of 1,000, of {:,} loans", LOANS),
        (claim_cost, "A claim of 100, of {:,} waiting", 10_000),
        (batch_cost, "A batch of 500, with {:,} stored", 100_000),
        (summary_cost, "The health summary, after {:,} attempts", ATTEMPTS),
    ):
        for count in (size.of(smaller), size.of(smaller * 10)):
            async with open_testbed() as testbed:
                cost = await measure(testbed, count, size)
            figures = f"{cost.milliseconds:.1f} ms, {cost.megabytes:.0f} MB"
            print(f"{title.format(count)}: {figures}", flush=True)


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    """Claims and batches are left out, because `export_reuse` and `ingest` compare them."""
    loans, attempts = size.of(LOANS), size.of(ATTEMPTS)
    await store_run(testbed, loans)
    await store_attempts(testbed, attempts)
    reader = await testbed.start_gateway()

    async def measure() -> list[Figure]:
        return [
            Figure("The last GraphQL page", last_page_ms(reader, size.of(100)), "ms"),
            Figure("The health summary", summary_ms(reader, size.of(200)), "ms"),
        ]

    return measure
