"""Reads a JSON or YAML file of an API description."""

import json
import re
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from domain.errors import SetupError

if TYPE_CHECKING:
    _SafeLoader = yaml.SafeLoader
else:
    # The C loader is ten times as fast, but not every build of PyYAML has it.
    _SafeLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

_TAG = "tag:yaml.org,2002:"
_PLAIN_VALUES = {
    "null": "~|null|Null|NULL|",
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": "-?(0|[1-9][0-9]*)",
    "float": r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]{1,9})?",
    "merge": "<<",
}


class _JsonLikeLoader(_SafeLoader):
    """Reads YAML as OpenAPI means it. PyYAML alone would read `on` as true, the key `200` as a
    number, `0012` as ten and `2026-01-15` as a date."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        self.flatten_mapping(node)
        return {str(key.value): self.construct_object(value, deep) for key, value in node.value}


for _kind, _pattern in _PLAIN_VALUES.items():
    _JsonLikeLoader.add_implicit_resolver(_TAG + _kind, re.compile(rf"(?:{_pattern})\Z"), None)
_JsonLikeLoader.add_constructor(_TAG + "float", lambda _, node: Decimal(node.value))
for _kind in ("timestamp", "binary", "merge"):
    _JsonLikeLoader.add_constructor(_TAG + _kind, lambda _, node: str(node.value))


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        hint = ". Download it first" if str(path).startswith(("http:", "https:")) else ""
        raise SetupError(f"Cannot read {path}: {error.strerror}{hint}") from None


def read_tree(path: Path) -> Any:
    content = read_bytes(path)
    try:
        try:
            return json.loads(content, parse_float=Decimal, strict=False)
        except ValueError:
            return yaml.load(content, _JsonLikeLoader)
    except RecursionError:
        raise SetupError(f"{path} is nested too deeply") from None
    except (yaml.YAMLError, ValueError, ArithmeticError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise SetupError(f"{path} is not valid JSON or YAML{where}") from None


def as_mapping(value: object) -> dict[str, Any]:
    """Real descriptions break their own rules, so a part of the wrong kind counts as empty."""
    return value if isinstance(value, dict) else {}


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []
