"""What is kept of an event's `raw_payload`."""

from decimal import Decimal

import structlog

from domain.decisions.event import DecisionEvent
from domain.decisions.settings import DecisionSettings
from domain.errors import InvalidInput
from domain.formats.card_numbers import find_pan, might_hold_pan
from domain.formats.json import encode_json
from domain.formats.text import is_storable

log = structlog.get_logger()

MAX_STORED_BYTES = 64 * 1024
_MAX_DEPTH = 32
_MAX_EXPONENT = 400  # PostgreSQL writes every digit out


def payload_to_store(event: DecisionEvent, settings: DecisionSettings) -> str | None:
    """JSON text. A payload that cannot be kept is dropped, and the event is stored without it."""
    if event.raw_payload is None:
        return None
    allowed = {k: v for k, v in event.raw_payload.items() if k in settings.raw_payload_allowlist}
    kept = _checked(allowed, settings.card_identifier_mode == "TOKEN_ONLY", _MAX_DEPTH)
    text = encode_json(kept)
    if len(text) > MAX_STORED_BYTES:
        cause = f"it is over {MAX_STORED_BYTES} bytes"
    elif might_hold_pan(text) and find_pan({"raw_payload": kept}, settings.pan_exempt_fields, True):
        cause = "a number's fraction looks like a card number"
    else:
        return text.decode()
    log.warning("decision.raw_payload_dropped", transaction_id=event.transaction_id, cause=cause)
    return None


def _checked(value: object, without_last4: bool, depth: int) -> object:
    if depth < 0:
        raise InvalidInput(f"raw_payload must be nested at most {_MAX_DEPTH} deep")
    if isinstance(value, dict):
        return {
            _checked(key, without_last4, depth): _checked(inner, without_last4, depth - 1)
            for key, inner in value.items()
            if not (without_last4 and key == "card_last4")
        }
    if isinstance(value, list):
        return [_checked(inner, without_last4, depth - 1) for inner in value]
    if isinstance(value, str) and not is_storable(value):
        raise InvalidInput("raw_payload must not hold a NUL")
    if isinstance(value, Decimal) and max(abs(value.adjusted()), len(str(value))) > _MAX_EXPONENT:
        raise InvalidInput("raw_payload holds a number that is too large to store")
    return value
