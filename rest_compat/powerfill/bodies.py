"""A report's body, as JSON or CSV.

It is written to a temporary file and sent from there, so that a slow reader holds no database
connection and can never get half a report.
"""

import codecs
import csv
import hashlib
import io
from collections.abc import Iterator, Sequence
from decimal import Decimal
from tempfile import SpooledTemporaryFile

import msgspec
from starlette.responses import Response, StreamingResponse

from domain.formats.csv_quoting import with_separators_quoted
from domain.formats.json import encode_json
from domain.formats.spreadsheets import as_text
from domain.powerfill.freshness import RunView
from domain.powerfill.report_types import Report, Row

_CHUNK_BYTES = 1024 * 1024


class ReportBody:
    """A response body that is built in steps: `add` rows, `finish`, `render`, `response`."""

    # Its name in `?format=`, and the extension of its file.
    format_name: str
    media_type: str

    def __init__(self, report: Report) -> None:
        self._report = report
        self._file = SpooledTemporaryFile(_CHUNK_BYTES)  # noqa: SIM115 - it outlives this call
        # The hash of all that has been written, for the ETag of a report whose rows can change.
        self.digest = hashlib.blake2s()

    def add(self, rows: Sequence[Row]) -> None:
        raise NotImplementedError

    def finish(self, view: RunView, note: str | None, cursor: dict[str, str] | None) -> None:
        """Write whatever follows the rows. A format with nothing there need not override it."""

    async def render(self) -> None:
        """Do any slow work that is left. It is skipped if the client has the report already."""

    def close(self) -> None:
        self._file.close()

    def response(self, status: int, headers: dict[str, str]) -> Response:
        size = self._file.tell()
        if size <= _CHUNK_BYTES:
            return Response(b"".join(self._chunks()), status, headers, self.media_type)
        headers = {**headers, "Content-Length": str(size)}
        return StreamingResponse(self._chunks(), status, headers, self.media_type)

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self.digest.update(data)

    def _chunks(self) -> Iterator[bytes]:
        with self._file:
            self._file.seek(0)
            while chunk := self._file.read(_CHUNK_BYTES):
                yield chunk


class JsonBody(ReportBody):
    """One JSON object: the rows, then the run's freshness and the next page's cursor."""

    format_name = "json"
    media_type = "application/json"

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self._decimal_columns = [field.name for field in report.fields if field.kind is Decimal]
        self._separator = b""  # It becomes a comma once a row has been written.
        self._write(b'{"rows":[')

    def add(self, rows: Sequence[Row]) -> None:
        objects = [dict(zip(self._report.names, row, strict=True)) for row in rows]
        for name in self._decimal_columns:
            for row_object in objects:
                # Decimals arrive as text. Raw writes it unquoted, as a number with every digit.
                if digits := row_object[name]:
                    row_object[name] = msgspec.Raw(digits)
        if objects:
            # The batch's own brackets are cut off, since all batches go into one array.
            self._write(self._separator + encode_json(objects)[1:-1])
            self._separator = b","

    def finish(self, view: RunView, note: str | None, cursor: dict[str, str] | None) -> None:
        trailer = {
            "run_id": view.id,
            "run_status": view.status,
            "freshness": view.freshness,
            "latest_run_id": view.latest_run_id,
            "note": note,
            "next_cursor": cursor,
        }
        # The opening brace is cut off, so that these keys continue the object that has "rows".
        self._write(b"]," + encode_json(trailer)[1:])


class CsvBody(ReportBody):
    """A header line and the rows, for a spreadsheet."""

    format_name = "csv"
    media_type = "text/csv"

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self._write(codecs.BOM_UTF8)  # Without it, Excel reads the file in a local code page.
        self.add([report.names])

    def add(self, rows: Sequence[Row]) -> None:
        text = io.StringIO()
        csv.writer(text).writerows([as_text(cell) for cell in row] for row in rows)
        self._write(with_separators_quoted(text.getvalue().encode()))
