"""Statistics, breakdowns, counts and searches, against a plain scan in Python."""

import asyncio
import random
from collections import Counter, defaultdict
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from domain.retention.purger import Purger, Records
from domain.retention.settings import RetentionSettings
from persistence.decisions import totals
from persistence.retention.store import PostgresRetentionStore
from tests.support.decisions import ABSENT, event, post

# Europe's clocks go back on the 26th, and America's on 2 November. Lord Howe's went forward by half
# an hour on 5 October.
START, SPAN = datetime(2025, 10, 3, tzinfo=UTC), timedelta(days=32)
ZONES = ["UTC", "Europe/London", "America/New_York", "Asia/Kathmandu", "Australia/Lord_Howe"]
CHANGES_OF_CLOCK = [
    datetime(2025, 10, 4, 15, 30, tzinfo=UTC),
    datetime(2025, 10, 26, 1, tzinfo=UTC),
    datetime(2025, 11, 2, 6, tzinfo=UTC),
]
FILTERS = {
    "cardId": ("String", ["tok_a", "tok_b"]),
    "merchantId": ("String", ["m1", "m2"]),
    "decision": ("DecisionOutcome", ["DECLINE", "APPROVE", "OTHER"]),
    "ruleId": ("String", ["r1", "r2", "r3"]),
    "currency": ("String", ["USD", "JPY"]),
    "country": ("String", ["US", "GB"]),
    "mcc": ("String", ["5411", "7995"]),
    "reason": ("DecisionReason", ["RULE_MATCH", "DEFAULT_ALLOW", "OTHER"]),
    "minAmount": ("Decimal", ["10", "250.50"]),
    "maxAmount": ("Decimal", ["250.50", "400"]),
    "from": ("DateTime", None),
    "to": ("DateTime", None),
}
DECLARED = " ".join(f"${name}: {kind}" for name, (kind, _) in FILTERS.items())
PASSED = " ".join(f"{name}: ${name}" for name in FILTERS)
QUERY = f"""query({DECLARED} $bucket: TimeBucket! $zone: String $by: DecisionDimension!) {{
  decisionStats({PASSED} bucket: $bucket timeZone: $zone) {{
    bucketStart decision currency count amount }}
  decisionBreakdown({PASSED} by: $by first: 100) {{ key count amounts {{ currency amount }} }}
  decisions({PASSED} first: 7) {{ totalCount nodes {{ transactionId }} }} }}"""
KEYS = {
    "MERCHANT": "merchant_id",
    "COUNTRY": "country",
    "MCC": "mcc",
    "REASON": "decision_reason",
    "CURRENCY": "currency",
}
STORED = """SELECT t.*, ARRAY(SELECT DISTINCT rule_id FROM transaction_rule_matches AS m
    WHERE m.transaction_id = t.transaction_id) AS rules FROM transactions AS t"""


def a_time(draw):
    """Many are on the edge of a bucket, or near a change of the clock."""
    moment = START + draw.random() * SPAN
    if draw.random() < 0.5:
        moment = draw.choice(CHANGES_OF_CLOCK) + timedelta(hours=draw.uniform(-3, 3))
    if draw.random() < 0.3:
        moment = moment.replace(minute=draw.choice([0, 15, 30, 45]), second=0, microsecond=0)
    return moment


def some_rules(draw):
    return [
        {"rule_id": draw.choice(["r1", "r2", "r3"]), "rule_version": draw.randint(1, 2)}
        for _ in range(draw.randrange(4))
    ]


