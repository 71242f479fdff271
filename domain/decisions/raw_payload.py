"""What is kept of an event's `raw_payload`."""

from decimal import Decimal

import structlog

from domain.decisions.event import DecisionEvent, bare_name
from domain.decisions.settings import DecisionSettings
from domain.errors import InvalidInput
from domain.formats.card_numbers import find_pan, might_hold_pan
from domain.formats.json import encode_json
from domain.formats.text import is_storable

log = structlog.get_logger()

MAX_STORED_BYTES = 64 * 1024
_MAX_DEPTH = 32
# PostgreSQL writes out every digit of a number, so 1e99999 would be stored as a huge one.
_MAX_EXPONENT = 400


def payload_to_store(event: DecisionEvent, settings: DecisionSettings) -> str | None:
    """Return the allowed keys of the payload as JSON text.

    Return None if there is no payload, or if it is too large or may hold a card number. The event
    is then stored without it.
    """
    if event.raw_payload is None:
        return None
    allowed = {
        key: value
        for key, value in event.raw_payload.items()
        if key in settings.raw_payload_allowlist
    }
    without_last4 = settings.card_identifier_mode == "TOKEN_ONLY"
    kept = _storable_copy(allowed, without_last4, _MAX_DEPTH)
    text = encode_json(kept)
    if len(text) > MAX_STORED_BYTES:
        cause = f"it is over {MAX_STORED_BYTES} bytes"
    elif might_hold_pan(text) and find_pan(
        {"raw_payload": kept}, settings.pan_exempt_fields, fractions=True
    ):
        cause = "a number's fraction looks like a card number"
    else:
        return text.decode()
    log.warning("decision.raw_payload_dropped", transaction_id=event.transaction_id, cause=cause)
    return None


def _storable_copy(value: object, without_last4: bool, depth_left: int) -> object:
    """Copy a JSON value, and raise InvalidInput for anything that the database would refuse."""
    if depth_left < 0:
        raise InvalidInput(f"raw_payload must be nested at most {_MAX_DEPTH} deep")
    if isinstance(value, dict):
        return {
            _storable_copy(key, without_last4, depth_left): _storable_copy(
                inner, without_last4, depth_left - 1
            )
            for key, inner in value.items()
            if not (without_last4 and bare_name(key) == "cardlast4")
        }
    if isinstance(value, list):
        return [_storable_copy(inner, without_last4, depth_left - 1) for inner in value]
    if isinstance(value, str) and not is_storable(value):
        raise InvalidInput("raw_payload must not hold a NUL")
    if isinstance(value, Decimal) and max(abs(value.adjusted()), len(str(value))) > _MAX_EXPONENT:
        raise InvalidInput("raw_payload holds a number that is too large to store")
    return value
