"""Copies an uploaded file's rows into a dataset.

A thread parses the file and writes it as COPY text, while PostgreSQL stores the text that came
before. With both at work at once, an upload takes about as long as the slower of the two.
"""

from collections.abc import AsyncIterator, Generator, Sequence
from contextlib import aclosing, closing

import asyncpg

from domain.concurrency.read_ahead import read_ahead
from domain.errors import InvalidInput
from domain.formats.tables import Batch
from domain.powerfill.uploads import Upload
from persistence.copy_text import as_copy_text, rows_of_copy_text
from persistence.database import Connection
from persistence.powerfill.datasets import BULK_SECONDS, SQL, quoted_table
from persistence.queries import fill, ordered_values, quoted

_ROWS_PER_PIECE = 10_000
# A statement for each piece would keep PostgreSQL waiting between them. One for the whole file
# would mean holding all its text in memory, in case a key is a repeat and must be found.
_PIECES_PER_STATEMENT = 10


async def copy_rows(
    connection: Connection,
    table: Upload,
    batches: Generator[Batch, None, None],
    *,
    dataset_id: int,
    tenant: str,
) -> int:
    """Store the rows and return their number, or raise InvalidInput for a repeated key."""
    columns = ["dataset_id", "tenant_id", "source_row", *(column.name for column in table.columns)]
    row_count = 0
    async with aclosing(read_ahead(_pieces(batches, [str(dataset_id), tenant]))) as pieces:
        while first_piece := await anext(pieces, None):
            sent: list[bytes] = []
            try:
                # This is a savepoint, so that the earlier rows can still be read after an error.
                async with connection.transaction():
                    await connection.copy_to_table(
                        f"pfill_{table.name}",
                        source=_text_of_one_statement(first_piece, pieces, sent),
                        columns=columns,
                        timeout=BULK_SECONDS,
                    )
            except asyncpg.UniqueViolationError:
                raise await _repeated_key_error(connection, dataset_id, table, sent) from None
            row_count += sum(piece.count(b"\n") for piece in sent)
    return row_count


def _pieces(
    batches: Generator[Batch, None, None], constants: Sequence[str]
) -> Generator[bytes, None, None]:
    texts, row_count = [], 0
    with closing(batches):
        for batch in batches:
            texts.append(as_copy_text(constants, batch))
            row_count += len(batch.lines)
            if row_count >= _ROWS_PER_PIECE:
                yield b"".join(texts)
                texts, row_count = [], 0
    if texts:
        yield b"".join(texts)


async def _text_of_one_statement(
    first: bytes, others: AsyncIterator[bytes], sent: list[bytes]
) -> AsyncIterator[bytes]:
    for number in range(_PIECES_PER_STATEMENT):
        piece = await anext(others, None) if number else first
        if piece is None:
            return
        sent.append(piece)
        yield piece


async def _repeated_key_error(
    connection: Connection, dataset_id: int, table: Upload, sent: list[bytes]
) -> InvalidInput:
    """Name the first row that was sent whose key is in an earlier row, sent or stored."""
    key_columns = [column.name for column in table.key]
    numbered_keys = [
        (int(number), tuple(values[: len(key_columns)]))
        for piece in sent
        for _dataset, _tenant, number, *values in rows_of_copy_text(piece)
    ]
    sql = fill(
        SQL.stored_keys.sql,
        table=quoted_table(table.name),
        key_columns=quoted(*key_columns),
        first_key_column=quoted(key_columns[0]),
    )
    values = ordered_values(
        SQL.stored_keys,
        dataset_id=dataset_id,
        first_key_values={key[0] for _, key in numbered_keys},
    )
    first_row_with = {tuple(key): number for number, *key in await connection.fetch(sql, *values)}
    for number, key in numbered_keys:
        if key in first_row_with:
            return table.repeated_key_error(key, number, first_row_with[key])
        first_row_with[key] = number
    raise RuntimeError(f"PostgreSQL refused a repeated key in {table.name}, but none was found")
