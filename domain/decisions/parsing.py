"""Parses an event's JSON into a DecisionEvent. No message repeats a value from the event."""

import re
from datetime import tzinfo
from decimal import Decimal

import msgspec

from domain.decisions.event import DecisionEvent, MatchedRule, Transaction, bare_name
from domain.decisions.spellings import in_usual_form
from domain.errors import InvalidInput
from domain.formats.text import is_storable

_decode = msgspec.json.Decoder(DecisionEvent, float_hook=Decimal).decode
_BARE_NAMES = "|".join(
    bare_name(name)
    for struct in (DecisionEvent, Transaction, MatchedRule)
    for name in struct.__struct_fields__
)
# One of our fields, with a capital in its name.
_FIELD_IN_ANOTHER_CASE = re.compile(
    f'"(?=[a-z]*+[A-Z][A-Za-z0-9]*+" ?:)(?i:{_BARE_NAMES})"'.encode()
)


def parse_if_usual(body: bytes) -> DecisionEvent | None:
    """The quick way, which serves most events. None means that `parse_any` must decide."""
    if _FIELD_IN_ANOTHER_CASE.search(body):
        return None
    return parse_ignoring_other_cases(body)


def parse_ignoring_other_cases(body: bytes) -> DecisionEvent | None:
    # JSON can hold a NUL only as this escape, and only `parse_any` looks for one.
    if b"\\u0000" in body:
        return None
    try:
        return _decode(body)
    except (ValueError, ArithmeticError, RecursionError):
        return None


def parse_any(document: object, assumed_zone: tzinfo | None) -> DecisionEvent:
    try:
        event = msgspec.convert(in_usual_form(document, assumed_zone), DecisionEvent)
    except msgspec.ValidationError as error:
        raise InvalidInput(_reword(str(error))) from None
    _check_for_nul(event)
    return event


def _reword(error: str) -> str:
    """Reword msgspec's message, which looks like "Expected `str` - at `$.transaction.mcc`"."""
    problem, _, path = error.rpartition(" - at `$")
    if not problem or not error.endswith("`"):
        # The problem is with the event as a whole, so the message names no field.
        problem, path = error, ""
    field = path.strip(".`")
    if missing := re.fullmatch(r"Object missing required field `(\w+)`", problem):
        return f"{field}.{missing[1]} is required".lstrip(".")
    return f"{field or 'The event'} is invalid: {problem}"


def _check_for_nul(event: DecisionEvent) -> None:
    parts: list[tuple[str, msgspec.Struct]] = [("", event), ("transaction.", event.transaction)]
    parts += [("matched_rules.", rule) for rule in event.matched_rules or ()]
    for prefix, part in parts:
        for name, value in msgspec.structs.asdict(part).items():
            if isinstance(value, str) and not is_storable(value):
                raise InvalidInput(f"{prefix}{name} must not hold a NUL")
