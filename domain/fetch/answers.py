"""Reads a provider's answer: `failWhen`, then `select`, then the declared fields."""

from typing import Any

import msgspec

from domain.fetch.conversion import FieldMismatch, ObjectConverter
from domain.fetch.expressions import ExactNumber, Expression, ExpressionFailed
from domain.fetch.fields import CUSTOMER_DATA, EXPERIMENT_DATA, ObjectType
from domain.providers.errors import ProviderResponseFormatError, UnusableAnswerError

_decode = msgspec.json.Decoder(float_hook=ExactNumber).decode


def decode_answer(text: bytes | bytearray | str) -> Any:
    try:
        return _decode(text)
    except (msgspec.DecodeError, UnicodeError, ArithmeticError, RecursionError):
        raise ProviderResponseFormatError(f"its response was {_instead_of_json(text)}") from None


def _instead_of_json(text: bytes | bytearray | str) -> str:
    try:
        text = text if isinstance(text, str) else text.decode()
    except UnicodeDecodeError:
        return "not UTF-8, and declared no charset that fits"
    is_markup = text.lstrip().startswith("<")
    return "not the expected JSON, but HTML or XML" if is_markup else "not the expected JSON"


class AnswerReader:
    """Turns one source's decoded answers into its values."""

    def __init__(
        self, source: str, value_type: ObjectType, select: str | None, fail_when: str | None
    ) -> None:
        self._setting = f"providers.{source}"
        self._converter = ObjectConverter(value_type)
        self._empty_value = value_type.value_class()
        self._is_customer_data = value_type is CUSTOMER_DATA
        self._has_fixed_fields = value_type in (CUSTOMER_DATA, EXPERIMENT_DATA)
        self._select = Expression(select) if select else None
        self._fail_when = Expression(fail_when) if fail_when else None

    def read(self, document: object) -> msgspec.Struct | None:
        """Return None if the provider does not know the account. Raise UnusableAnswerError."""
        if self._fail_when and self._says_it_failed(self._fail_when, document):
            raise UnusableAnswerError(f"its answer matched {self._setting}.failWhen")
        selected = self._selected(document)
        if self._select and selected in (None, []):
            return None
        if not isinstance(selected, dict):
            raise UnusableAnswerError(
                f"its answer is not a JSON object. Pick one with {self._setting}.select"
            )
        try:
            value = self._converter.convert(selected)
            if self._is_customer_data:
                _check_account_id(value)
        except FieldMismatch as mismatch:
            fix = (
                "Convert it with `select`"
                if self._has_fixed_fields
                else "Change its type in `fields`"
            )
            raise UnusableAnswerError(f"{mismatch}. {mismatch.fix or fix}") from None
        if value == self._empty_value and self._misses_every_field(document, selected):
            raise UnusableAnswerError(
                "its answer has none of the expected fields. Point to them with "
                f"{self._setting}.select"
            )
        return value

    def _says_it_failed(self, fail_when: Expression, document: object) -> bool:
        try:
            return fail_when.is_true(document)
        except ExpressionFailed as error:
            raise UnusableAnswerError(f"{self._setting}.failWhen failed: {error}") from None

    def _selected(self, document: object) -> object:
        try:
            return self._select.evaluate(document) if self._select else document
        except ExpressionFailed as error:
            raise UnusableAnswerError(f"{self._setting}.select failed: {error}") from None

    def _misses_every_field(self, document: object, selected: dict[str, Any]) -> bool:
        """Tells an answer that is about something else from one in which nothing is known."""
        if not self._converter.knows_any_key(selected):
            return _has_content(selected)
        if self._select is None or not _has_content(document):
            return False
        # `{tier: level}` gives a null tier both when `level` is null and when it is missing.
        # With the answer's nulls filled in, only a missing one is still null.
        try:
            filled = self._select.evaluate(_with_nulls_filled(document))
        except (ExpressionFailed, RecursionError):
            return False
        return isinstance(filled, dict) and not _has_content(filled)


def _check_account_id(customer: Any) -> None:
    """Other BigInts may have any size, but the contract promises that this one is an int64."""
    if customer.account_id is not None and not -(2**63) <= customer.account_id < 2**63:
        raise FieldMismatch("is not a 64-bit integer", "accountId")


def _has_content(document: object) -> bool:
    pending = [document]
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            pending.extend(value.values())
        elif isinstance(value, list):
            pending.extend(value)
        elif value is not None:
            return True
    return False


def _with_nulls_filled(document: object) -> object:
    if isinstance(document, dict):
        return {key: _with_nulls_filled(value) for key, value in document.items()}
    if isinstance(document, list):
        return [_with_nulls_filled(value) for value in document]
    return "" if document is None else document
