"""A report's body as an Excel workbook."""

import asyncio
import json
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from tempfile import TemporaryFile

from domain.errors import InvalidInput
from domain.formats.json import encode_json
from domain.powerfill.report_types import Report, Row
from rest_compat.powerfill.bodies import ReportBody

MAX_ROWS = 1_048_575  # A sheet has one more, which the header takes.
# Each busy thread takes turns with the event loop, so further workbooks wait for one of these.
_THREADS = ThreadPoolExecutor(max_workers=2, thread_name_prefix="workbook")


def refuse_if_too_long(row_count: int) -> None:
    if row_count > MAX_ROWS:
        raise InvalidInput(
            f"This report has more than the {MAX_ROWS:,} rows that fit in a sheet. "
            "Download it as CSV, with format=csv."
        )


class WorkbookBody(ReportBody):
    """Sets the rows aside in a file, and makes the workbook from them afterwards, in a thread.

    Making a workbook is many times slower than reading its rows, and this way it holds no database
    connection.
    """

    format_name = "xlsx"
    media_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        # Each line of this file is one batch of rows, as JSON.
        self._batches = TemporaryFile()  # noqa: SIM115 - it outlives this call
        self._row_count = 0
        self._abandoned = threading.Event()

    def add(self, rows: Sequence[Row]) -> None:
        self._row_count += len(rows)
        refuse_if_too_long(self._row_count)  # A live report may have grown since it was counted.
        line = encode_json([tuple(row) for row in rows]) + b"\n"
        self._batches.write(line)
        # The rows are hashed and not the workbook, whose bytes hold the time when it was made.
        self.digest.update(line)

    async def render(self) -> None:
        job = _THREADS.submit(self._write_workbook)
        ended = asyncio.wrap_future(job)
        try:
            await asyncio.shield(ended)
        except asyncio.CancelledError:
            self._abandoned.set()
            if not job.cancel():
                # The thread must let go of our files before the caller closes them.
                await asyncio.gather(ended, return_exceptions=True)
            raise
        self._batches.close()

    def close(self) -> None:
        self._batches.close()
        super().close()

    def _write_workbook(self) -> None:
        # XlsxWriter is imported here, so that a process that makes no workbook never loads it.
        from rest_compat.powerfill.sheet import write_workbook

        write_workbook(self._report, self._stored_rows(), self._file)

    def _stored_rows(self) -> Iterator[Row]:
        self._batches.seek(0)
        for line in self._batches:
            if self._abandoned.is_set():
                return
            yield from json.loads(line)
