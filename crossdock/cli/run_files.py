"""Finds the tables of a PowerFill run, in a folder's files or in a workbook's sheets."""

import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from adapters.tables import header_in, is_named_for, sheet_names_in
from crossdock.cli.display import naming_file_in_errors
from crossdock.cli.run_layout import LAYOUT_NAMES, RunLayout
from domain.errors import InvalidInput, SetupError
from domain.formats.read_options import ReadOptions
from domain.formats.tables import Column
from domain.powerfill.uploads import UPLOADS

# What may follow a table's name: `.csv.gz` does, but `.backup.csv` and `.csv.bak` do not.
_ENDINGS = re.compile(
    r"(?:\.(?:csv|tsv|txt|dat|psv|xls[xmb]?|html?|xml|tar|gz|gzip|zip|bz2|xz|zst|7z|rar|gpg|pgp))*"
)
_TABLES = ", ".join(UPLOADS)


class TableFile(NamedTuple):
    """Where one table is, and how to read it."""

    path: Path
    options: ReadOptions = ReadOptions()


def find_tables(source: Path, layouts: Sequence[RunLayout]) -> dict[str, TableFile]:
    """Each of `layouts` wins over those before it."""
    options = dict.fromkeys(UPLOADS, ReadOptions())
    for layout in layouts:
        options = {name: options[name].overridden_by(layout.options_for(name)) for name in UPLOADS}
    if source.is_dir():
        paths = _in_folder(source, {t: n for each in layouts for t, n in each.file_names.items()})
        files = {name: TableFile(path, options[name]) for name, path in paths.items()}
    else:
        with naming_file_in_errors(source):
            files = _in_one_file(source, options)
    for layout in layouts:
        for column, header in layout.for_all.columns.items():
            others = [name for name in files if column not in _own_headers(layout, name)]
            for name in _tables_with_header({name: files[name] for name in others}, column, header):
                given = files[name].options.overridden_by(ReadOptions({column: header}))
                files[name] = TableFile(files[name].path, given)
    return files


def _own_headers(layout: RunLayout, table: str) -> list[str]:
    return list(layout.options_for(table).columns)


def _in_folder(folder: Path, file_names: dict[str, str]) -> dict[str, Path]:
    found = {table: folder / name for table, name in file_names.items()}
    # File managers and spreadsheets leave hidden files behind.
    paths = [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "~$"))
        and path.name not in LAYOUT_NAMES
        and path not in found.values()
    ]
    for table in UPLOADS:
        # A plain file wins over its compressed copy, which is often left beside it.
        named = [path for path in paths if _has_exact_name(path, table)] or [
            path for path in paths if _is_file_for(path, table)
        ]
        if table in found or not named:
            continue
        if len(named) > 1:
            raise SetupError(f"Both {named[0].name} and {named[1].name} are {table}. Remove one.")
        found[table] = named[0]
    for path in paths:
        if path not in found.values():
            twin = next((file for table, file in found.items() if _is_file_for(path, table)), None)
            reason = f"{twin.name} is read instead" if twin else "no table has that name"
            print(f"{path.name}: ignored, since {reason}", file=sys.stderr)
    if not found:
        raise SetupError(
            f"{folder} has no file named after a table: {_TABLES}. Give a workbook's own path, or "
            "name each table's `file` in layout.yaml."
        )
    return found


def _has_exact_name(path: Path, table: str) -> bool:
    return re.sub(r"[\s_-]", "", path.stem.lower()) == table.replace("_", "")


def _is_file_for(path: Path, table: str) -> bool:
    name, dot, endings = path.name.lower().partition(".")
    return path.is_file() and is_named_for(name, table) and bool(_ENDINGS.fullmatch(dot + endings))


def _in_one_file(path: Path, options: dict[str, ReadOptions]) -> dict[str, TableFile]:
    sheets = sheet_names_in(path, options["loans"].encoding) or []
    sheet_of = {table: given.sheet for table, given in options.items() if given.sheet}
    if len(sheet_of) == len(UPLOADS) and len(set(sheet_of.values())) == 1:
        # One sheet was given for all tables, so only the file's name can say which table it is.
        sheets, sheet_of = [], {}
    for table in UPLOADS:
        named = [sheet for sheet in sheets if is_named_for(sheet, table)]
        if len(named) > 1 and table not in sheet_of:
            raise InvalidInput(
                f"The sheets {named[0]!r} and {named[1]!r} are both {table}; "
                f"choose one with --sheet {table}=NAME"
            )
        if named:
            sheet_of.setdefault(table, named[0])
    if not sheet_of:
        for table in UPLOADS:
            if _is_file_for(path, table):
                return {table: TableFile(path, options[table])}
        raise InvalidInput(
            f"Neither the file nor a sheet of it is named after a table: {_TABLES}. Give a folder "
            "of such files, or name each table's sheet, as in --sheet loans=Sheet1"
        )
    for sheet in sheets:
        if sheet.casefold() not in map(str.casefold, sheet_of.values()):
            print(
                f"{path.name}: ignored the sheet {sheet!r}, since no table has that name",
                file=sys.stderr,
            )
    return {
        table: TableFile(path, replace(options[table], sheet=sheet))
        for table, sheet in sheet_of.items()
    }


def _tables_with_header(files: dict[str, TableFile], column: str, header: str) -> list[str]:
    """The tables that a header is meant for, when it was given without a table's name.

    Files from different systems name one column differently, so it is meant for those that have
    it. If none has, it is a mistake, and the reader's refusal lists the headers that there are.
    """
    tables = [name for name in files if any(each.name == column for each in UPLOADS[name].columns)]
    return [name for name in tables if _has_header(name, files[name], column, header)] or tables


def _has_header(table: str, file: TableFile, column: str, header: str) -> bool:
    wanted = replace(UPLOADS[table].wanted, columns=[Column(column, required=True)])
    try:
        header_in(file.path, wanted, replace(file.options, columns={column: header}))
    except InvalidInput:
        return False
    return True
