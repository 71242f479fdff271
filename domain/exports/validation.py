"""Validates a job's inputs."""

from datetime import date

from domain.errors import InvalidInput
from domain.exports.models import InputKey
from domain.formats.text import identifier

MAX_INPUTS = 100_000
MAX_KEY_LENGTH = 64


def parse_inputs(inputs: object) -> list[InputKey]:
    """Return the inputs in request order with repeats left out, or raise InvalidInput."""
    if not isinstance(inputs, list) or not inputs:
        raise InvalidInput("inputs must be a list of at least one input")
    if len(inputs) > MAX_INPUTS:
        raise InvalidInput(f"inputs must hold at most {MAX_INPUTS} inputs, not {len(inputs)}")
    keys = [_parse_input(position, sent) for position, sent in enumerate(inputs)]
    return list(dict.fromkeys(keys))


def _parse_input(position: int, sent: object) -> InputKey:
    if not isinstance(sent, dict):
        raise InvalidInput(f"inputs[{position}] must be an object")
    try:
        return InputKey(
            identifier(sent.get("indexKey"), "indexKey", MAX_KEY_LENGTH),
            calendar_date(sent.get("effectiveDate"), "effectiveDate"),
            identifier(sent.get("asofindicator"), "asofindicator", MAX_KEY_LENGTH),
        )
    except InvalidInput as error:
        raise InvalidInput(f"inputs[{position}].{error}") from None


def calendar_date(value: object, field: str) -> int:
    """Return `value` if it is a real date written as an integer, such as 20240202."""
    if type(value) is int and 1000_01_01 <= value <= 9999_12_31:
        try:
            date(value // 10_000, value // 100 % 100, value % 100)
        except ValueError:
            pass
        else:
            return value
    raise InvalidInput(f"{field} must be a calendar date as the integer yyyyMMdd")
