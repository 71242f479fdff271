"""Writes the `fields` and `select` of a new source, from the shape of its answer."""

from textwrap import indent
from typing import Any, NamedTuple

from crossdock.source_import.names import Names, jmespath_key
from crossdock.source_import.shapes import Shape

_WHOLE_OBJECT = "asJson"


class Reading(NamedTuple):
    """How an answer is read. `select` is None if the provider's own names will do."""

    fields: Any
    select: str | None


def reading_of(answer: Shape, notes: list[str]) -> Reading:
    if _allows_more_keys(answer):
        notes.append(
            f"{_WHOLE_OBJECT} holds the whole of an object that may have keys which are not listed."
        )
    fields, select = _read(answer, "@", is_kept_whole=False)
    if answer.properties:
        return Reading(fields, select)
    name = "items" if answer.item else "value"
    return Reading({name: fields}, multiselect({name: select or "@"}))


def multiselect(expressions: dict[str, str]) -> str:
    pairs = [f"{name}: {expression}" for name, expression in expressions.items()]
    line = ", ".join(pairs)
    if len(line) <= 70 and "\n" not in line:
        return f"{{{line}}}"
    return "{\n" + indent(",\n".join(pairs), "  ") + "\n}"


def _read(shape: Shape, subject: str, is_kept_whole: bool) -> Reading:
    """`subject` is the JMESPath of the value. `is_kept_whole` says that an object around it
    already has a copy as JSON."""
    if shape.properties:
        return _read_object(shape, subject, is_kept_whole)
    if shape.item is None:
        return Reading(shape.scalar.value, None)
    fields, select = _read(shape.item, "@", is_kept_whole)
    # `[*]` would drop null items. `map` keeps them, but fails if the list itself is missing.
    return Reading([fields], select and f"{subject} && map(&{select}, {subject})")


def _read_object(shape: Shape, subject: str, is_kept_whole: bool) -> Reading:
    names = Names(shape.properties)
    fields, expressions = {}, {}
    for key, inner in shape.properties.items():
        name, path = names.of(key), jmespath_key(key)
        fields[name], select = _read(inner, path, is_kept_whole or shape.allows_more_keys)
        expressions[name] = select or path
    if shape.allows_more_keys and not is_kept_whole:
        name = names.new(_WHOLE_OBJECT)
        fields[name], expressions[name] = "JSON", "@"
    if all(name == expression for name, expression in expressions.items()):
        return Reading(fields, None)
    return Reading(fields, ("" if subject == "@" else f"{subject}.") + multiselect(expressions))


def _allows_more_keys(shape: Shape) -> bool:
    inner = [shape.item] if shape.item else shape.properties.values()
    return shape.allows_more_keys or any(map(_allows_more_keys, inner))
