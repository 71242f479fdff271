"""Writes a batch of decision events."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec

from domain.decisions.event import MatchedRule
from domain.decisions.models import Effect, IngestionSource, ValidEvent
from persistence.array_text import as_array_text
from persistence.database import Connection, Database
from persistence.queries import load_fragments, load_queries

SQL = load_queries(__file__, load_fragments(__file__))
_EFFECT_OF_DIFFERING = {True: Effect.NEW_EVALUATION, False: Effect.REPEAT, None: Effect.KEPT_FIRST}


async def write_events(
    database: Database, events: Sequence[ValidEvent], source: IngestionSource, keep_first: bool
) -> list[Effect]:
    if len({event.transaction_id for event in events}) == len(events):
        async with database.connection() as connection:
            return await _write_distinct(connection, events, source, keep_first)
    # A statement cannot touch a row twice, so each repeat of an id goes in a later round.
    # The first round has every id, and so takes every lock.
    positions_by_round: dict[int, list[int]] = {}
    times_seen: Counter[str] = Counter()
    for position, event in enumerate(events):
        positions_by_round.setdefault(times_seen[event.transaction_id], []).append(position)
        times_seen[event.transaction_id] += 1
    effects: dict[int, Effect] = {}
    async with database.transaction() as connection:
        for positions in positions_by_round.values():
            distinct = [events[position] for position in positions]
            written = await _write_distinct(connection, distinct, source, keep_first)
            effects.update(zip(positions, written, strict=True))
    return [effects[position] for position in range(len(events))]


async def _write_distinct(
    connection: Connection, events: Sequence[ValidEvent], source: IngestionSource, keep_first: bool
) -> list[Effect]:
    """Write events that all have different ids. Each is written whole by one of two statements."""
    columns = _columns(ValidEvent._fields, events)
    rows = await SQL.write(
        connection,
        source=source,
        event_versions=as_array_text(columns["event_version"]),
        produced_ats=_times(columns["produced_at"]),
        card_last4s=as_array_text(columns["card_last4"]),
        card_networks=as_array_text(columns["card_network"]),
        countries=as_array_text(columns["country"]),
        merchant_ids=as_array_text(columns["merchant_id"]),
        mccs=as_array_text(columns["mcc"]),
        ips=as_array_text(columns["ip"]),
        **_evaluation_arrays(columns),
        **_rule_arrays(events),
    )
    effects = {
        transaction_id: Effect.NEW_TRANSACTION if created else Effect.REPEAT
        for transaction_id, created in rows
    }
    differing = [
        event
        for event in events
        if event.transaction_id not in effects and (event.evaluation_type or keep_first)
    ]
    if differing:
        rows = await SQL.write_differing(
            connection,
            source=source,
            keep_first=keep_first,
            **_evaluation_arrays(_columns(ValidEvent._fields, differing)),
            **_rule_arrays(differing),
        )
        effects |= {
            transaction_id: _EFFECT_OF_DIFFERING[created] for transaction_id, created in rows
        }
    return [effects.get(event.transaction_id, Effect.CONFLICT) for event in events]


def _columns(names: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> dict[str, Sequence[Any]]:
    if not rows:
        return dict.fromkeys(names, ())
    return dict(zip(names, zip(*rows, strict=True), strict=True))


def _evaluation_arrays(columns: dict[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """The parameters about events that both statements have."""
    return {
        "transaction_ids": columns["transaction_id"],
        "occurred_ats": columns["occurred_at"],
        "card_ids": as_array_text(columns["card_id"]),
        "amounts": as_array_text(columns["amount"]),
        "currencies": as_array_text(columns["currency"]),
        "decisions": as_array_text(columns["decision"]),
        "decision_reasons": as_array_text(columns["decision_reason"]),
        "trace_ids": as_array_text(columns["trace_id"]),
        "raw_payloads": as_array_text(columns["raw_payload"]),
        "evaluation_types": as_array_text(columns["evaluation_type"]),
        "ruleset_keys": as_array_text(columns["ruleset_key"]),
        "ruleset_versions": as_array_text(columns["ruleset_version"]),
        "risk_levels": as_array_text(columns["risk_level"]),
    }


def _rule_arrays(events: Sequence[ValidEvent]) -> dict[str, Sequence[Any]]:
    rules = [msgspec.structs.astuple(rule) for event in events for rule in event.matched_rules]
    columns = _columns(MatchedRule.__struct_fields__, rules)
    return {
        "match_transaction_ids": as_array_text(
            [event.transaction_id for event in events for _ in event.matched_rules]
        ),
        "rule_ids": as_array_text(columns["rule_id"]),
        "rule_versions": as_array_text(columns["rule_version"]),
        "priorities": as_array_text(columns["priority"]),
        "matched_ats": _times(columns["matched_at"]),
        "rule_names": _labels(columns["rule_name"]),
        "rule_types": _labels(columns["rule_type"]),
        "rule_actions": _labels(columns["rule_action"]),
        "severities": _labels(columns["severity"]),
        "reason_codes": _labels(columns["reason_code"]),
    }


def _labels(column: Sequence[str | None]) -> str:
    """Empty text is no label."""
    return as_array_text([label or None for label in column] if "" in column else column)


def _times(column: Sequence[datetime | None]) -> Sequence[datetime | None]:
    """`unnest` fills an array that is too short with nulls, so an empty one saves sending them."""
    return column if any(column) else ()
