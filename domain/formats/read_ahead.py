"""Reads a table in a thread, one step ahead of the code that stores it."""

import asyncio
from collections.abc import AsyncGenerator, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

from domain.formats.tables import Batch

# Each step costs a few round trips to the database, and is held in memory twice.
_ROWS_PER_STEP = 20_000


async def read_ahead(batches: Generator[Batch, None, None]) -> AsyncGenerator[Batch, None]:
    """Yield the rows in large batches, and close `batches` at the end.

    Parsing blocks, so a thread does it while the server goes on serving. The next batch is parsed
    while the caller stores this one, which lets Python and PostgreSQL work at the same time.
    """
    thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="read-table")
    try:
        upcoming = thread.submit(_next_step, batches)
        while batch := await asyncio.wrap_future(upcoming):
            upcoming = thread.submit(_next_step, batches)
            yield batch
    finally:
        # A generator cannot be closed while it runs, so this queues behind any step under way.
        thread.submit(batches.close)
        thread.shutdown(wait=False)


def _next_step(batches: Iterator[Batch]) -> Batch | None:
    parts: list[Batch] = []
    lines: list[int] = []
    for part in batches:
        parts.append(part)
        lines += part.lines
        if len(lines) >= _ROWS_PER_STEP:
            break
    if not lines:
        return None
    pieces_by_column = zip(*(part.columns for part in parts), strict=True)
    return Batch(lines, [list(chain.from_iterable(pieces)) for pieces in pieces_by_column])
