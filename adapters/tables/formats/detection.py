"""Tells a file's format from its content, and refuses by name the formats that are not read."""

import re
from enum import Enum, auto
from pathlib import Path
from zipfile import ZipFile

from adapters.tables.encoding import BYTE_ORDER_MARKS
from adapters.tables.formats.limits import MIB, check_zip_member, refusing_damage
from domain.errors import InvalidInput


class Format(Enum):
    TEXT = auto()
    GZIP = auto()
    ZIP = auto()
    XLSX = auto()
    XLS = auto()
    HTML = auto()
    SPREADSHEETML = auto()


DAMAGED_ZIP = "The workbook or zip archive is cut off or damaged; download or save it again"
_SAVE = "save the table as .xlsx or CSV"
_UNPACK = "unpack it and give the table itself, or use gzip or zip"
# Each pattern is long enough that no header of a text file starts with it.
_REFUSED_SIGNATURES = (
    (rb"%PDF-", "a PDF", "get the table as .xlsx or CSV"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a rar archive", _UNPACK),
    (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "compressed with bzip2 (.bz2)", _UNPACK),
    (rb"\xfd7zXZ\x00", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"(?s).{257}ustar(\x00|  \x00)", "a tar archive", _UNPACK),
    (rb"PAR1\x15", "a Parquet file", "export the table as CSV"),
)
_REFUSED_ZIP_MEMBERS = {
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "word/document.xml": "a Word document (.docx)",
    "ppt/presentation.xml": "a PowerPoint presentation (.pptx)",
    "index/document.iwa": "an Apple Numbers document (.numbers)",
}
_WIDE_MARKS = (*BYTE_ORDER_MARKS, (b"<\x00", "utf-16-le"), (b"\x00<", "utf-16-be"))
# A header such as `<TICKER>,<DATE>` or `<b>id</b>;name` has a delimiter right after its tags.
_TAG_AS_FIRST_CELL = re.compile(r"<[^<>]*+>(?:[^<>\n]*+</\w+>)?(?:[,;|]|\t[^\s<])")
_PAGE_START = re.compile(r"<(?:!doctype\s+html|html|head|body|table|frameset)[\s>]")
_FRAGMENT_START = re.compile(
    r"<(?:[!?]|(?:meta|style|script|link|title|div|span|p|br|h[1-6]|b|strong|font|center|form|img"
    r"|a|input|section)[\s/>])"
)


def detect_format(path: Path) -> Format:
    try:
        # The file is read several times, and a pipe gives its bytes only once.
        if path.exists() and not path.is_file() and not path.is_dir():
            raise InvalidInput(f"{str(path)!r} is not a regular file; save the table to one")
        with path.open("rb") as file:
            head = file.read(MIB)
    except OSError as error:
        raise InvalidInput(f"Cannot read {str(path)!r}: {error.strerror}") from None
    if head.startswith(b"\x1f\x8b"):
        return Format.GZIP
    # The second signature is that of an empty archive.
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with refusing_damage(DAMAGED_ZIP), ZipFile(path) as archive:
            return _zip_format(archive)
    # An .xls is a compound file. The oldest ones are bare records, starting with a BOF record.
    if re.match(rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00\x00", head):
        return Format.XLS
    for signature, what, fix in _REFUSED_SIGNATURES:
        if re.match(signature, head):
            raise InvalidInput(f"The file is {what}; {fix}")
    text = head.decode(wide_encoding(head) or "utf-8", "replace")
    return _text_format(text.lstrip("\ufeff \t\r\n").lower())


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 encoding that the first bytes of HTML or XML show, if any."""
    return next((encoding for mark, encoding in _WIDE_MARKS if head.startswith(mark)), None)


def _zip_format(archive: ZipFile) -> Format:
    members = {member.filename.lower(): member for member in archive.infolist()}
    for name, what in _REFUSED_ZIP_MEMBERS.items():
        if name in members:
            raise InvalidInput(f"The file is {what}; {_SAVE}")
    if "mimetype" in members:
        check_zip_member(members["mimetype"])
        with archive.open(members["mimetype"]) as file:
            if b"opendocument" in file.read(100):
                raise InvalidInput(f"The file is an OpenDocument file (.ods); {_SAVE}")
    return Format.XLSX if members.keys() & {"_rels/.rels", "[content_types].xml"} else Format.ZIP


def _text_format(head: str) -> Format:
    if re.match(r"mime-version:|from: <saved by", head) and "multipart/related" in head:
        raise InvalidInput(f"The file is a web archive (MHTML); open it in Excel and {_SAVE}")
    if not head.startswith("<") or _TAG_AS_FIRST_CELL.match(head):
        return Format.TEXT
    first_tag = re.search(r"<(?:[\w.-]++:)?([a-z][\w.-]*+)", head)
    root = first_tag[1] if first_tag else ""
    if root == "workbook" and "urn:schemas-microsoft-com:office:spreadsheet" in head:
        return Format.SPREADSHEETML
    if root == "html" and head.startswith(("<?", "<!")):
        return Format.HTML
    if _PAGE_START.match(head) or (_FRAGMENT_START.match(head) and re.search(r"<table[\s>]", head)):
        return Format.HTML
    if head.startswith("<?xml"):
        raise InvalidInput(f"The file is XML but not an Excel 2003 XML spreadsheet; {_SAVE}")
    return Format.TEXT
