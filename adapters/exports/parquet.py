"""Writes a source's CSV as a Parquet file, one row group at a time."""

import asyncio
import io
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import IO, Any, TypeVar

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from adapters.exports.parquet_types import ParquetColumn
from domain.exports.models import ExportFailed, SourceColumn
from domain.exports.ports import Write

T = TypeVar("T")

# This much CSV makes one row group. The memory that a file takes is a few times as much.
BLOCK_BYTES = 4 * 1024 * 1024
_SPOOL_CODEC = "lz4"

# Arrow's own allocator keeps what each thread has freed, which doubles a worker's memory.
pa.set_memory_pool(pa.system_memory_pool())


class ParquetEncoder:
    """The FileEncoder for Parquet. Always call `close` last.

    If every column's type is known from the start, each block of rows goes straight out. A plain
    `numeric` column's scale is known only after its last value, so then the blocks wait,
    compressed, in a temporary file.
    """

    keeps_types = True

    def __init__(self, write: Write) -> None:
        self._write = write
        self._columns: list[ParquetColumn] = []
        self._block = bytearray()
        self._output = _Output()
        self._writer: pyarrow.parquet.ParquetWriter | None = None
        self._spool: IO[bytes] | None = None
        # The size of each block in the spool, compressed and whole.
        self._spooled_sizes: list[tuple[int, int]] = []
        self._open_files = ExitStack()
        # A cancelled task's thread runs on, and `close` must wait for it.
        self._in_use = threading.Lock()
        self._is_closed = False

    def describe(self, columns: Sequence[SourceColumn]) -> None:
        names = _distinct([column.name for column in columns])
        self._columns = list(map(ParquetColumn, names, columns))

    async def write(self, rows: bytes) -> None:
        self._block += rows
        if len(self._block) >= BLOCK_BYTES and _ends_with_a_whole_row(self._block):
            await self._take_block()

    async def finish(self) -> None:
        if self._block:
            await self._take_block()
        if self._spool:
            self._spool.seek(0)
        for sizes in self._spooled_sizes:
            await self._in_thread(self._encode_spooled, sizes)
        await self._in_thread(lambda _: self._open_writer().close(), None)

    def close(self) -> None:
        with self._in_use:
            self._is_closed = True
            self._open_files.close()

    async def _take_block(self) -> None:
        block, self._block = self._block, bytearray()
        must_wait = any(column.needs_measuring for column in self._columns)
        await self._in_thread(self._measure_and_spool if must_wait else self._encode, block)

    async def _in_thread(self, step: Callable[[T], None], argument: T) -> None:
        """Run one step off the event loop, and send on the bytes that it made."""

        def run() -> None:
            with self._in_use:
                if not self._is_closed:
                    step(argument)

        try:
            await asyncio.to_thread(run)
        except OSError as error:
            raise ExportFailed(
                f"Parquet's temporary file failed: {error.strerror}. Check the worker's TMPDIR"
            ) from None
        if made := self._output.take():
            await self._write(made)

    def _measure_and_spool(self, block: bytearray) -> None:
        for column, texts in zip(self._columns, self._parse(block), strict=True):
            if column.needs_measuring:
                column.measure(texts)
        if self._spool is None:
            self._spool = self._open_files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        compressed = pa.compress(pa.py_buffer(block), _SPOOL_CODEC, asbytes=True)
        self._spool.write(compressed)
        self._spool.flush()
        self._spooled_sizes.append((len(compressed), len(block)))

    def _encode_spooled(self, sizes: tuple[int, int]) -> None:
        assert self._spool
        compressed_size, size = sizes
        compressed = self._spool.read(compressed_size)
        self._encode(pa.decompress(compressed, size, _SPOOL_CODEC, asbytes=True))

    def _encode(self, block: bytes | bytearray) -> None:
        writer = self._open_writer()
        arrays = list(map(ParquetColumn.convert, self._columns, self._parse(block)))
        writer.write_table(pa.Table.from_arrays(arrays, schema=writer.schema))

    def _open_writer(self) -> pyarrow.parquet.ParquetWriter:
        if self._writer is None:
            schema = pa.schema([(column.name, column.arrow_type) for column in self._columns])
            self._writer = pyarrow.parquet.ParquetWriter(self._output, schema)
            self._open_files.callback(self._writer.close)
        return self._writer

    def _parse(self, block: bytes | bytearray) -> list[Any]:
        """Return each column as text. An empty field is null, and `""` is empty text."""
        names = [f"c{position}" for position in range(len(self._columns))]
        # With a header first, a byte-order mark that starts a value is not taken for the file's.
        data = f"{','.join(names)}\n".encode() + block
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
        return list(table.columns)


class _Output(io.RawIOBase):
    """Collects what the Parquet writer writes, until it is taken."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(self._pieces[-1])

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def _ends_with_a_whole_row(block: bytearray) -> bool:
    return block.endswith(b"\n") and block.count(b'"') % 2 == 0


def _distinct(names: Sequence[str]) -> list[str]:
    """Readers refuse a file in which two columns share a name, so the second `a` becomes `a_2`."""
    taken = set(names)
    seen: set[str] = set()
    distinct = []
    for name in names:
        chosen, number = name, 1
        while chosen in seen or (chosen != name and chosen in taken):
            number += 1
            chosen = f"{name}_{number}"
        seen.add(chosen)
        distinct.append(chosen)
    return distinct
