"""Decodes an HTML or XML file, whose declared encoding is often missing or wrong."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from adapters.tables.cells import quote
from adapters.tables.formats.detection import wide_encoding
from adapters.tables.formats.limits import check_loaded_whole
from domain.errors import InvalidInput

_DECLARED = re.compile(
    rb"""<(?:meta|\?xml)\s[^<>]{0,300}?(?:charset|encoding)\s*=\s*["']?([\w.:-]{1,40})""", re.I
)
# Pages that declare these are really written in a larger code page, as browsers assume.
_SUPERSETS = {
    "ascii": "cp1252",
    "iso8859-1": "cp1252",
    "shift_jis": "cp932",
    "gb2312": "gb18030",
    "euc_kr": "cp949",
}
_CODE_PAGE = re.compile(r"utf-8|cp\d|iso|euc|gb|big5|koi8|mac|tis|shift_jis|ascii")
# Other code pages decode as Windows-1252 too, but into runs that no Western language has.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\x81-\x83][\x40-\xfc][\x81-\x83]")
_FIX = "name its encoding with --encoding (?encoding= in an upload)"


def read_markup(path: Path, encoding: str | None) -> str:
    check_loaded_whole(path.stat().st_size)
    data = path.read_bytes()
    # As in a browser, a byte order mark outranks everything else.
    marked = "utf-8" if data.startswith(codecs.BOM_UTF8) else wide_encoding(data)
    encoding = marked or encoding or _detect(data)
    try:
        return data.decode(encoding).lstrip("\ufeff \t\r\n")
    except LookupError:
        raise InvalidInput(f"{quote(encoding)} is not a text encoding; {_FIX}") from None
    except UnicodeError:
        raise InvalidInput(f"The file is cut off or not in {encoding}; {_FIX}") from None


def _detect(data: bytes) -> str:
    # Text in another encoding is almost never valid UTF-8, so that outranks the declaration.
    if not data.isascii():
        with suppress(UnicodeDecodeError):
            data.decode()
            return "utf-8"
    if declared := _DECLARED.search(data[:65536]):
        with suppress(LookupError):
            label = declared[1].decode().lower().removeprefix("x-").replace("windows-874", "cp874")
            name = codecs.lookup(label.replace("windows-31j", "cp932")).name
            if _CODE_PAGE.match(name):
                return _SUPERSETS.get(name, name)
    if _NOT_WESTERN.search(data):
        raise InvalidInput(f"The file is not in UTF-8, UTF-16 or Windows-1252; {_FIX}")
    return "cp1252"
