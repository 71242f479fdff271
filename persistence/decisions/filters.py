"""Turns a DecisionFilter into conditions, on the decisions themselves or on their sums."""

from dataclasses import dataclass, fields, replace

import asyncpg

from domain.decisions.event import REASONS, VERDICTS, Reason, Verdict
from domain.decisions.models import Decision, DecisionFilter, Dimension, IngestionSource
from domain.formats.json import decode_json
from persistence.keyset import Keyset, Where
from persistence.queries import SqlText, fill, load_fragments

FRAGMENTS = load_fragments(__file__)

# These fields of a Decision have another name in the table.
_COLUMN_NAMES = {
    "decision_code": "decision",
    "reason_code": "decision_reason",
    "ruleset_version_label": "ruleset_version",
}
_FIELD_NAMES = [field.name for field in fields(Decision)]


def decision_from(row: asyncpg.Record) -> Decision:
    values = dict(zip(_FIELD_NAMES, row, strict=False))
    values["ingestion_source"] = IngestionSource(row["ingestion_source"])
    values["raw_payload"] = row["raw_payload"] and decode_json(row["raw_payload"].encode())
    return Decision(**values)


NEWEST = Keyset(
    columns=", ".join(f"t.{_COLUMN_NAMES.get(name, name)}" for name in _FIELD_NAMES),
    source=FRAGMENTS["transactions"],
    key=("t.occurred_at", "t.transaction_id"),
    to_item=decision_from,
    descending=True,
)
# This is ordered by the matches' own columns, so that the index on a rule gives the order.
NEWEST_OF_RULE = replace(
    NEWEST,
    source=FRAGMENTS["transactions_by_rule"],
    key=("m.occurred_at", "m.transaction_id"),
)


def search(where: DecisionFilter, start: Where | None = None) -> tuple[Keyset[Decision], Where]:
    """Choose the list to read, and add all the filter's conditions to `start`."""
    keyset, matching = indexed_conditions(where, start or Where())
    return keyset, unindexed_conditions(where, matching)


def indexed_conditions(where: DecisionFilter, matching: Where) -> tuple[Keyset[Decision], Where]:
    keyset = NEWEST
    if where.rule_id is not None:
        keyset = NEWEST_OF_RULE
        matching = matching.equal("m.rule_id", where.rule_id)
        matching = matching.satisfying(FRAGMENTS["first_version_only"])
    if where.decision is not Verdict.OTHER:
        matching = matching.if_given("t.decision", "=", where.decision)
    time_column = keyset.key[0]
    return keyset, (
        matching.if_given("t.card_id", "=", where.card_id)
        .if_given("t.merchant_id", "=", where.merchant_id)
        .if_given(time_column, ">=", where.since)
        .if_given(time_column, "<", where.until)
    )


def unindexed_conditions(where: DecisionFilter, matching: Where) -> Where:
    """These have no index, because each one more would slow every write by about 5%."""
    if where.decision is Verdict.OTHER:
        matching = _word_is(matching, "t.decision", where.decision)
    return (
        _word_is(matching, "t.decision_reason", where.reason)
        .if_given("t.currency", "=", where.currency)
        .if_given("t.country", "=", where.country)
        .if_given("t.mcc", "=", where.mcc)
        .if_given("t.amount", ">=", where.min_amount)
        .if_given("t.amount", "<=", where.max_amount)
    )


@dataclass(frozen=True, slots=True)
class Sums:
    """One dimension of the stored sums. Each has the outcome, the currency and one key."""

    dimension: str
    # Where the key of a decision at the edge of a range is found.
    source: SqlText = NEWEST.source
    key_column: str = "NULL::text"

    def conditions(self, where: DecisionFilter, matching: Where) -> Where:
        """Add those of the filter's conditions that these sums can test."""
        matching = _word_is(matching, "decision", where.decision)
        matching = matching.if_given("currency", "=", where.currency)
        return _word_is(matching, "key", _keys_in(where).get(self.dimension))


_TOTALS = Sums("TOTAL")
_SUMS: dict[str, Sums] = {
    Dimension.COUNTRY: Sums(Dimension.COUNTRY, key_column="t.country"),
    Dimension.REASON: Sums(Dimension.REASON, key_column="t.decision_reason"),
    Dimension.RULE: Sums(
        Dimension.RULE,
        source=fill(FRAGMENTS["transactions_with_each_rule"], source=NEWEST.source),
        key_column="matched.rule_id",
    ),
}


def exact_sums(where: DecisionFilter, by: Dimension | None = None) -> Sums | None:
    """The sums that answer for the whole filter, grouped `by`, or None if it takes a scan."""
    unsummed = (where.card_id, where.merchant_id, where.mcc, where.min_amount, where.max_amount)
    # The rules that occur beside one rule are not summed either.
    asks_for_other_rules = by is Dimension.RULE and where.rule_id is not None
    needed = set(_keys_in(where))
    if by not in (None, Dimension.CURRENCY):
        needed.add(str(by))
    if asks_for_other_rules or len(needed) > 1 or any(each is not None for each in unsummed):
        return None
    return _SUMS.get(needed.pop()) if needed else _TOTALS


def narrowing_sums(where: DecisionFilter) -> Sums | None:
    """Sums that show which hours a search can skip, or None if an index serves it better."""
    if (where.card_id, where.merchant_id, where.rule_id) != (None, None, None):
        return None
    if keys := _keys_in(where):
        return _SUMS[next(iter(keys))]
    return _TOTALS if where.currency is not None or where.decision is Verdict.OTHER else None


def _keys_in(where: DecisionFilter) -> dict[str, str]:
    keys: dict[str, str | None] = {
        Dimension.COUNTRY: where.country,
        Dimension.REASON: where.reason,
        Dimension.RULE: where.rule_id,
    }
    return {dimension: key for dimension, key in keys.items() if key is not None}


def _word_is(matching: Where, column: str, word: str | None) -> Where:
    if word is Verdict.OTHER or word is Reason.OTHER:
        known = VERDICTS if word is Verdict.OTHER else REASONS
        template = fill(FRAGMENTS["is_none_of"], column=SqlText(column))
        return matching.bound_to(template, list(known))
    return matching.if_given(column, "=", word)
