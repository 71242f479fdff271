"""A 30-day chart and the top rules, at 300,000 and 3,000,000 events, beside a scan."""

from datetime import UTC, datetime, timedelta
from functools import partial
from statistics import median
from typing import Any

from bench.measure import Size, median_ms
from bench.testbed import Gateway, Testbed, open_testbed

FEW, MANY = 300_000, 3_000_000
# No sum knows an amount, so a filter that every amount passes makes the gateway scan.
QUERIES = {
    "Declines by day": """query($from: DateTime, $to: DateTime, $atLeast: Decimal) {
      decisionStats(bucket: DAY, timeZone: "Europe/London", decision: DECLINE, from: $from,
        to: $to, minAmount: $atLeast) { bucketStart currency count amount } }""",
    "All decisions by day": """query($from: DateTime, $to: DateTime, $atLeast: Decimal) {
      decisionStats(bucket: DAY, from: $from, to: $to, minAmount: $atLeast) {
        bucketStart decision currency count amount } }""",
    "All decisions by hour": """query($from: DateTime, $to: DateTime, $atLeast: Decimal) {
      decisionStats(from: $from, to: $to, minAmount: $atLeast) {
        bucketStart decision currency count amount } }""",
    "The top rules": """query($from: DateTime, $to: DateTime, $atLeast: Decimal) {
      decisionBreakdown(by: RULE, from: $from, to: $to, minAmount: $atLeast) {
        key count amounts { currency amount } } }""",
}
# One event in five is a decline, with one of 40 rules. There are 3 currencies and 10 countries.
STORE = """
INSERT INTO transactions (transaction_id, occurred_at, card_id, amount, currency, country,
    merchant_id, decision, decision_reason, event_version, ingestion_source)
SELECT lpad(n::text, 8, '0'), $1::timestamptz - interval '31 days' * (1 - n / $2::float),
    'tok_' || n % 50021, n % 49999 / 100.0, (ARRAY['USD', 'GBP', 'EUR'])[1 + n % 3],
    'X' || chr(65 + n / 7 % 10), 'merch_' || n % 907,
    CASE WHEN n % 5 = 0 THEN 'DECLINE' ELSE 'APPROVE' END,
    CASE WHEN n % 5 = 0 THEN 'RULE_MATCH' ELSE 'DEFAULT_ALLOW' END, '1.0', 'HTTP'
FROM generate_series(1, $2::int) AS n"""
MATCH = """
INSERT INTO transaction_rule_matches (transaction_id, occurred_at, rule_id, rule_version)
SELECT transaction_id, occurred_at, 'rule_' || abs(hashtext(transaction_id) % 40), 1
FROM transactions WHERE decision = 'DECLINE'"""


async def store_events(testbed: Testbed, until: datetime, count: int) -> None:
    await testbed.sql.rows(STORE, until, count)
    await testbed.sql.run(MATCH)
    await testbed.sql.run("SELECT fold_decision_changes(NULL)")
    await testbed.settle_database()


def ask(gateway: Gateway, query: str, variables: dict[str, str]) -> Any:
    answer = gateway.client.post("/graphql", json={"query": query, "variables": variables}).json()
    assert "errors" not in answer, answer
    return answer["data"]


async def run(size: Size) -> None:
    # The range starts and ends in the middle of a bucket, as a dashboard's does.
    until = datetime.now(UTC).replace(minute=22)
    month = {"from": (until - timedelta(days=30)).isoformat(), "to": until.isoformat()}
    async with open_testbed() as small, open_testbed() as large:
        few, many = [await each.start_gateway("--roles", "api") for each in (small, large)]
        await store_events(small, until, size.of(FEW))
        await store_events(large, until, size.of(MANY))
        for name, query in QUERIES.items():
            with_few, with_many = (partial(ask, each, query, month) for each in (few, many))
            scan = partial(ask, many, query, {**month, "atLeast": "0"})
            assert with_many() == scan(), f"{name}: the sums differ from the scan"
            # They take turns, so that a slow spell of the machine falls on all three.
            rounds = [
                (median_ms(with_few, 9), median_ms(with_many, 9), median_ms(scan, 1))
                for _ in range(size.of(5))
            ]
            few_ms, many_ms, scan_ms = map(median, zip(*rounds, strict=True))
            print(
                f"{name}: {few_ms:.1f} ms, and {many_ms:.1f} ms with ten times the events. "
                f"The scan takes {scan_ms:,.0f} ms, which is {scan_ms / many_ms:.0f}x."
            )