def an_event(draw, name):
    payment = {
        "card_id": draw.choice(["tok_a", "tok_b"]),
        "amount": draw.choice([Decimal(draw.randrange(50_000)) / 100, Decimal("250.50"), 0]),
        "currency": draw.choice(["USD", "USD", "JPY"]),
        "country": draw.choice(["US", "GB", "IE"]),
        "merchant_id": draw.choice(["m1", "m2", ABSENT]),
        "mcc": draw.choice(["5411", "7995", ABSENT]),
    }
    decision, reason = draw.choice(
        [
            ("DECLINE", "RULE_MATCH"),
            ("DECLINE", "RULE_MATCH"),
            ("APPROVE", "DEFAULT_ALLOW"),
            ("HOLD", "OURS"),
            ("STEP_UP", "RULE_MATCH"),
            (None, None),
        ]
    )
    return event(
        name,
        payment,
        occurred_at=a_time(draw),
        decision=decision,
        decision_reason=reason,
        matched_rules=some_rules(draw),
        evaluation_type="AUTH",
    )


def a_question(draw):
    names = draw.sample([name for name, (_, some) in FILTERS.items() if some], draw.randrange(3))
    bucket = draw.choice(["MINUTE", "HOUR", "DAY"])
    since = a_time(draw)
    until = since + draw.random() * (timedelta(hours=5) if bucket == "MINUTE" else SPAN)
    return {
        **{name: draw.choice(FILTERS[name][1]) for name in names},
        "from": since.isoformat(),
        "to": until.isoformat(),
        "bucket": bucket,
        "zone": draw.choice(ZONES),
        "by": draw.choice(["RULE", *KEYS]),
    }


def shown_as(word):
    return "OTHER" if word in ("HOLD", "STEP_UP", "OURS") else word


def matches(row, asked):
    equal = {
        "cardId": row["card_id"],
        "merchantId": row["merchant_id"],
        "decision": shown_as(row["decision"]),
        "currency": row["currency"],
        "country": row["country"],
        "mcc": row["mcc"],
        "reason": shown_as(row["decision_reason"]),
    }
    since, until = map(datetime.fromisoformat, (asked["from"], asked["to"]))
    return (
        all(asked.get(name, value) == value for name, value in equal.items())
        and ("ruleId" not in asked or asked["ruleId"] in row["rules"])
        and Decimal(asked.get("minAmount", 0)) <= row["amount"]
        and row["amount"] <= Decimal(asked.get("maxAmount", 10**9))
        and since <= row["occurred_at"] < until
    )


def bucket_start(moment, asked):
    """Step back a minute at a time, until the local clock shows the start of a bucket."""
    zone = ZoneInfo(asked["zone"])
    if asked["bucket"] == "DAY":
        return datetime.combine(moment.astimezone(zone).date(), time(), zone).astimezone(UTC)
    moment = moment.replace(second=0, microsecond=0)
    while asked["bucket"] == "HOUR" and moment.astimezone(zone).minute:
        moment -= timedelta(minutes=1)
    return moment


async def compare(gateway, rows, asked):
    answer = await gateway.graphql(QUERY, **asked)
    assert "errors" not in answer, (answer["errors"], asked)
    stats, groups, page = answer["data"].values()
    rows = [row for row in rows if matches(row, asked)]

    amounts = defaultdict(list)
    for row in rows:
        start = bucket_start(row["occurred_at"], asked)
        amounts[start, shown_as(row["decision"]), row["currency"]].append(row["amount"])
    assert Counter(
        (datetime.fromisoformat(start), decision, currency, count, Decimal(amount))
        for start, decision, currency, count, amount in map(dict.values, stats)
    ) == Counter((*group, len(each), sum(each)) for group, each in amounts.items()), asked

    counts, sums = Counter(), defaultdict(Counter)
    for row in rows:
        for key in row["rules"] if asked["by"] == "RULE" else [row[KEYS[asked["by"]]]]:
            counts[key] += 1
            sums[key][row["currency"]] += row["amount"]
    assert [group["count"] for group in groups] == sorted(counts.values(), reverse=True), asked
    assert {
        key: (count, {each["currency"]: Decimal(each["amount"]) for each in by_currency})
        for key, count, by_currency in map(dict.values, groups)
    } == {key: (count, dict(sums[key])) for key, count in counts.items()}, asked

    newest = sorted(((row["occurred_at"], row["transaction_id"]) for row in rows), reverse=True)
    assert page == {
        "totalCount": len(rows),
        "nodes": [{"transactionId": name} for _, name in newest[:7]],
    }, asked
    return bool(rows)


