"""Turns a command's flags and its layout file into ReadOptions. A flag wins over the file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from crossdock.cli.display import naming_file_in_errors
from domain.errors import InvalidInput, SetupError
from domain.formats.read_options import SINGLE_OPTIONS, ReadOptions

# A layout may spell an option as its flag does.
_OTHER_SPELLINGS = {
    "column": "columns",
    "header-row": "headerRow",
    "last-row": "lastRow",
    "keep-all": "keepAll",
}
_KEEPING = ("keep", "keepAll")


def options_from_flags(
    layout: Path | None,
    columns: Iterable[str] | None,
    *,
    may_keep: bool = False,
    **flags: str | None,
) -> ReadOptions:
    """`flags` are named as in a layout file."""
    given = {name: value for name, value in flags.items() if value is not None}
    options = replace(ReadOptions.from_parameters(given), columns=column_flags(columns))
    if layout is None:
        return options
    with naming_file_in_errors(layout):
        return options_in_layout(read_layout(layout), may_keep=may_keep).overridden_by(options)


def column_flags(flags: Iterable[str] | None) -> dict[str, str]:
    headers: dict[str, str] = {}
    for flag in flags or ():
        name, _, header = flag.partition("=")
        if not (name.strip() and header.strip()):
            raise SetupError(f"--column takes NAME=HEADER, as in 'price=Last Sale', not {flag!r}")
        if headers.setdefault(name.strip(), header) != header:
            raise SetupError(f"--column gives two headers for {name!r}. Give one.")
    return headers


def read_layout(path: Path) -> dict[str, Any]:
    try:
        # This loader leaves every value as text, so a header such as `No` or `007` stays itself.
        tree = yaml.load(path.read_bytes(), Loader=yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InvalidInput(f"This is not YAML in UTF-8: {' '.join(str(error).split())}") from None
    return as_mapping(tree, "A layout")


def as_mapping(value: object, what: str) -> dict[str, Any]:
    if value and not isinstance(value, dict):
        raise InvalidInput(f"{what} must be a mapping, with lines such as `name: value`")
    return dict(value) if isinstance(value, dict) else {}


def options_in_layout(layout: Mapping[str, Any], *, may_keep: bool = False) -> ReadOptions:
    layout = {_OTHER_SPELLINGS.get(name, name): value for name, value in layout.items()}
    known = ("columns", *SINGLE_OPTIONS, *(_KEEPING if may_keep else ()))
    for name in layout:
        if name not in known:
            raise InvalidInput(f"{name!r} is not an option. The options are: {', '.join(known)}")
    single = {name: as_text(layout[name], name) for name in SINGLE_OPTIONS if name in layout}
    columns = as_mapping(layout.get("columns"), "columns")
    keep = layout.get("keep") or []
    keep_all = as_text(layout.get("keepAll", "false"), "keepAll").lower()
    if keep_all not in ("true", "false"):
        raise InvalidInput("keepAll must be true or false")
    return replace(
        ReadOptions.from_parameters(single),
        columns={name: as_text(header, f"columns.{name}") for name, header in columns.items()},
        keep=tuple(as_text(each, "keep") for each in (keep if isinstance(keep, list) else [keep])),
        keep_all=keep_all == "true",
    )


def as_text(value: object, what: str) -> str:
    if not (isinstance(value, str) and value):
        raise InvalidInput(f"{what} must be text. Put quotes around one that starts with # or [")
    return value
