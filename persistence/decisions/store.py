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
from persistence.queries import fill, load_fragments, load_queries, ordered_values

FRAGMENTS = load_fragments(__file__)
SQL = load_queries(__file__)


def _decision(row: asyncpg.Record) -> Decision:
    values = dict(row)
    values["decision"] = row["decision"] and Verdict(row["decision"])
    values["decision_reason"] = row["decision_reason"] and Reason(row["decision_reason"])
    values["ingestion_source"] = IngestionSource(row["ingestion_source"])
    values["raw_payload"] = row["raw_payload"] and decode_json(row["raw_payload"].encode())
    return Decision(**values)


NEWEST = Keyset(
    columns=", ".join(f"t.{field.name}" for field in fields(Decision)),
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
        self, events: Sequence[ValidEvent], source: IngestionSource
    ) -> list[Written | None]:
        if len({event.transaction_id for event in events}) == len(events):
            async with self._database.connection() as connection:
                return await _write_distinct(connection, events, source)
        # A statement cannot touch a row twice, so each repeat of an id goes in a later round.
        # The first round has every id, and so takes every lock.
        positions_by_round: dict[int, list[int]] = {}
        times_seen: Counter[str] = Counter()
        for position, event in enumerate(events):
            positions_by_round.setdefault(times_seen[event.transaction_id], []).append(position)
            times_seen[event.transaction_id] += 1
        results: dict[int, Written | None] = {}
        async with self._database.transaction() as connection:
            for positions in positions_by_round.values():
                distinct = [events[position] for position in positions]
                written = await _write_distinct(connection, distinct, source)
                results.update(zip(positions, written, strict=True))
        return [results[position] for position in range(len(events))]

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
    time_column = keyset.key[0]
    return keyset, (
        matching.if_given("card_id", "=", where.card_id)
        .if_given("merchant_id", "=", where.merchant_id)
        .if_given("decision", "=", where.decision)
        .if_given(time_column, ">=", where.since)
        .if_given(time_column, "<", where.until)
    )


async def _write_distinct(
    connection: Connection, events: Sequence[ValidEvent], source: IngestionSource
) -> list[Written | None]:
    """Write events that all have different ids. One that contradicts its stored row gets None."""
    columns = dict(zip(ValidEvent._fields, zip(*events, strict=True), strict=True))
    matched_rules = [rule for event in events for rule in event.matched_rules]
    rows = await SQL.write(
        connection,
        source=source,
        transaction_ids=columns["transaction_id"],
        event_versions=columns["event_version"],
        occurred_ats=columns["occurred_at"],
        produced_ats=columns["produced_at"],
        card_ids=columns["card_id"],
        card_last4s=columns["card_last4"],
        card_networks=columns["card_network"],
        # The driver sends text far more quickly than it sends a Decimal.
        amounts=list(map(str, columns["amount"])),
        currencies=columns["currency"],
        countries=columns["country"],
        merchant_ids=columns["merchant_id"],
        mccs=columns["mcc"],
        ips=columns["ip"],
        decisions=columns["decision"],
        decision_reasons=columns["decision_reason"],
        trace_ids=columns["trace_id"],
        raw_payloads=columns["raw_payload"],
        match_transaction_ids=[
            event.transaction_id for event in events for _ in event.matched_rules
        ],
        rule_ids=[rule.rule_id for rule in matched_rules],
        rule_versions=[rule.rule_version for rule in matched_rules],
        priorities=[rule.priority for rule in matched_rules],
        matched_ats=[rule.matched_at for rule in matched_rules],
    )
    results = {
        row["transaction_id"]: Written.CREATED if row["created"] else Written.UPDATED
        for row in rows
    }
    return [results.get(event.transaction_id) for event in events]
