"""The templates of a source's request. Each value is escaped for the place where it goes.

A placeholder is known by its name: `accountId`, `experimentId`, `tenantId`, `parameters.NAME` or
`SOURCE.field`. A constructor raises ValueError for a template that could never be sent.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from string import Formatter
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

from domain.formats.json import encode_json

Values = Mapping[str, object]

SOURCE_NAME = re.compile(r"[A-Z][A-Z0-9]*(?:_[A-Z0-9]+)*")
_WORD = r"(?!__)[A-Za-z_][A-Za-z0-9_]*"
_NAME = rf"accountId|experimentId|tenantId|parameters\.{_WORD}|{SOURCE_NAME.pattern}(?:\.{_WORD})+"
_PLACEHOLDER = re.compile(rf"\{{(?P<name>{_NAME})(?P<as_text>!s)?\}}")
_MISSPELT_PARAMETER = re.compile(r"\{parameters\.[^{}\s]*\}")
# Sent as plain text, one of these would search for the wrong thing without a word.
_NEARLY_A_PLACEHOLDER = re.compile(
    r"\{((account|experiment|tenant)[_-]?id|param(eter)?s?\.\w+)(!\w)?\}", re.IGNORECASE
)
_PLACEHOLDER_NAMES = "{accountId}, {experimentId}, {tenantId}, {parameters.NAME} and {SOURCE.field}"
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_FRAMING_HEADERS = ("host", "content-length", "transfer-encoding")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_URL_PUNCTUATION = "%/:?#[]@!$&'()*+,;="
# Servers resolve the last two as path steps even when they are percent-encoded.
UNSAFE_PATH_SEGMENTS = ("", ".", "..")


class UnsafeValue(Exception):
    """The value of the placeholder `name` would change the URL's path."""

    def __init__(self, name: str) -> None:
        self.name = name


class Placeholder(NamedTuple):
    name: str


def as_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, date):
        return str(value)
    if isinstance(value, Decimal) and abs(value.adjusted()) < 1000:
        return f"{value:f}"
    return encode_json(value).decode()


class Text:
    """Plain text with placeholders in it."""

    def __init__(self, parts: list[str | Placeholder]) -> None:
        self._parts = parts
        self.names = [part.name for part in parts if isinstance(part, Placeholder)]

    @classmethod
    def parse(cls, text: str) -> "Text":
        """Braces that are not a placeholder stay as they are, as in a GraphQL query."""
        if _MISSPELT_PARAMETER.search(_PLACEHOLDER.sub("", text)):
            raise ValueError("a parameter's name may have only letters, digits and '_'")
        if _NEARLY_A_PLACEHOLDER.fullmatch(text) and not _PLACEHOLDER.fullmatch(text):
            raise ValueError(f"{text} is not a placeholder. They are {_PLACEHOLDER_NAMES}")
        parts: list[str | Placeholder] = []
        position = 0
        for found in _PLACEHOLDER.finditer(text):
            parts += [text[position : found.start()], Placeholder(found["name"])]
            position = found.end()
        return cls([*parts, text[position:]])

    def render(self, values: Values, escape: Callable[[str], str] = str) -> str:
        text = ""
        for part in self._parts:
            if isinstance(part, str):
                text += part
            else:
                value = values[part.name]
                # Digits need no escaping anywhere, and most templates hold only the account's.
                text += str(value) if type(value) is int else escape(as_text(value))
        return text


class UrlTemplate:
    """A URL whose scheme, host and number of path segments no value can change."""

    def __init__(self, template: str) -> None:
        try:
            url = urlsplit(template)
            is_http = url.scheme in ("http", "https") and url.hostname
            has_placeholder_in_host = "{" in url.netloc
            if not (has_placeholder_in_host or (is_http and url.port != 0)):
                raise ValueError
        except ValueError:
            raise ValueError("must be an http:// or https:// address") from None
        if has_placeholder_in_host:
            raise ValueError("may hold placeholders only in its path and query")
        self._whole = _parse_url_part(template)
        segments = map(_parse_url_part, url.path.split("/"))
        # A segment with the account's digits in it cannot be empty or a dot.
        self._varying_segments = [
            segment for segment in segments if segment.names and "accountId" not in segment.names
        ]
        self.names = self._whole.names

    def render(self, values: Values) -> str:
        self.check(values)
        return self._whole.render(values, _percent_encode)

    def check(self, values: Values) -> None:
        """Raise UnsafeValue. Segments whose values are not all known yet are passed over."""
        for segment in self._varying_segments:
            if not all(name in values for name in segment.names):
                continue
            if unquote(segment.render(values, _percent_encode)) in UNSAFE_PATH_SEGMENTS:
                raise UnsafeValue(segment.names[0])


