from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import timedelta

import asyncpg

from domain.decisions.event import MatchedRule, Reason, Verdict
from domain.decisions.models import (
    Decision,
    DecisionFilter,
    DecisionStat,
    IngestionSource,
    ValidEvent,
    Written,
)
from domain.formats.json import decode_json
from domain.paging import Slice, Window
from persistence.database import Connection, Database
from persistence.keyset import Keyset, Where
from persistence.queries import load_queries

SQL = load_queries(__file__)
_AMOUNT = ValidEvent._fields.index("amount")


def _decision(row: asyncpg.Record) -> Decision:
    values = dict(row)
    values["decision"] = row["decision"] and Verdict(row["decision"])
    values["decision_reason"] = row["decision_reason"] and Reason(row["decision_reason"])
    values["ingestion_source"] = IngestionSource(row["ingestion_source"])
    values["raw_payload"] = row["raw_payload"] and decode_json(row["raw_payload"].encode())
    return Decision(**values)


NEWEST = Keyset(
    columns=", ".join(f"t.{field.name}" for field in fields(Decision)),
    source="transactions AS t",
    key=("t.occurred_at", "t.transaction_id"),
    build=_decision,
    descending=True,
)
NEWEST_OF_RULE = replace(
    NEWEST,
    source="transaction_rule_matches AS m JOIN transactions AS t USING (transaction_id)",
    key=("m.occurred_at", "m.transaction_id"),
)


class PostgresDecisionStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def write(
        self, events: Sequence[ValidEvent], source: IngestionSource
    ) -> list[Written | None]:
        if len({event.transaction_id for event in events}) == len(events):
            async with self._database.connection() as connection:
                return await _write_distinct(connection, events, source)
        # A statement cannot touch a row twice, so each repeat of an id goes in a later round.
        # The first round has every id, and so takes every lock.
        rounds: dict[int, list[int]] = {}
        seen: Counter[str] = Counter()
        for place, event in enumerate(events):
            rounds.setdefault(seen[event.transaction_id], []).append(place)
            seen[event.transaction_id] += 1
        results: dict[int, Written | None] = {}
        async with self._database.transaction() as connection:
            for places in rounds.values():
                written = await _write_distinct(connection, [events[p] for p in places], source)
                results.update(zip(places, written, strict=True))
        return [results[place] for place in range(len(events))]

    async def ping(self) -> None:
        await self._database.value("SELECT 1")

    async def decisions_by_id(self, transaction_ids: Sequence[str]) -> dict[str, Decision]:
        where = Where().also("transaction_id = ANY ({})", transaction_ids)
        rows = await self._database.fetch(NEWEST.select(where), *where.values)
        return {row["transaction_id"]: _decision(row) for row in rows}

    async def decisions(self, where: DecisionFilter, window: Window) -> Slice[Decision]:
        keyset, matching = search(where)
        return await keyset.page(self._database, matching, window)

    async def count(self, where: DecisionFilter) -> int:
        keyset, matching = search(where)
        return await keyset.count(self._database, matching)

    async def matched_rules(self, transaction_ids: Sequence[str]) -> list[list[MatchedRule]]:
        rules: dict[str, list[MatchedRule]] = {each: [] for each in transaction_ids}
        for owner, *rule in await self._database.fetch(SQL["matched_rules"], transaction_ids):
            rules[owner].append(MatchedRule(*rule))
        return [rules[each] for each in transaction_ids]

    async def stats(self, where: DecisionFilter, bucket: timedelta) -> list[DecisionStat]:
        keyset, matching = search(where)
        start = f"date_bin(${len(matching.values) + 1}, t.occurred_at, 'epoch')"
        rows = await self._database.fetch(
            f"SELECT {start}, decision, currency, count(*), sum(amount) FROM {keyset.source} "
            f"WHERE {matching} GROUP BY 1, 2, 3 ORDER BY 1, 2, 3",
            *matching.values,
            bucket,
        )
        return [
            DecisionStat(at, verdict and Verdict(verdict), *rest) for at, verdict, *rest in rows
        ]


def search(where: DecisionFilter) -> tuple[Keyset[Decision], Where]:
    keyset, matching = NEWEST, Where()
    if where.rule_id is not None:
        keyset = NEWEST_OF_RULE
        matching = matching.also("m.rule_id = {}", where.rule_id).also(SQL["first_version_only"])
    return keyset, (
        matching.given("card_id = {}", where.card_id)
        .given("merchant_id = {}", where.merchant_id)
        .given("decision = {}", where.decision)
        .given(f"{keyset.key[0]} >= {{}}", where.since)
        .given(f"{keyset.key[0]} < {{}}", where.until)
    )


async def _write_distinct(
    connection: Connection, events: Sequence[ValidEvent], source: IngestionSource
) -> list[Written | None]:
    *columns, _ = zip(*events, strict=True)
    columns[_AMOUNT] = tuple(map(str, columns[_AMOUNT]))  # far quicker to send than a Decimal
    rules = [
        (event.transaction_id, rule.rule_id, rule.rule_version, rule.priority, rule.matched_at)
        for event in events
        for rule in event.matched_rules
    ]
    rule_columns = zip(*rules, strict=True) if rules else [()] * 5
    rows = await connection.fetch(SQL["write"], *columns, source, *rule_columns)
    results = {row[0]: Written.CREATED if row[1] else Written.UPDATED for row in rows}
    return [results.get(event.transaction_id) for event in events]
