"""Validates a job's inputs and options."""

from datetime import date

from domain.errors import InvalidInput
from domain.exports.models import FileFormat, InputKey, JobOptions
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


def parse_options(file_format: object, force: object) -> JobOptions:
    """Either may be None, for its default."""
    if file_format is not None and file_format not in list(FileFormat):
        raise InvalidInput(f"format must be one of {', '.join(FileFormat)}")
    return JobOptions(FileFormat(str(file_format or FileFormat.CSV)), flag(force, "force"))


def flag(value: object, field: str) -> bool:
    if value is not None and not isinstance(value, bool):
        raise InvalidInput(f"{field} must be true or false")
    return bool(value)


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