def _parse_url_part(template: str) -> Text:
    parts: list[str | Placeholder] = []
    try:
        for literal, name, specification, conversion in Formatter().parse(template):
            parts.append(quote(literal, safe=_URL_PUNCTUATION + "{}"))
            if name is None:
                continue
            if specification or conversion not in (None, "s") or not re.fullmatch(_NAME, name):
                raise ValueError
            parts.append(Placeholder(name))
    except ValueError:
        raise ValueError(
            f"may hold only the placeholders {_PLACEHOLDER_NAMES}. Write any other brace twice"
        ) from None
    return Text(parts)


def _percent_encode(text: str) -> str:
    return quote(text, safe="")


class HeadersTemplate:
    """Headers to which no value can add another."""

    def __init__(self, headers: Mapping[str, str]) -> None:
        self._headers = {name: Text.parse(value) for name, value in headers.items()}
        for name, value in headers.items():
            if not _HEADER_NAME.fullmatch(name) or not value.isprintable():
                raise ValueError(f"{name!r} is not a header that can be sent")
            if name.lower() in _FRAMING_HEADERS and self._headers[name].names:
                raise ValueError(f"{name!r} must not hold a placeholder")
        self.names = [name for text in self._headers.values() for name in text.names]

    def render(self, values: Values) -> dict[str, str]:
        return {name: text.render(values, _encode_controls) for name, text in self._headers.items()}


def _encode_controls(text: str) -> str:
    return _CONTROL.sub(lambda found: _percent_encode(found[0]), text)


class BodyTemplate:
    """A JSON document. Values go into its tree and not into its text, so none can alter it."""

    def __init__(self, body: object) -> None:
        try:
            self._tree = _parse_body(body)
            self.names = list(_names_in(self._tree))
            encode_json(self.render(dict.fromkeys(self.names, "")))
        except (TypeError, RecursionError):
            raise ValueError("must be JSON. Put keys such as `on` and `no` in quotes") from None

    def render(self, values: Values) -> Any:
        return _render_body(self._tree, values)


def _parse_body(node: object) -> object:
    if isinstance(node, dict):
        _refuse_unquoted_placeholder(node)
        return {key: _parse_body(inner) for key, inner in node.items()}
    if isinstance(node, list):
        return [_parse_body(inner) for inner in node]
    if not isinstance(node, str):
        return node
    alone = _PLACEHOLDER.fullmatch(node)
    keeps_its_type = alone and not alone["as_text"]
    return Placeholder(alone["name"]) if alone and keeps_its_type else Text.parse(node)


def _refuse_unquoted_placeholder(mapping: dict[Any, Any]) -> None:
    """YAML reads `{accountId}` without quotes as a mapping with one key and no value."""
    if list(mapping.values()) == [None]:
        text = f"{{{next(iter(mapping))}}}"
        if _PLACEHOLDER.fullmatch(text):
            raise ValueError(f'has {text} without quotes. Write "{text}"')


def _names_in(node: object) -> Iterator[str]:
    if isinstance(node, Placeholder):
        yield node.name
    elif isinstance(node, Text):
        yield from node.names
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _names_in(inner)


def _render_body(node: object, values: Values) -> object:
    if isinstance(node, Placeholder):
        return values[node.name]
    if isinstance(node, Text):
        return node.render(values)
    if isinstance(node, dict):
        return {key: _render_body(inner, values) for key, inner in node.items()}
    if isinstance(node, list):
        return [_render_body(inner, values) for inner in node]
    return node
