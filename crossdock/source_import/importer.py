"""The two ways to a `providers:` block. The steps add to one list of notes, its comments."""

import re
from pathlib import Path

from crossdock.source_import.block import write_block
from crossdock.source_import.built_in import guess_reading
from crossdock.source_import.files import read_bytes
from crossdock.source_import.names import one_line
from crossdock.source_import.operations import Operation
from crossdock.source_import.request import Request, write_request
from crossdock.source_import.responses import find_answer
from crossdock.source_import.selection import Reading, reading_of
from crossdock.source_import.shapes import Shape, ShapeFinder
from domain.errors import SetupError
from domain.fetch.settings import BUILT_IN_SOURCES
from domain.fetch.templates import SOURCE_NAME
from domain.formats.json import decode_json


def import_operation(operation: Operation, name: str, url: str | None = None) -> str:
    _check_name(name)
    if not operation.can_be_fetched:
        raise SetupError(
            f"{one_line(operation.route)} cannot be imported. A fetch only reads and may be "
            "retried, so a source uses GET or POST."
        )
    notes = [": ".join(filter(None, [operation.route, operation.summary]))]
    if operation.method == "POST":
        notes.append("A fetch may be retried, so make sure that this POST only reads.")
    answer = find_answer(operation, notes)
    request = write_request(operation, name, url, answer.accept, notes)
    shape = ShapeFinder(operation.document, notes).find(answer.schemas, answer.examples)
    return write_block(name, request, _reading(name, shape, notes), notes)


def import_sample(path: Path, name: str, url: str) -> str:
    _check_name(name)
    sample = decode_json(read_bytes(path), str(path))
    if isinstance(sample, dict) and "paths" in sample and sample.keys() & {"openapi", "swagger"}:
        raise SetupError(f"{path} is an API description, not an answer. Leave out --sample.")
    notes = [
        "These types come from one answer. Add any key that it lacks, and make a BigInt a Decimal "
        "if it can have a fraction."
    ]
    if not re.search(r"\{accountId(!s)?\}", url):
        notes.append("url has no {accountId}, so every account gets the same answer.")
    shape = ShapeFinder(None, notes).find([], [sample])
    return write_block(name, Request(url), _reading(name, shape, notes), notes)


def _reading(name: str, shape: Shape, notes: list[str]) -> Reading:
    if name in BUILT_IN_SOURCES:
        return guess_reading(name, shape, notes)
    return reading_of(shape, notes)


def _check_name(name: str) -> None:
    if not (SOURCE_NAME.fullmatch(name) and len(name) <= 64):
        raise SetupError(
            "--name must be up to 64 capitals, digits and '_', such as LOYALTY or CREDIT_CHECK"
        )
