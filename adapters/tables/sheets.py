"""Chooses the sheet of a workbook that holds the table."""

import re
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import islice

from adapters.tables.cells import Chunk, Chunks, Sheet, quote
from adapters.tables.header import Header, best_header, find_header
from adapters.tables.header_refusals import listed, require_usable
from adapters.tables.names import comparable_name
from adapters.tables.table import Table
from domain.errors import InvalidInput
from domain.formats.read_options import ReadOptions
from domain.formats.tables import WantedTable

_CHUNK_ROWS = 500
_FIX = "choose one with --sheet NAME (?sheet= in an upload)"


def choose_sheet(sheets: Sequence[Sheet], wanted: WantedTable, options: ReadOptions) -> Table:
    """A name settles which sheet it is. The number of matching columns never does."""
    if options.sheet is not None:
        sheets = [_sheet_called(options.sheet, sheets)]
    elif not (sheets := [sheet for sheet in sheets if not sheet.hidden]):
        raise InvalidInput(f"The workbook has no visible sheet; {_FIX}")
    headers = {sheet: find_header(_chunks(sheet), wanted.columns, options) for sheet in sheets}
    sheet = sheets[0] if len(sheets) == 1 else _only_candidate(headers, wanted)
    header = require_usable(headers[sheet], wanted.columns, options, sheet.name)
    return Table(partial(_chunks, sheet), header, wanted.columns, options, sheet=sheet.name)


def is_named_for(name: str, table: str) -> bool:
    """Case, spacing and a plural do not count: `Pool Candidate` is named for pool_candidates."""
    return comparable_name(name).removesuffix("s") == comparable_name(table).removesuffix("s")


def _sheet_called(name: str, sheets: Sequence[Sheet]) -> Sheet:
    found = [sheet for sheet in sheets if sheet.name == name] or [
        sheet for sheet in sheets if sheet.name.casefold().split() == name.casefold().split()
    ]
    if len(found) != 1:
        raise InvalidInput(f"No sheet is called {quote(name)}; the sheets are {_names(sheets)}")
    return found[0]


def _only_candidate(headers: dict[Sheet, Header | None], wanted: WantedTable) -> Sheet:
    """The one sheet that can be meant. Its header may still turn out to lack a column."""
    complete = {sheet: header for sheet, header in headers.items() if header and header.complete}
    named = [
        sheet
        for sheet in headers
        if any(is_named_for(sheet.name, table) for table in wanted.sheet_names)
        # Where tables share columns, another sheet must not stand in for a faulty one.
        and (sheet in complete or wanted.other_tables)
    ]
    if len(named) == 1:
        return named[0]
    if not complete:
        best = best_header(headers.values())
        return next(sheet for sheet, header in headers.items() if header is best)
    candidates = [sheet for sheet in complete if not _is_for_another_table(sheet, wanted)]
    if not candidates:
        raise InvalidInput(
            f"No sheet is named for {wanted.sheet_names[0]}, and those with its columns are named "
            f"for other tables: {_names(list(complete))}; {_FIX}"
        )
    # Each test sets aside sheets that only resemble the table, unless that would leave none.
    for is_likely in (
        lambda sheet: not complete[sheet].is_label,
        lambda sheet: _has_rows_below(sheet, complete[sheet].line),
        lambda sheet: complete[sheet].is_complete_without_guesses(wanted.columns),
    ):
        candidates = list(filter(is_likely, candidates)) or candidates
    if len(candidates) > 1:
        raise InvalidInput(f"Several sheets could be the table: {_names(candidates)}; {_FIX}")
    return candidates[0]


def _is_for_another_table(sheet: Sheet, wanted: WantedTable) -> bool:
    words = f" {' '.join(re.findall(r'[a-z]+', sheet.name.lower()))} "

    def mentions(table: str) -> bool:
        return is_named_for(sheet.name, table) or f" {table.replace('_', ' ')} " in words

    return any(map(mentions, wanted.other_tables)) and not any(map(mentions, wanted.sheet_names))


def _has_rows_below(sheet: Sheet, header_line: int) -> bool:
    with closing(sheet.rows()) as rows:
        return any(line > header_line for line, _ in rows)


def _names(sheets: Sequence[Sheet]) -> str:
    return listed([sheet.name for sheet in sheets])


def _chunks(sheet: Sheet) -> Chunks:
    with closing(sheet.rows()) as rows:
        while numbered := list(islice(rows, _CHUNK_ROWS)):
            yield Chunk([line for line, _ in numbered], [cells for _, cells in numbered])
