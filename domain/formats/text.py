"""Checks on text that comes from outside."""

import re

from domain.errors import InvalidInput

# A lone surrogate has no UTF-8 form, so it could be neither stored nor sent.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def is_storable(text: str) -> bool:
    """Whether PostgreSQL can store the text: it has no NUL and no lone surrogate."""
    return text.isprintable() or not _UNSTORABLE.search(text)


def identifier(value: object, field: str, max_length: int) -> str:
    """Return `value` if it is one line of text that is neither blank nor too long."""
    if value is None:
        raise InvalidInput(f"{field} is required")
    if not isinstance(value, str):
        raise InvalidInput(f"{field} must be a string")
    if not value.strip():
        raise InvalidInput(f"{field} must not be blank")
    if len(value) > max_length:
        raise InvalidInput(f"{field} must be at most {max_length} characters")
    if _CONTROL.search(value):
        raise InvalidInput(f"{field} must not hold a control character")
    return value


def check_filters(**filters: str | None) -> None:
    """Refuse a search term that no stored text could equal."""
    for field, value in filters.items():
        if value is not None and not is_storable(value):
            raise InvalidInput(f"{field} must not hold a NUL or a lone surrogate")
