"""Validates a job's inputs."""

from datetime import date

from domain.errors import InvalidInput
from domain.exports.models import InputKey
from domain.formats.text import identifier

MAX_INPUTS = 100_000
MAX_KEY_LENGTH = 64


def parse_inputs(inputs: object) -> list[InputKey]:
    """In request order, each once."""
    if not isinstance(inputs, list) or not inputs:
        raise InvalidInput("inputs must be a list of at least one input")
    if len(inputs) > MAX_INPUTS:
        raise InvalidInput(f"inputs must hold at most {MAX_INPUTS} inputs, not {len(inputs)}")
    return list(dict.fromkeys(_parse_input(place, each) for place, each in enumerate(inputs)))


def _parse_input(place: int, sent: object) -> InputKey:
    if not isinstance(sent, dict):
        raise InvalidInput(f"inputs[{place}] must be an object")
    try:
        return InputKey(
            identifier(sent.get("indexKey"), "indexKey", MAX_KEY_LENGTH),
            calendar_date(sent.get("effectiveDate"), "effectiveDate"),
            identifier(sent.get("asofindicator"), "asofindicator", MAX_KEY_LENGTH),
        )
    except InvalidInput as error:
        raise InvalidInput(f"inputs[{place}].{error}") from None


def calendar_date(value: object, field: str) -> int:
    if type(value) is int and 1000_01_01 <= value <= 9999_12_31:
        try:
            date(value // 10_000, value // 100 % 100, value % 100)
        except ValueError:
            pass
        else:
            return value
    raise InvalidInput(f"{field} must be a calendar date as the integer yyyyMMdd")