@pytest.mark.parametrize("seed", range(3))
async def test_every_total_equals_a_scan(start, sql, seed, monkeypatch):
    # The test says when changes join the sums, so that both states are compared.
    fold = totals.fold_changes
    monkeypatch.setattr(totals, "fold_changes", lambda database: asyncio.sleep(0))
    gateway = await start(
        decisions={"extraOutcomes": ["HOLD", "STEP_UP"], "extraReasons": ["OURS"]}
    )
    draw, database, sent, with_rows = random.Random(seed), gateway.process.database, [], 0

    async def send_new():
        new = [an_event(draw, f"t{len(sent) + number}") for number in range(70)]
        sent.extend(new)
        return new

    async def send_again():
        repeats = [{**each, "matched_rules": some_rules(draw)} for each in draw.sample(sent, 30)]
        return repeats + [{**each, "evaluation_type": "MONITORING"} for each in repeats[:10]]

    async def purge():
        days = (datetime.now(UTC) - START).days - draw.randint(2, 20)
        purger = Purger(PostgresRetentionStore(database), RetentionSettings(decisionsDays=days))
        assert await purger.purge(Records.DECISIONS)
        return []

    for step, folds in zip(
        (send_new, send_again, send_new, purge, send_again, send_new),
        (0, 1, 0, 0, 1, 0),
        strict=True,
    ):
        answers = await asyncio.gather(*(post(gateway, each) for each in await step()))
        assert all(answer.status_code == 202 for answer in answers)
        if folds:
            await fold(database)
        assert bool(await sql.value("SELECT count(*) FROM decision_changes")) != bool(folds)
        rows = await sql.rows(STORED)
        for _ in range(18):
            with_rows += await compare(gateway, rows, a_question(draw))
    assert with_rows > 50


async def test_an_operators_own_sql_keeps_the_sums_exact(start, sql):
    gateway, draw = (
        await start(decisions={"extraOutcomes": ["HOLD", "STEP_UP"], "extraReasons": ["OURS"]}),
        random.Random(1),
    )
    await asyncio.gather(*(post(gateway, an_event(draw, f"t{n}")) for n in range(60)))
    whole = {"from": START.isoformat(), "to": (START + 2 * SPAN).isoformat()}
    for statement in (
        "UPDATE transactions SET amount = amount + 1, occurred_at = occurred_at + interval '9 h'"
        " WHERE country = 'GB'",
        "DELETE FROM transaction_rule_matches WHERE rule_version = 1",
        "DELETE FROM transactions WHERE currency = 'JPY'",
        "TRUNCATE decision_sums; SELECT rebuild_decision_sums()",
        "TRUNCATE transactions CASCADE",
    ):
        await sql.run(statement)
        for by in ("RULE", "COUNTRY"):
            asked = {**whole, "bucket": "DAY", "zone": "UTC", "by": by}
            await compare(gateway, await sql.rows(STORED), asked)


async def test_writers_do_not_wait_for_each_others_sums(start, sql):
    gateway = await start()
    await post(gateway, event("first"))
    copy = """INSERT INTO transactions (transaction_id, occurred_at, card_id, amount, currency,
            country, decision, decision_reason, event_version, ingestion_source)
        SELECT 'open', occurred_at, card_id, amount, currency, country, decision, decision_reason,
            event_version, ingestion_source FROM transactions"""
    async with sql.connection() as other, other.transaction():
        await other.execute(copy)
        assert (await post(gateway, event("second"))).status_code == 202
        assert await gateway.data("{ decisions { totalCount } }") == {"totalCount": 2}
    assert await gateway.data("{ decisions { totalCount } }") == {"totalCount": 3}


