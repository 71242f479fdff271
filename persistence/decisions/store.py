from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import timedelta

import asyncpg

from domain.decisions.event import MatchedRule, Verdict
from domain.decisions.models import (
    Decision,
    DecisionFilter,
    DecisionStat,
    Effect,
    Evaluation,
    IngestionSource,
    ValidEvent,
)
from domain.formats.json import decode_json
from domain.paging import Slice, Window
from persistence.database import Database
from persistence.decisions.writing import write_events
from persistence.keyset import Keyset, Where
from persistence.queries import fill, load_fragments, load_queries, ordered_values

FRAGMENTS = load_fragments(__file__)
SQL = load_queries(__file__, FRAGMENTS)


# These fields of a Decision have another name in the table.
_COLUMN_NAMES = {
    "decision_code": "decision",
    "reason_code": "decision_reason",
    "ruleset_version_label": "ruleset_version",
}
_FIELD_NAMES = [field.name for field in fields(Decision)]


def _decision(row: asyncpg.Record) -> Decision:
    values = dict(zip(_FIELD_NAMES, row, strict=False))
    values["ingestion_source"] = IngestionSource(row["ingestion_source"])
    values["raw_payload"] = row["raw_payload"] and decode_json(row["raw_payload"].encode())
    return Decision(**values)


NEWEST = Keyset(
    columns=", ".join(f"t.{_COLUMN_NAMES.get(name, name)}" for name in _FIELD_NAMES),
    source=FRAGMENTS["transactions"],
    key=("t.occurred_at", "t.transaction_id"),
    to_item=_decision,
    descending=True,
)
# This is ordered by the matches' own columns, so that the index on a rule gives the order.
NEWEST_OF_RULE = replace(
    NEWEST,
    source=FRAGMENTS["transactions_by_rule"],
    key=("m.occurred_at", "m.transaction_id"),
)


class PostgresDecisionStore:
    """Writes batches of decision events, and searches the stored decisions."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def write(
        self, events: Sequence[ValidEvent], source: IngestionSource, *, keep_first: bool
    ) -> list[Effect]:
        return await write_events(self._database, events, source, keep_first)

    async def ping(self) -> None:
        await self._database.ping()

    async def decisions_by_id(self, transaction_ids: Sequence[str]) -> dict[str, Decision]:
        where = Where().one_of("transaction_id", transaction_ids)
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
        rows = await SQL.matched_rules(self._database, transaction_ids=transaction_ids)
        for transaction_id, *rule in rows:
            rules[transaction_id].append(MatchedRule(*rule))
        return [rules[each] for each in transaction_ids]

    async def further_evaluations(self, transaction_ids: Sequence[str]) -> list[list[Evaluation]]:
        evaluations: dict[str, list[Evaluation]] = {each: [] for each in transaction_ids}
        rows = await SQL.further_evaluations(self._database, transaction_ids=transaction_ids)
        for transaction_id, *evaluation in rows:
            evaluations[transaction_id].append(Evaluation(*evaluation))
        return [evaluations[each] for each in transaction_ids]

    async def stats(self, where: DecisionFilter, bucket: timedelta) -> list[DecisionStat]:
        keyset, matching = search(where, already_bound=ordered_values(SQL.stats, bucket=bucket))
        sql = fill(SQL.stats.sql, source=keyset.source, conditions=matching.sql)
        rows = await self._database.fetch(sql, *matching.values)
        return [
            DecisionStat(bucket_start, verdict and Verdict(verdict), currency, count, amount)
            for bucket_start, verdict, currency, count, amount in rows
        ]


def search(
    where: DecisionFilter, *, already_bound: Sequence[object] = ()
) -> tuple[Keyset[Decision], Where]:
    """Choose the list to read and its conditions, which are numbered after `already_bound`."""
    keyset = NEWEST
    matching = Where(values=tuple(already_bound))
    if where.rule_id is not None:
        keyset = NEWEST_OF_RULE
        matching = matching.equal("m.rule_id", where.rule_id)
        matching = matching.satisfying(FRAGMENTS["first_version_only"])
    if where.decision is Verdict.OTHER:
        matching = matching.satisfying(FRAGMENTS["has_other_outcome"])
    else:
        matching = matching.if_given("decision", "=", where.decision)
    time_column = keyset.key[0]
    return keyset, (
        matching.if_given("card_id", "=", where.card_id)
        .if_given("merchant_id", "=", where.merchant_id)
        .if_given(time_column, ">=", where.since)
        .if_given(time_column, "<", where.until)
    )
