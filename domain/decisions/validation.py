"""Validates decision events, the same way for HTTP and Kafka.

No message repeats a value from the event, because any value might be a card number (a PAN).
"""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from domain.decisions.envelopes import open_envelopes
from domain.decisions.event import (
    MAX_EVENT_BYTES,
    MAX_ID_LENGTH,
    REASONS,
    VERDICTS,
    DecisionEvent,
    MatchedRule,
    bare_name,
)
from domain.decisions.models import Incoming, Rejected, ValidEvent
from domain.decisions.parsing import parse_any, parse_if_usual, parse_ignoring_other_cases
from domain.decisions.raw_payload import payload_to_store
from domain.decisions.settings import DecisionSettings
from domain.decisions.times import is_unset
from domain.errors import InvalidInput
from domain.formats.card_numbers import find_pan, holds_pan, might_hold_pan
from domain.formats.json import decode_json, encode_json
from domain.formats.text import is_storable

_AMOUNT_DIGITS = 18
_LAST4 = re.compile("[0-9]{4}")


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
        self._outcomes = [*VERDICTS, *settings.extra_outcomes]
        self._reasons = [*REASONS, *settings.extra_reasons]
        self._zone = ZoneInfo(settings.assume_time_zone) if settings.assume_time_zone else None

    def validate(self, incoming: Incoming) -> ValidEvent:
        """Return the event as it will be stored, or raise Rejected."""
        if len(incoming.body) > MAX_EVENT_BYTES:
            raise self.too_large(incoming)
        body = incoming.body.removeprefix(codecs.BOM_UTF8)
        try:
            self._refuse_card_numbers_beside(incoming)
            return self._to_valid_event(self._scan_and_parse(body), incoming)
        except _PanFound as found:
            raise self.rejection("PAN_DETECTED", str(found), incoming) from None
        except InvalidInput as error:
            raise self.rejection("SCHEMA_INVALID", str(error), incoming) from None

    def too_large(self, incoming: Incoming) -> Rejected:
        message = f"The event is over {MAX_EVENT_BYTES} bytes"
        return self.rejection("PAYLOAD_TOO_LARGE", message, incoming._replace(body=b""))

    def transaction_id_in(self, incoming: Incoming) -> str | None:
        """The id that a rejection of this event would give."""
        return self._safe_id(_ids_in(incoming.body)["transaction_id"], "transaction_id")

    def _scan_and_parse(self, body: bytes) -> DecisionEvent:
        needs_scan = might_hold_pan(body)
        event = parse_if_usual(body)
        if event and not needs_scan:
            return event
        document = decode_json(body, "The event")
        try:
            envelopes = open_envelopes(document)
        except InvalidInput:
            self._refuse_card_numbers(document)
            raise
        for envelope in envelopes:
            # An envelope can hold its content in base64, which the quick test cannot see into.
            document = envelope.content
            needs_scan = needs_scan or might_hold_pan(encode_json(document))
            if needs_scan:
                self._refuse_card_numbers(envelope.outside)
        if needs_scan:
            self._refuse_card_numbers(document)
        try:
            return event or parse_any(document, self._zone)
        except InvalidInput:
            # A field in camelCase may be the sender's own, and only share a name with ours.
            if event := parse_ignoring_other_cases(body):
                return event
            raise

    def _refuse_card_numbers(self, document: object) -> None:
        path = find_pan(document, self._exempt_fields)
        if path is not None:
            # The path is made of the sender's keys, which may be long or not valid Unicode.
            path = path.encode(errors="replace").decode()[:200]
            exemptable = path and not bare_name(path).endswith("cardid")
            raise _PanFound(path or "The event", exemption=path if exemptable else None)

    def _refuse_card_numbers_beside(self, incoming: Incoming) -> None:
        if incoming.key and self._holds_pan_unless_exempt(
            incoming.key.decode(errors="replace"), "transaction_id"
        ):
            raise _PanFound("The record's key", exemption="transaction_id")
        for header in (incoming.correlation_id, incoming.request_id):
            if header and self._holds_pan_unless_exempt(header, "trace_id"):
                raise _PanFound("A correlation header", exemption="trace_id")

    def _holds_pan_unless_exempt(self, text: str, field: str) -> bool:
        return field not in self._exempt_fields and holds_pan(text)

    def _to_valid_event(self, event: DecisionEvent, incoming: Incoming) -> ValidEvent:
        payment = event.transaction
        occurred_at = event.occurred_at
        if occurred_at is None or is_unset(occurred_at):
            occurred_at = payment.occurred_at or occurred_at
        if occurred_at is None:
            raise InvalidInput("occurred_at is required, at the top or inside transaction")
        # In the year 1 or 9999, converting to UTC could give a date that Python cannot hold.
        if not 1 < occurred_at.year < 9999:
            raise InvalidInput("occurred_at must be in the years 2 to 9998")
        if event.transaction_id.isspace():
            raise InvalidInput("transaction_id must not be blank")
        decision = _word(event.decision, self._outcomes, "decision", "extraOutcomes")
        reason = _word(event.decision_reason, self._reasons, "decision_reason", "extraReasons")
        if (decision is None) != (reason is None):
            raise InvalidInput("decision and decision_reason must both be null, or neither")
        if not self._settings.card_id_pattern.search(payment.card_id):
            raise InvalidInput("transaction.card_id must match decisions.cardIdPattern")
        last4 = payment.card_last4 if self._keeps_last4 else None
        if self._keeps_last4 and not (isinstance(last4, str) and _LAST4.fullmatch(last4)):
            raise InvalidInput("transaction.card_last4 must be a string of four digits")
        _check_amount(payment.amount)
        rules = event.matched_rules or ()
        for rule in rules:
            if rule.matched_at and is_unset(rule.matched_at):
                rule.matched_at = None
        if len(rules) > 1:
            rules = _without_repeats(rules)
        produced_at, version = event.produced_at, event.ruleset_version
        # The arguments are positional because this runs for every event, and that is faster.
        return ValidEvent(
            event.transaction_id,
            event.event_version,
            occurred_at,
            None if produced_at is None or is_unset(produced_at) else produced_at,
            payment.card_id,
            last4,
            payment.card_network or None,
            payment.amount,
            payment.currency.upper(),
            payment.country.upper(),
            payment.merchant_id or None,
            payment.mcc or None,
            payment.ip or payment.ip_address or None,
            decision,
            reason,
            event.trace_id or self._trace_id_from_headers(incoming),
            payload_to_store(event, self._settings) if self._settings.enable_raw_payload else None,
            (event.evaluation_type or "").strip().upper() or None,
            event.ruleset_key or None,
            None if version is None or version == "" else str(version),
            event.risk_level or None,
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

    def rejection(self, code: str, message: str, incoming: Incoming) -> Rejected:
        """Build the rejection, with whichever of the event's ids can safely be read from it."""
        ids = _ids_in(incoming.body)
        trace_id = self._safe_id(ids["trace_id"], "trace_id")
        transaction_id = self._safe_id(ids["transaction_id"], "transaction_id")
        return Rejected(
            code, message, transaction_id, trace_id or self._trace_id_from_headers(incoming)
        )


def _ids_in(body: bytes) -> dict[str, object]:
    """The transaction id and the trace id of an event that may be invalid in any way."""
    document = None
    with suppress(InvalidInput):
        document = decode_json(body)
        for envelope in open_envelopes(document):
            document = envelope.content
    fields: dict[str, Any] = document if isinstance(document, dict) else {}
    by_bare_name = {bare_name(name): value for name, value in fields.items()}
    sent = {
        name: fields.get(name, by_bare_name.get(bare_name(name)))
        for name in ("transaction_id", "trace_id")
    }
    return {name: str(value) if type(value) is int else value for name, value in sent.items()}


def _word(sent: str | None, allowed: Sequence[str], field: str, setting: str) -> str | None:
    """The word in capitals, or None if there is none."""
    if sent is None or sent in allowed:
        return sent
    if not sent.strip():
        return None
    for word in allowed:
        if bare_name(word) == bare_name(sent.strip()):
            return word
    raise InvalidInput(
        f"{field} must be null or one of {', '.join(allowed)}, or be in decisions.{setting}"
    )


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
    if exponent <= -13 and holds_pan(f"{amount:f}", fractions=True):
        raise _PanFound("transaction.amount", exemption=None)
