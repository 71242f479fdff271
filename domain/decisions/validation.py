"""The one validation, for HTTP and Kafka alike. No message repeats a value."""

import codecs
import re
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec

from domain.decisions.event import MAX_EVENT_BYTES, MAX_ID_LENGTH, DecisionEvent, Reason, Verdict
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
    def __init__(self, place: str, exemption: str | None) -> None:
        hint = (
            f" If it is an id, add {exemption} to decisions.panExemptFields." if exemption else ""
        )
        super().__init__(f"{place} holds what looks like a card number.{hint}")


class Validator:
    def __init__(self, settings: DecisionSettings) -> None:
        self._settings = settings
        self._exempt = frozenset(settings.pan_exempt_fields)
        self._keeps_last4 = settings.card_identifier_mode == "TOKEN_PLUS_LAST4"

    def validate(self, incoming: Incoming) -> ValidEvent:
        """Raise Rejected."""
        if len(incoming.body) > MAX_EVENT_BYTES:
            raise self.too_large(incoming)
        body = incoming.body.removeprefix(codecs.BOM_UTF8)
        try:
            self._scan(body, incoming)
            return self._normalize(_parse(body), incoming, escapes=b"\\u0000" in body)
        except _PanFound as found:
            raise self._rejection("PAN_DETECTED", str(found), incoming) from None
        except InvalidInput as error:
            raise self._rejection("SCHEMA_INVALID", str(error), incoming) from None

    def too_large(self, incoming: Incoming) -> Rejected:
        message = f"The event is over {MAX_EVENT_BYTES} bytes"
        return self._rejection("PAYLOAD_TOO_LARGE", message, incoming._replace(body=b""))

    def _scan(self, body: bytes, incoming: Incoming) -> None:
        if might_hold_pan(body):
            path = find_pan(decode_json(body, "The event"), self._exempt)
            if path is not None:
                path = path.encode(errors="replace").decode()[:200]
                exemptable = path and not path.endswith("card_id")
                raise _PanFound(path or "The event", path if exemptable else None)
        if incoming.key and self._is_pan(incoming.key.decode(errors="replace"), "transaction_id"):
            raise _PanFound("The record's key", "transaction_id")
        for header in (incoming.correlation_id, incoming.request_id):
            if header and self._is_pan(header, "trace_id"):
                raise _PanFound("A correlation header", "trace_id")

    def _is_pan(self, text: str, field: str) -> bool:
        return field not in self._exempt and holds_pan(text)

    def _normalize(self, event: DecisionEvent, incoming: Incoming, escapes: bool) -> ValidEvent:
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
            rules = list({(r.rule_id, r.rule_version): r for r in reversed(rules)}.values())
        if escapes:
            _check_for_nul(event)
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
            event.trace_id or self._header_trace(incoming),
            payload_to_store(event, self._settings) if self._settings.enable_raw_payload else None,
            rules,
        )

    def _header_trace(self, incoming: Incoming) -> str | None:
        first = self._safe(incoming.correlation_id, "trace_id")
        return first or self._safe(incoming.request_id, "trace_id")

    def _safe(self, value: object, field: str) -> str | None:
        """`value`, if it may be stored, logged and sent back."""
        usable = isinstance(value, str) and 0 < len(value) <= MAX_ID_LENGTH and is_storable(value)
        return str(value) if usable and not self._is_pan(str(value), field) else None

    def _rejection(self, code: str, message: str, incoming: Incoming) -> Rejected:
        try:
            document = decode_json(incoming.body)
        except InvalidInput:
            document = None
        fields: dict[str, Any] = document if isinstance(document, dict) else {}
        trace_id = self._safe(fields.get("trace_id"), "trace_id") or self._header_trace(incoming)
        transaction_id = self._safe(fields.get("transaction_id"), "transaction_id")
        return Rejected(code, message, transaction_id, trace_id)


def _parse(body: bytes) -> DecisionEvent:
    try:
        return _decode(body)
    except msgspec.ValidationError as error:
        problem = _reword(str(error))
    except (ValueError, ArithmeticError, RecursionError):
        problem = "The event is not valid JSON"
    decode_json(body, "The event")  # raises, with the better message, if it is not JSON at all
    raise InvalidInput(problem)


def _reword(error: str) -> str:
    problem, _, path = error.rpartition(" - at `$") if error.endswith("`") else ("", "", "")
    if not problem:
        problem, path = error, ""
    field = path.strip(".`")
    if missing := re.fullmatch(r"Object missing required field `(\w+)`", problem):
        return f"{field}.{missing[1]} is required".lstrip(".")
    if problem.startswith("Invalid enum value"):  # the only message of msgspec's with a value
        return f"{field} must be null or one of {_CHOICES[field]}"
    if "timezone" in problem:
        return f"{field} has no offset; end it with Z or an offset such as +01:00"
    return f"{field or 'The event'} is invalid: {problem}"


def _check_amount(amount: Decimal) -> None:
    exponent = amount.as_tuple().exponent
    if (
        isinstance(exponent, str)
        or amount.adjusted() >= _AMOUNT_DIGITS
        or exponent < -_AMOUNT_DIGITS
    ):
        raise InvalidInput(
            f"transaction.amount must be a number with at most {_AMOUNT_DIGITS} digits "
            "on each side of the point"
        )
    if exponent <= -13 and holds_pan(f"{amount:f}"):  # the scan leaves fractions out
        raise _PanFound("transaction.amount", None)


def _check_time(moment: datetime | None, field: str) -> None:
    # At the calendar's ends, an offset leads out of it.
    if moment and not 1 < moment.year < 9999:
        raise InvalidInput(f"{field} must be in the years 2 to 9998")


def _check_for_nul(event: DecisionEvent) -> None:
    parts = [("", event), ("transaction.", event.transaction)]
    for prefix, part in (*parts, *(("matched_rules.", r) for r in event.matched_rules or ())):
        for name, value in msgspec.structs.asdict(part).items():
            if isinstance(value, str) and not is_storable(value):
                raise InvalidInput(f"{prefix}{name} must not hold a NUL")
