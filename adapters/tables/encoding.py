"""Finds a text file's encoding, and refuses files that are not text."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from domain.errors import InvalidInput
from domain.formats.read_options import ReadOptions

_CHUNK = 1 << 20
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # This is tried first, since it starts with UTF-16's mark.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Accented letters and punctuation in UTF-8. Beside invalid bytes, they show a mix of encodings.
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
# Other code pages decode as Windows-1252 too, but into text that no Western language has.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]"
    rb"|[\xa1-\xff]{4}"
    # Shift JIS: two kana or kanji in a row, whose second bytes can be plain letters.
    rb"|[\x83\x88\x89\x8b\x98\x9b][\x40-\xfc][\x82-\x9f]|\x82[\x9f-\xf1]\x82"
    rb"|[\x8a\x8c\x8e\x90-\x9f][\x80-\xfc][\x88-\x8c\x8e\x98\x9b][\x80-\xfc]"
    rb"|[a-z][\x82-\x84\x86-\x8c\x8e\x98\x9b\x9f\xa1-\xa5\xb3\xb9][a-z]"
)
_FIX = "name its encoding with --encoding (?encoding= in an upload), or save it as CSV UTF-8"
# HTTP clients send these as a charset by default, whatever the file is in.
_DEFAULT_CHARSETS = ("utf-8", "ascii", "iso8859-1")


def find_encoding(path: Path, options: ReadOptions) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    wide_encoding = _utf16_or_utf32(head)
    if not (wide_encoding or options.encoding) and len(_CONTROL.findall(head)) > max(
        2, len(head) // 50
    ):
        raise InvalidInput("The file is binary, not a table; save it as .xlsx or CSV")
    ascii_only = True
    for chunk in _chunks(path):
        # The reader holds a whole line in memory, so a line's length needs a limit.
        if len(chunk) == _CHUNK and b"\n" not in chunk and b"\r" not in chunk:
            raise InvalidInput("The file has a line of over 1 MiB; put each row on its own line")
        ascii_only = ascii_only and chunk.isascii()
    if wide_encoding:
        return wide_encoding
    has_utf8_mark = head.startswith(codecs.BOM_UTF8)
    # A byte-order mark is surer than a flag, which may have been meant for last month's file.
    if options.encoding and not has_utf8_mark:
        return _checked(path, options.encoding)
    charset = codecs.lookup(options.charset or "utf-8").name
    if ascii_only:
        # The ISO 2022 encodings use only ASCII's bytes, and switch alphabets with escapes.
        return _checked(path, charset) if charset.startswith("iso2022") else "utf-8"
    bad_line = _first_bad_line(path, "utf-8")
    if bad_line is None:
        return "utf-8-sig"
    if charset not in _DEFAULT_CHARSETS and not has_utf8_mark:
        return _checked(path, charset)
    if has_utf8_mark or any(_UTF8_SEQUENCE.search(chunk) for chunk in _chunks(path)):
        raise InvalidInput(
            f"Row {bad_line} is not UTF-8: it is cut off or in another encoding; {_FIX}"
        )
    return _windows_1252(path)


def _checked(path: Path, encoding: str) -> str:
    if bad_line := _first_bad_line(path, encoding):
        raise InvalidInput(f"Row {bad_line} is not in {encoding}; {_FIX}")
    return encoding


def _utf16_or_utf32(head: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in its zero bytes: every other byte of Latin text is one.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _windows_1252(path: Path) -> str:
    line = 1
    for chunk in _chunks(path):
        if found := _NOT_WESTERN.search(chunk):
            line += _line_ends(chunk[: found.start()])
            raise InvalidInput(f"Row {line} is not in UTF-8, UTF-16 or Windows-1252; {_FIX}")
        line += _line_ends(chunk)
    return "cp1252"


def _first_bad_line(path: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        for chunk in _chunks(path):
            decoder.decode(chunk)
            line += _line_ends(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + _line_ends(error.object[: error.start])
    except UnicodeError:  # UTF-16 and UTF-32 raise this when their byte-order mark is missing.
        return line
    return None


def _line_ends(chunk: bytes) -> int:
    return chunk.count(b"\n") or chunk.count(b"\r")


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk
