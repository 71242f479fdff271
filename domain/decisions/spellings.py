"""Rewrites an event's fields into their usual form, wherever they have one clear meaning.

A value that has none is left as it is, for the check against the schema to refuse.
"""

import re
from collections.abc import Mapping
from datetime import tzinfo
from decimal import Decimal
from functools import cache
from typing import Any

from msgspec import Struct

from domain.decisions.event import (
    MAX_ID_LENGTH,
    MAX_RULES,
    DecisionEvent,
    MatchedRule,
    Transaction,
    bare_name,
)
from domain.decisions.times import read_time
from domain.errors import InvalidInput
from domain.formats.json import decode_json
from domain.formats.text import is_storable

_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,10}(?:\.0{1,10})?")
_MAX_DIGITS = 100
# These only describe an event, so a value that cannot be stored as text is no reason to refuse it.
_EVENT_LABELS = ("evaluation_type", "ruleset_key", "ruleset_version", "risk_level")
_RULE_LABELS = ("rule_name", "rule_type", "rule_action", "severity", "reason_code")


def in_usual_form(document: object, assumed_zone: tzinfo | None) -> object:
    if not isinstance(document, dict):
        return document
    event = _known_fields(document, DecisionEvent)
    _numbers_as_text(event, "transaction_id", "trace_id", "event_version")
    _read_labels(event, _EVENT_LABELS)
    if len(event.get("evaluation_type", "")) > MAX_ID_LENGTH:
        del event["evaluation_type"]
    if event.get("event_version") == "1":
        event["event_version"] = "1.0"
    payment = event.get("transaction")
    if isinstance(payment, dict):
        event["transaction"] = payment = _transaction(payment)
    event["occurred_at"] = read_time(event.get("occurred_at"), "occurred_at", assumed_zone)
    event["produced_at"] = read_time(event.get("produced_at"), "produced_at", assumed_zone)
    if isinstance(payment, dict):
        # The inner time is needed only if there is no outer one.
        inner = None if event["occurred_at"] else payment.get("occurred_at")
        payment["occurred_at"] = read_time(inner, "transaction.occurred_at", assumed_zone)
    rules = event.get("matched_rules")
    if isinstance(rules, list) and len(rules) <= MAX_RULES:
        event["matched_rules"] = [_rule(rule, assumed_zone) for rule in rules]
    # PHP and Lua cannot tell an empty list from an empty object.
    if rules == {}:
        del event["matched_rules"]
    if event.get("raw_payload") == []:
        del event["raw_payload"]
    if isinstance(event.get("raw_payload"), str):
        event["raw_payload"] = decode_json(event["raw_payload"].encode(), "raw_payload")
    return event


def _transaction(sent: Mapping[str, Any]) -> dict[str, Any]:
    payment = _known_fields(sent, Transaction)
    _read_labels(payment, ("ip_address",))
    mcc = _whole(payment.get("mcc")) if not isinstance(payment.get("mcc"), str) else None
    if type(mcc) is int and mcc >= 0:
        # No merchant has the category 0, which is how a number is left unset.
        payment["mcc"] = f"{mcc:04}" if mcc else None
    _numbers_as_text(payment, "merchant_id", "currency", "country")
    currency, country = payment.get("currency"), payment.get("country")
    if isinstance(currency, str) and currency.isdigit():
        payment["currency"] = _from_table(_currencies(), currency, "currency", "ISO 4217")
    if isinstance(country, str) and (country.isdigit() or len(country) == 3):
        payment["country"] = _from_table(_countries(), country, "country", "ISO 3166")
    return payment


def _rule(sent: object, assumed_zone: tzinfo | None) -> object:
    if isinstance(sent, str):
        return {"rule_id": sent}
    if not isinstance(sent, dict):
        return sent
    rule = _known_fields(sent, MatchedRule)
    _numbers_as_text(rule, "rule_id")
    _read_labels(rule, _RULE_LABELS)
    rule["rule_version"] = _whole(rule.get("rule_version", 0))
    rule["priority"] = _whole(rule.get("priority"))
    rule["matched_at"] = read_time(rule.get("matched_at"), "matched_rules.matched_at", assumed_zone)
    return rule


def _known_fields(sent: Mapping[str, Any], struct: type[Struct]) -> dict[str, Any]:
    """The struct's fields that are set, in any letter case. A name in snake_case wins."""
    names = _by_bare_name(struct)
    known = {}
    for sent_name, value in sent.items():
        name = names.get(bare_name(sent_name))
        is_set = value is not None and value != ""
        if name and is_set and (sent_name == name or name not in sent):
            known[name] = value
    return known


@cache
def _by_bare_name(struct: type[Struct]) -> dict[str, str]:
    return {bare_name(name): name for name in struct.__struct_fields__}


def _numbers_as_text(fields: dict[str, Any], *names: str) -> None:
    for name in names:
        value = fields.get(name)
        if type(value) is int:
            fields[name] = str(value)
        elif isinstance(value, Decimal) and abs(value.adjusted()) < _MAX_DIGITS:
            # A language with only floats writes the id 123 as 123.0. Past 15 digits it is rounded.
            if value == value.to_integral_value() and value.adjusted() < 15:
                fields[name] = str(int(value))
            elif name == "event_version":
                fields[name] = str(value)


def _read_labels(fields: dict[str, Any], names: tuple[str, ...]) -> None:
    for name in names:
        value = fields.pop(name, None)
        if isinstance(value, str) and is_storable(value):
            fields[name] = value
        elif isinstance(value, int | Decimal):
            fields[name] = str(value).lower()


def _whole(value: object) -> object:
    """Turn 1.0 and "1" into 1."""
    if isinstance(value, Decimal | str) and _WHOLE_NUMBER.fullmatch(str(value)):
        return int(Decimal(value))
    return value


def _from_table(table: Mapping[str, str], code: str, field: str, standard: str) -> str:
    try:
        return table[code.upper().zfill(3)]
    except KeyError:
        raise InvalidInput(f"transaction.{field} is not a code of {standard}") from None


@cache
def _currencies() -> dict[str, str]:
    import pycountry  # It is slow to import, and most streams never need it.

    return {currency.numeric: currency.alpha_3 for currency in pycountry.currencies}


@cache
def _countries() -> dict[str, str]:
    import pycountry

    countries = pycountry.countries
    return {code: each.alpha_2 for each in countries for code in (each.alpha_3, each.numeric)}
