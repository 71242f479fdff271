"""Validates decision events, the same way for HTTP and Kafka.

No message repeats a value from the event, because any value might be a card number (a PAN).
"""

import codecs
import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec

from domain.decisions.event import (
    MAX_EVENT_BYTES,
    MAX_ID_LENGTH,
    DecisionEvent,
    MatchedRule,
    Reason,
    Verdict,
)
from domain.decisions.models import Incoming, Rejected, ValidEvent
from domain.decisions.raw_payload import payload_to_store
from domain.decisions.settings import DecisionSettings
from domain.errors import InvalidInput
from domain.formats.card_numbers import find_pan, holds_pan, might_hold_pan
from domain.formats.json import decode_json
from domain.formats.text import is_storable

_decode = msgspec.json.Decoder(DecisionEvent, float_hook=Decimal).decode
_AMOUNT_DIGITS = 18
_LAST4 = re.compile("[0-9]{4}")
_CHOICES = {"decision": ", ".join(Verdict), "decision_reason": ", ".join(Reason)}


class _PanFound(Exception):
    """`place` holds a card number. `exemption` is the field name that would allow it, if any."""

    def __init__(self, place: str, exemption: str | None) -> None:
        hint = (
            f" If it is an id, add {exemption} to decisions.panExemptFields." if exemption else ""
        )
        super().__init__(f"{place} holds what looks like a card number.{hint}")


class EventValidator:
    """Scans an event for card numbers, parses it, and checks the rules that its schema cannot."""

    def __init__(self, settings: DecisionSettings) -> None:
        self._settings = settings
        self._exempt_fields = frozenset(settings.pan_exempt_fields)
        self._keeps_last4 = settings.card_identifier_mode == "TOKEN_PLUS_LAST4"

    def validate(self, incoming: Incoming) -> ValidEvent:
        """Return the event as it will be stored, or raise Rejected."""
        if len(incoming.body) > MAX_EVENT_BYTES:
            raise self.too_large(incoming)
        body = incoming.body.removeprefix(codecs.BOM_UTF8)
        try:
            self._refuse_card_numbers(body, incoming)
            # JSON can hold a NUL only as this escape, so most events need no search for one.
            may_hold_nul = b"\\u0000" in body
            return self._to_valid_event(_parse(body), incoming, may_hold_nul)
        except _PanFound as found:
            raise self._rejection("PAN_DETECTED", str(found), incoming) from None
        except InvalidInput as error:
            raise self._rejection("SCHEMA_INVALID", str(error), incoming) from None

    def too_large(self, incoming: Incoming) -> Rejected:
        message = f"The event is over {MAX_EVENT_BYTES} bytes"
        return self._rejection("PAYLOAD_TOO_LARGE", message, incoming._replace(body=b""))

    def _refuse_card_numbers(self, body: bytes, incoming: Incoming) -> None:
        if might_hold_pan(body):
            path = find_pan(decode_json(body, "The event"), self._exempt_fields)
            if path is not None:
                # The path is made of the sender's keys, which may be long or not valid Unicode.
                path = path.encode(errors="replace").decode()[:200]
                exemptable = path and not path.endswith("card_id")
                raise _PanFound(path or "The event", exemption=path if exemptable else None)
        if incoming.key and self._holds_pan_unless_exempt(
            incoming.key.decode(errors="replace"), "transaction_id"
        ):
            raise _PanFound("The record's key", exemption="transaction_id")
        for header in (incoming.correlation_id, incoming.request_id):
            if header and self._holds_pan_unless_exempt(header, "trace_id"):
                raise _PanFound("A correlation header", exemption="trace_id")

    def _holds_pan_unless_exempt(self, text: str, field: str) -> bool:
        return field not in self._exempt_fields and holds_pan(text)

    def _to_valid_event(
        self, event: DecisionEvent, incoming: Incoming, may_hold_nul: bool
    ) -> ValidEvent:
        payment = event.transaction
        occurred_at = event.occurred_at or payment.occurred_at
        if occurred_at is None:
            raise InvalidInput("occurred_at is required, at the top or inside transaction")
        if event.transaction_id.isspace():
            raise InvalidInput("transaction_id must not be blank")
        if (event.decision is None) != (event.decision_reason is None):
            raise InvalidInput("decision and decision_reason must both be null, or neither")
        if not self._settings.card_id_pattern.search(payment.card_id):
            raise InvalidInput("transaction.card_id must match decisions.cardIdPattern")
        last4 = payment.card_last4 if self._keeps_last4 else None
        if self._keeps_last4 and not (isinstance(last4, str) and _LAST4.fullmatch(last4)):
            raise InvalidInput("transaction.card_last4 must be a string of four digits")
        _check_amount(payment.amount)
        _check_time(occurred_at, "occurred_at")
        _check_time(event.produced_at, "produced_at")
        rules = event.matched_rules or ()
        for rule in rules:
            _check_time(rule.matched_at, "matched_rules.matched_at")
        if len(rules) > 1:
            rules = _without_repeats(rules)
        if may_hold_nul:
            _check_for_nul(event)
        # The arguments are positional because this runs for every event, and that is faster.
        return ValidEvent(
            event.transaction_id,
            event.event_version,
            occurred_at,
            event.produced_at,
            payment.card_id,
            last4,
            payment.card_network,
            payment.amount,
            payment.currency.upper(),
            payment.country.upper(),
            payment.merchant_id,
            payment.mcc,
            payment.ip,
            event.decision,
            event.decision_reason,
            event.trace_id or self._trace_id_from_headers(incoming),
            payload_to_store(event, self._settings) if self._settings.enable_raw_payload else None,
            rules,
        )

    def _trace_id_from_headers(self, incoming: Incoming) -> str | None:
        first = self._safe_id(incoming.correlation_id, "trace_id")
        return first or self._safe_id(incoming.request_id, "trace_id")

    def _safe_id(self, value: object, field: str) -> str | None:
        """Return `value` if it is an id that may be stored, logged and sent back, or else None."""
        usable = isinstance(value, str) and 0 < len(value) <= MAX_ID_LENGTH and is_storable(value)
        return (
            str(value) if usable and not self._holds_pan_unless_exempt(str(value), field) else None
        )

    def _rejection(self, code: str, message: str, incoming: Incoming) -> Rejected:
        """Build the rejection, with whichever of the event's ids can safely be read from it."""
        try:
            document = decode_json(incoming.body)
        except InvalidInput:
            document = None
        fields: dict[str, Any] = document if isinstance(document, dict) else {}
        trace_id = self._safe_id(fields.get("trace_id"), "trace_id") or self._trace_id_from_headers(
            incoming
        )
        transaction_id = self._safe_id(fields.get("transaction_id"), "transaction_id")
        return Rejected(code, message, transaction_id, trace_id)


