"""JMESPath, for `select` and `failWhen`, over numbers that stay exact."""

import re
from collections.abc import Iterator
from copy import deepcopy
from decimal import Decimal
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError, ParseError
from jmespath.functions import Functions, signature
from jmespath.parser import ParsedResult

from domain.fetch.scalars import to_json
from domain.formats.json import encode_json


class ExactNumber(Decimal):
    """A JSON number with a fraction. A float would round money."""


# jmespath knows a number by the name of its class, and does not know the name Decimal.
ExactNumber.__name__ = "float"


class ExpressionFailed(Exception):
    """A function was given a value of the wrong type. The message holds no value."""


class _ExactFunctions(Functions):
    """Replaces the functions that would round an ExactNumber, or not take it for a number."""

    def call_function(self, function_name: str, resolved_args: Any) -> Any:
        result = super().call_function(function_name, resolved_args)
        return ExactNumber(str(result)) if type(result) in (Decimal, float) else result

    @signature({"types": []})
    def _func_to_number(self, value: object) -> object:
        if isinstance(value, str):
            try:
                number = Decimal(value)
            except ArithmeticError:
                return None
            return number if number.is_finite() else None
        return value if type(value) in (int, ExactNumber) else None

    @signature({"types": []})
    def _func_to_string(self, value: object) -> str:
        return value if isinstance(value, str) else encode_json(to_json(value)).decode()

    @signature({"types": []})
    def _func_type(self, value: object) -> str:
        names = {str: "string", bool: "boolean", list: "array", dict: "object"}
        return "null" if value is None else names.get(type(value), "number")


_OPTIONS = jmespath.Options(custom_functions=_ExactFunctions())


class Expression:
    """A compiled expression. The constructor raises ValueError if it could never work."""

    def __init__(self, text: str) -> None:
        try:
            # The library caches the tree and shares it, so we change a copy.
            tree = deepcopy(jmespath.compile(text).parsed)
        except (JMESPathError, RecursionError) as error:
            where = (
                f" at character {error.lex_position + 1}" if isinstance(error, ParseError) else ""
            )
            raise ValueError(
                f'is not valid JMESPath{where}. Write a name such as x-id as "x-id", text as '
                "'text', and a number as `1`"
            ) from None
        for node in _nodes(tree):
            if node["type"] == "function_expression":
                _check_function(node["value"], len(node["children"]))
            elif node["type"] == "comparator":
                _check_comparison(node["children"][1], text)
            elif node["type"] == "literal" and isinstance(node["value"], float):
                # As a float, `1.1` would be greater than the 1.1 of an answer.
                node["value"] = ExactNumber(repr(node["value"]))
        self._compiled = ParsedResult(text, tree)

    def evaluate(self, document: object) -> Any:
        try:
            return self._compiled.search(document, _OPTIONS)
        except (JMESPathError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
            function = getattr(error, "function_name", None)
            what = f"{function}() was given" if function else "it met"
            raise ExpressionFailed(f"{what} a value of the wrong type") from None

    def is_true(self, document: object) -> bool:
        """As JMESPath sees truth: false, null and what is empty are false, and 0 is true."""
        result = self.evaluate(document)
        return not (result is None or result is False or result in ("", [], {}))


def _nodes(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        yield node
        for child in node["children"]:
            yield from _nodes(child)


def _check_comparison(right_side: dict[str, Any], text: str) -> None:
    """In `status == "ERROR"` and `ok == false`, JMESPath reads the right side as a key."""
    if right_side["type"] != "field":
        return
    name = right_side["value"]
    if name in ("true", "false", "null"):
        raise ValueError(f"compares with a key named {name}. For the value, write `{name}`")
    if name.isupper() or re.search(rf'[=<>]\s*"{re.escape(name)}"', text):
        raise ValueError(
            f"compares with a key named {name}. For text, write '{name}'; for the key, @.\"{name}\""
        )


def _check_function(name: str, argument_count: int) -> None:
    known = _ExactFunctions.FUNCTION_TABLE.get(name)
    if known is None:
        raise ValueError(f"calls {name}(), which JMESPath does not have")
    parameters = known["signature"]
    takes_more = parameters[-1].get("variadic", False)
    if argument_count < len(parameters) or (argument_count > len(parameters) and not takes_more):
        raise ValueError(
            f"gives {name}() {argument_count} arguments, and it takes {len(parameters)}"
        )
