"""Tells a table that has no rows from a file whose rows could not be found."""

from contextlib import closing
from itertools import islice

from adapters.tables.cells import quote, trim
from adapters.tables.names import comparable_name
from adapters.tables.numbers import number_readings
from adapters.tables.table import Table
from adapters.tables.totals import totals_label
from domain.errors import InvalidInput

_CHUNKS_SEARCHED = 3


def check_truly_empty(table: Table) -> None:
    """Refuse a file that gave no rows, if its data is in it somewhere else."""
    header = table.header
    wanted = {comparable_name(column.name) for column in table.columns}
    for position, name in enumerate(header.names):
        if position in table.positions.values():
            continue
        # Without line ends, the last name runs into the first value: `trade_idL1`.
        is_run_together = any(map(str.isdigit, name)) and comparable_name(name).startswith(
            tuple(wanted)
        )
        if header.line and (number_readings(name) or is_run_together):
            raise InvalidInput(
                f"Row {header.line}: the header holds the value {quote(name)}, and no row follows. "
                "The line ends may have been lost; with curl, send the file by --data-binary"
            )
    with closing(table.chunks()) as chunks:
        for chunk in islice(chunks, _CHUNKS_SEARCHED):
            for line, cells in zip(*chunk, strict=True):
                if line != header.line and _looks_like_data(line, list(map(trim, cells)), table):
                    raise InvalidInput(
                        f"No row could be read as data, though row {line} is not empty. Put the "
                        "rows below the header, with the same delimiter, or remove that row"
                    )


def _looks_like_data(line: int, cells: list[str], table: Table) -> bool:
    filled = [cell for cell in cells if cell]
    if not filled or totals_label(cells, table, ()) or cells == table.header.names:
        return False
    if line > table.header.line and any(filled[0].count(other) > 1 for other in ";\t|"):
        return True
    is_label = filled[0].endswith(":")
    return (
        len(filled) >= max(len(table.positions), 2)
        and not is_label
        and (line > table.header.line or any(map(number_readings, filled)))
    )
