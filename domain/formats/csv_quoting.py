"""Quotes the CSV fields that hold a semicolon or a tab, since many spreadsheets split on those.

Neither PostgreSQL's COPY nor Python's `csv` can be asked to, so this corrects their output.
"""

import re

# This matches a whole field, in a stretch of CSV that has no quotes.
_FIELD_TO_QUOTE = re.compile(rb"(?<![^,\r\n])[^,\r\n;\t]*+[;\t][^,\r\n]*")


def with_separators_quoted(data: bytes, starts_in_quotes: bool = False) -> bytes:
    """Correct a piece of CSV that neither starts nor ends inside an unquoted field."""
    if b";" not in data and b"\t" not in data:
        return data
    # The stretches between quotes lie outside and inside a quoted field by turns. A doubled quote
    # keeps that order, because it makes an empty stretch.
    stretches = data.split(b'"')
    for index in range(1 if starts_in_quotes else 0, len(stretches), 2):
        stretch = stretches[index]
        if b";" in stretch or b"\t" in stretch:
            stretches[index] = _FIELD_TO_QUOTE.sub(lambda field: b'"%b"' % field[0], stretch)
    return b'"'.join(stretches)


class SeparatorQuoter:
    """Corrects a stream of CSV that is cut into chunks anywhere, and ends with a line break."""

    def __init__(self) -> None:
        self._in_quotes = False
        # The start of an unquoted field waits here, since its rest may show that it needs quotes.
        self._unfinished_field = b""

    def feed(self, chunk: bytes) -> bytes:
        """Take the next chunk, and return the bytes that are ready to be written."""
        data = self._unfinished_field + chunk
        starts_in_quotes = self._in_quotes
        if data.count(b'"') % 2:
            self._in_quotes = not self._in_quotes
        end = len(data)
        if not self._in_quotes and not data.endswith(b"\n"):
            end = max(data.rfind(mark) for mark in (b",", b"\n", b'"')) + 1
        self._unfinished_field = data[end:]
        return with_separators_quoted(data[:end], starts_in_quotes)
