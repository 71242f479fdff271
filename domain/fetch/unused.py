"""Finds what an answer holds that no field takes.

`select` can move a value anywhere, so the way to know is to try: a key is unused if the answer
reads the same without it.
"""

from collections.abc import Iterator

from domain.fetch.answers import AnswerReader
from domain.providers.errors import ProviderError

# The keys on the way to a value. None stands for every item of a list.
Path = tuple[str | None, ...]

_MAX_DEPTH = 12


def unused_paths(reader: AnswerReader, answer: object) -> list[str]:
    """Paths such as `results[].address.city`. If nothing could be read, the answer's own keys."""
    reading = _read(reader, answer)
    if reading is None:
        return [_spell(path) for path in _keys_below([answer], ())]
    return [_spell(path) for path in _unused_below(reader, answer, reading, ())]


def _unused_below(
    reader: AnswerReader, answer: object, reading: object, parent: Path
) -> Iterator[Path]:
    for path in _keys_below(_values_at(answer, parent), parent):
        if _read(reader, _without(answer, path)) == reading:
            yield path
        elif len(path) < _MAX_DEPTH:
            yield from _unused_below(reader, answer, reading, path)


def _read(reader: AnswerReader, answer: object) -> object:
    try:
        return reader.read(answer)
    except ProviderError:
        return None


def _keys_below(values: list[object], parent: Path) -> list[Path]:
    """The keys that hold something, in these objects and in the objects of these lists."""
    paths = [
        (*parent, key)
        for value in values
        if isinstance(value, dict)
        for key, inner in value.items()
        if inner is not None
    ]
    items = [item for value in values if isinstance(value, list) for item in value]
    if items and len(parent) < _MAX_DEPTH:
        paths += _keys_below(items, (*parent, None))
    return list(dict.fromkeys(paths))


def _values_at(answer: object, path: Path) -> list[object]:
    values = [answer]
    for key in path:
        if key is None:
            values = [item for value in values if isinstance(value, list) for item in value]
        else:
            values = [value.get(key) for value in values if isinstance(value, dict)]
    return values


def _without(value: object, path: Path) -> object:
    key, rest = path[0], path[1:]
    if key is None and isinstance(value, list):
        return [_without(item, rest) for item in value]
    if not (isinstance(value, dict) and key in value):
        return value
    if rest:
        return {**value, key: _without(value[key], rest)}
    return {name: inner for name, inner in value.items() if name != key}


def _spell(path: Path) -> str:
    steps = (
        "[]" if key is None else f".{key if key.isprintable() else ascii(key)}" for key in path
    )
    return "".join(steps).removeprefix(".")
