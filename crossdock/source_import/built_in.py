"""Guesses the `select` of CDS, CRO or EXPERIMENT, whose fields the contract fixes."""

from collections import deque
from collections.abc import Iterator

from crossdock.source_import.names import jmespath_key, loose
from crossdock.source_import.selection import Reading, multiselect
from crossdock.source_import.shapes import Shape
from domain.fetch.fields import CUSTOMER_DATA, EXPERIMENT_DATA, Field, ListType, Scalar

# What providers call each field if not by our name, the likeliest first.
_OTHER_NAMES = {
    "accountId": ("customerid", "userid", "memberid", "id"),
    "localeCode": ("locale", "languagecode", "language"),
    "countryCode": ("country",),
    "jurisdictionalCode": ("jurisdictioncode", "jurisdiction"),
    "programme": ("program", "programmename", "programname"),
    "initiatives": ("campaigns", "promotions", "tags"),
    "id": ("experimentid", "experimentkey", "flagkey", "key", "experiment"),
    "variant": ("variantkey", "variation", "treatment", "bucket"),
}
_LABELS = ("code", "name", "key", "id")
_WRAPPERS = ("results", "items", "data", "value", "records", "content")


def guess_reading(source: str, answer: Shape, notes: list[str]) -> Reading:
    fields = (EXPERIMENT_DATA if source == "EXPERIMENT" else CUSTOMER_DATA).fields
    record, shape = _record_in(answer)
    found = {field.name: path for field in fields if (path := _best_path(field, shape))}
    notes.append(
        f"The fields of {source} are fixed, so select is a guess from the names. Check it."
    )
    if missing := [field.name for field in fields if field.name not in found]:
        notes.append(f"Nothing was found for {', '.join(missing)}. Point to them in select.")
    select = multiselect(found or {field.name: field.name for field in fields})
    return Reading(None, f"{record}.{select}" if record else select)


def _record_in(answer: Shape) -> tuple[str, Shape]:
    """A search's first result, if the answer is one. An empty search is then "not found"."""
    if answer.item:
        return "[0]", answer.item
    lists = {key: inner.item for key, inner in answer.properties.items() if inner.item}
    for key, item in lists.items():
        if item.properties and (loose(key) in _WRAPPERS or len(answer.properties) == 1):
            return f"{jmespath_key(key)}[0]", item
    return "", answer


def _best_path(field: Field, record: Shape) -> str | None:
    for name in (loose(field.name), *_OTHER_NAMES[field.name]):
        for key, path, shape in _values_in(record):
            if loose(key) == name and (fitting := _fitting_path(field, key, path, shape)):
                return fitting
    return None


def _fitting_path(field: Field, key: str, path: str, shape: Shape) -> str | None:
    if field.type is Scalar.BIG_INT:
        # Any other id that is text, or that is deep in the answer, is unlikely to be ours.
        is_number = shape.scalar in (Scalar.INT, Scalar.BIG_INT) and path.count(".") <= 1
        return path if is_number or loose(key) == loose(field.name) else None
    if isinstance(field.type, ListType):
        if shape.item is None:
            return None
        path, shape = f"{path}[*]", shape.item
    if shape.properties:
        label = next((each for each in _LABELS if each in shape.properties), None)
        return label and f"{path}.{label}"
    return None if shape.item else path


def _values_in(record: Shape) -> Iterator[tuple[str, str, Shape]]:
    """The key, JMESPath and shape of each value outside lists, the outermost first."""
    pending = deque([("", record)])
    while pending:
        prefix, holder = pending.popleft()
        for key, shape in holder.properties.items():
            path = prefix + jmespath_key(key)
            yield key, path, shape
            pending.append((f"{path}.", shape))
