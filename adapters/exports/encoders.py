"""The formats of an exported file."""

import asyncio
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from importlib.util import find_spec

from domain.exports.models import ExportFailed, FileFormat, SourceColumn
from domain.exports.ports import FileEncoder, Write

_GZIP_LEVEL = 4  # Higher levels take twice the time, to save a few percent.
_GZIP_CONTAINER = 16 + zlib.MAX_WBITS
_COMPRESSED_AT_ONCE = 1024 * 1024


def installed_formats() -> list[FileFormat]:
    has_pyarrow = find_spec("pyarrow") is not None
    return [each for each in FileFormat if has_pyarrow or each is not FileFormat.PARQUET]


@contextmanager
def open_encoder(file_format: FileFormat, write: Write) -> Iterator[FileEncoder]:
    if file_format is FileFormat.CSV:
        yield CsvEncoder(write)
    elif file_format is FileFormat.CSV_GZ:
        yield GzipEncoder(write)
    elif file_format in installed_formats():
        from adapters.exports.parquet import ParquetEncoder

        with closing(ParquetEncoder(write)) as encoder:
            yield encoder
    else:
        # Another worker may have it, so the input is tried again.
        raise ExportFailed("This worker cannot write Parquet. Install crossdock[parquet] for it")


class CsvEncoder:
    """Passes the source's CSV on as it is."""

    keeps_types = False

    def __init__(self, write: Write) -> None:
        self._write = write

    def describe(self, columns: Sequence[SourceColumn]) -> None:
        """CSV has no types, and its header comes with the rows."""

    async def write(self, rows: bytes) -> None:
        await self._write(rows)

    async def finish(self) -> None:
        """Nothing is held back."""


class GzipEncoder(CsvEncoder):
    """Compresses the CSV, in a thread, so that leases are renewed meanwhile."""

    def __init__(self, write: Write) -> None:
        super().__init__(write)
        self._compressor = zlib.compressobj(_GZIP_LEVEL, wbits=_GZIP_CONTAINER)
        self._waiting = bytearray()

    async def write(self, rows: bytes) -> None:
        self._waiting += rows
        if len(self._waiting) >= _COMPRESSED_AT_ONCE:
            await self._compress_waiting()

    async def finish(self) -> None:
        await self._compress_waiting()
        await self._write(self._compressor.flush())

    async def _compress_waiting(self) -> None:
        rows, self._waiting = self._waiting, bytearray()
        await self._write(await asyncio.to_thread(self._compressor.compress, rows))