def _parse(body: bytes) -> DecisionEvent:
    try:
        return _decode(body)
    except msgspec.ValidationError as error:
        problem = _reword(str(error))
    except (ValueError, ArithmeticError, RecursionError):
        problem = "The event is not valid JSON"
    # If the body is not JSON at all, this raises with a better message.
    decode_json(body, "The event")
    raise InvalidInput(problem)


def _reword(error: str) -> str:
    """Reword msgspec's message, which looks like "Expected `str` - at `$.transaction.mcc`"."""
    problem, _, path = error.rpartition(" - at `$")
    if not problem or not error.endswith("`"):
        # The problem is with the event as a whole, so the message names no field.
        problem, path = error, ""
    field = path.strip(".`")
    if missing := re.fullmatch(r"Object missing required field `(\w+)`", problem):
        return f"{field}.{missing[1]} is required".lstrip(".")
    # This is the only message of msgspec's that quotes a value, so it is never passed on.
    if problem.startswith("Invalid enum value"):
        return f"{field} must be null or one of {_CHOICES[field]}"
    if "timezone" in problem:
        return f"{field} has no offset; end it with Z or an offset such as +01:00"
    return f"{field or 'The event'} is invalid: {problem}"


def _without_repeats(rules: Sequence[MatchedRule]) -> list[MatchedRule]:
    """Keep the first mention of each rule and version."""
    # Later entries of a dict replace earlier ones, so the rules are entered in reverse.
    by_identity = {(rule.rule_id, rule.rule_version): rule for rule in reversed(rules)}
    return list(by_identity.values())


def _check_amount(amount: Decimal) -> None:
    exponent = amount.as_tuple().exponent
    if (
        # The exponent of NaN or infinity is a letter.
        isinstance(exponent, str)
        or amount.adjusted() >= _AMOUNT_DIGITS
        or exponent < -_AMOUNT_DIGITS
    ):
        raise InvalidInput(
            f"transaction.amount must be a number with at most {_AMOUNT_DIGITS} digits "
            "on each side of the point"
        )
    # The scan of the whole event skips fractions, and 13 digits are enough for a card number.
    if exponent <= -13 and holds_pan(f"{amount:f}"):
        raise _PanFound("transaction.amount", exemption=None)


def _check_time(moment: datetime | None, field: str) -> None:
    # In the year 1 or 9999, converting to UTC could give a date that Python cannot hold.
    if moment and not 1 < moment.year < 9999:
        raise InvalidInput(f"{field} must be in the years 2 to 9998")


def _check_for_nul(event: DecisionEvent) -> None:
    parts: list[tuple[str, msgspec.Struct]] = [("", event), ("transaction.", event.transaction)]
    parts += [("matched_rules.", rule) for rule in event.matched_rules or ()]
    for prefix, part in parts:
        for name, value in msgspec.structs.asdict(part).items():
            if isinstance(value, str) and not is_storable(value):
                raise InvalidInput(f"{prefix}{name} must not hold a NUL")