@pytest.mark.parametrize("first_batch", [1, 100, 500])
async def test_counting_looks_rows_up_by_key_even_in_a_young_database(sql, first_batch):
    """A plan that was made on empty tables once read every earlier match of the same rule."""
    batch = """WITH new AS (
        INSERT INTO transactions (transaction_id, occurred_at, card_id, amount, currency, country,
            event_version, ingestion_source)
        SELECT substr(md5(random()::text), 1, 14), now(), 'tok_a', 1, 'USD', 'US', '1.0', 'HTTP'
        FROM generate_series(1, $1::int) RETURNING transaction_id, occurred_at)
    INSERT INTO transaction_rule_matches (transaction_id, occurred_at, rule_id, rule_version)
    SELECT *, 'r1', 1 FROM new"""
    scanned = """SELECT relname FROM pg_class
        WHERE relnamespace = 'public'::regnamespace AND pg_stat_get_xact_numscans(oid) > 0
            AND relkind = 'i' ORDER BY 1"""
    async with sql.connection() as connection, connection.transaction():
        await connection.execute(batch, first_batch)
        await connection.execute("DELETE FROM transactions")
        indexes = [name for (name,) in await connection.fetch(scanned)]
    assert {name.rpartition("_")[2] for name in indexes} == {"pkey"}, indexes


async def test_the_default_chart_has_24_buckets_and_the_oldest_is_whole(start):
    gateway = await start()
    oldest = datetime(2026, 1, 14, 11, tzinfo=UTC)
    for name, moment in {"out": oldest - timedelta(seconds=1), "in": oldest}.items():
        await post(gateway, event(name, occurred_at=moment))
    stats = await gateway.data(
        '{ decisionStats(to: "2026-01-15T10:30:00Z", fill: true) { bucketStart count } }'
    )
    assert [each["count"] for each in stats] == [1] + [0] * 23
    assert datetime.fromisoformat(stats[0]["bucketStart"]) == oldest


async def test_fill_gives_a_day_of_25_hours_and_refuses_an_unknown_zone(start):
    gateway = await start()
    query = """query($zone: String) { decisionStats(fill: true, timeZone: $zone,
        from: "2025-10-26T00:00:00+01:00", to: "2025-10-27T00:00:00Z") { count currency } }"""
    assert await gateway.data(query, zone="europe/london") == [{"count": 0, "currency": "XXX"}] * 25
    for zone in ("Mars/Olympus", "../UTC", ""):
        code, message = await gateway.error(query, zone=zone)
        assert (code, "IANA" in message) == ("BAD_USER_INPUT", True)


@pytest.mark.parametrize("rare", ['mcc: "7995"', 'mcc: "7995", country: "US"'])
async def test_a_rare_filter_gives_short_pages_and_misses_nothing(start, monkeypatch, rare):
    monkeypatch.setattr("persistence.decisions.searching.MOST_ROWS_A_PAGE", 10)
    gateway = await start()
    for number in range(45):
        payment = {"mcc": "7995" if number in (3, 4, 40) else "5411"}
        moment = START + timedelta(minutes=20 * number)
        await post(gateway, event(f"t{number}", payment, occurred_at=moment))
    for arguments, more, cursor in (
        ("first: 5, after", "hasNextPage", "endCursor"),
        ("last: 5, before", "hasPreviousPage", "startCursor"),
    ):
        query = f"""query($at: String) {{ decisions({rare}, {arguments}: $at) {{
            nodes {{ transactionId }} pageInfo {{ more: {more} at: {cursor} }} }} }}"""
        pages, info = [], {"more": True, "at": None}
        while info["more"]:
            nodes, info = (await gateway.data(query, at=info["at"])).values()
            pages.append([node["transactionId"] for node in nodes])
        assert len(pages) == 5
        assert sorted(name for page in pages for name in page) == ["t3", "t4", "t40"]
