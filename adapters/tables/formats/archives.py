"""Unpacks gzip, and a zip archive that holds one table, to temporary files."""

import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from zipfile import ZipFile, ZipInfo

from adapters.tables.cells import quote
from adapters.tables.formats.detection import DAMAGED_ZIP, Format, detect_format
from adapters.tables.formats.limits import (
    MAX_UNPACKED,
    MIB,
    check_workbook_size,
    check_zip_member,
    refusing_damage,
    unpacked_size,
)
from domain.errors import InvalidInput

# A zipped .csv.gz that is sent with `Content-Encoding: gzip` has three.
_MAX_LAYERS = 3
# Very repetitive CSV compresses 200 times. A run of one byte compresses 1000 times.
_MAX_RATIO = 300
_ALLOWED_AT_ANY_RATIO = 32 * MIB
# bgzip starts a member every 64 KiB, which makes 16,384 in the largest file allowed.
_MAX_GZIP_MEMBERS = 100_000
_DAMAGED_GZIP = "The gzip file is cut off or damaged; download or compress it again"
_SYSTEM_FILE = re.compile(r"(?:^|/)(?:__macosx/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$)")
_DOCUMENT_NAME = re.compile(r"read[-_ ]?me|licen[cs]e|copying|copyright|notice|disclaimer")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".gz", ".zip")


def unpack(path: Path, stack: ExitStack) -> Path:
    """Return the file that a compressed file holds, or `path` itself if it is not compressed.

    Closing `stack` removes the unpacked file.
    """
    file_format = detect_format(path)
    if file_format not in (Format.GZIP, Format.ZIP):
        return path
    # Every layer is measured against the file as given, or the layers' ratios would multiply.
    packed = path.stat().st_size
    folder = Path(stack.enter_context(TemporaryDirectory(prefix="crossdock-")))
    for layer in range(_MAX_LAYERS):
        read = _gzip_chunks if file_format is Format.GZIP else _zip_chunks
        target = folder / str(layer)
        with target.open("wb") as file:
            file.writelines(read(path, packed))
        if layer:
            path.unlink()
        path, file_format = target, detect_format(target)
        if file_format not in (Format.GZIP, Format.ZIP):
            _check_if_workbook(path, file_format, packed)
            return path
    raise InvalidInput(f"The file is compressed over {_MAX_LAYERS} times over; unpack it first")


def _check_if_workbook(path: Path, file_format: Format, packed: int) -> None:
    """Hold a workbook to its lower ratio, since it costs more to read than text does."""
    if file_format is Format.XLSX:
        with ZipFile(path) as archive:
            check_workbook_size(unpacked_size(archive), 0, packed)
    elif file_format is not Format.TEXT:
        check_workbook_size(path.stat().st_size, 0, packed)


def _check_size(unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED:
        raise InvalidInput("The file unpacks to over 1 GiB, too much to open; give it unpacked")
    if unpacked > max(_ALLOWED_AT_ANY_RATIO, _MAX_RATIO * packed):
        raise InvalidInput(
            f"The file unpacks to over {_MAX_RATIO} times its size, too much to open; "
            "give it unpacked"
        )


def _gzip_chunks(path: Path, packed: int) -> Iterator[bytes]:
    # The gzip module is not used because it takes seconds over padding and empty members.
    member = zlib.decompressobj(wbits=31)
    members, unpacked = 1, 0
    with refusing_damage(_DAMAGED_GZIP), path.open("rb") as file:
        # So little is read at once that it cannot unpack to more than about 8 MiB.
        while data := file.read(8192):
            while data := (data.lstrip(b"\0") if member.eof else data):
                if member.eof:
                    member = zlib.decompressobj(wbits=31)
                    members += 1
                if members > _MAX_GZIP_MEMBERS:
                    raise InvalidInput(
                        f"The gzip file has over {_MAX_GZIP_MEMBERS} members; give it unpacked"
                    )
                chunk = member.decompress(data)
                unpacked += len(chunk)
                # The ratio is that of the bytes read so far, so a bomb is refused at its start.
                _check_size(unpacked, min(packed, file.tell()))
                yield chunk
                data = member.unused_data
    if not member.eof:
        raise InvalidInput(_DAMAGED_GZIP)


def _zip_chunks(path: Path, packed: int) -> Iterator[bytes]:
    with refusing_damage(DAMAGED_ZIP), ZipFile(path) as archive:
        member = _only_table(archive)
        check_zip_member(member)
        _check_size(member.file_size, min(packed, member.compress_size))
        with archive.open(member) as file:
            while chunk := file.read(MIB):
                yield chunk


def _only_table(archive: ZipFile) -> ZipInfo:
    tables = [member for member in archive.infolist() if _may_be_table(archive, member)]
    if not tables:
        raise InvalidInput("The zip archive holds no table; give a CSV file or a workbook")
    if len(tables) > 1:
        names = ", ".join(quote(member.filename) for member in tables[:10])
        more = f" and {len(tables) - 10} more" if len(tables) > 10 else ""
        raise InvalidInput(
            f"The zip archive holds several files that could be the table: {names}{more}; "
            "unpack it and give one of them"
        )
    return tables[0]


def _may_be_table(archive: ZipFile, member: ZipInfo) -> bool:
    name = member.filename.replace("\\", "/").lower()
    if name.endswith("/") or _SYSTEM_FILE.search(name):
        return False
    if name.endswith(_TABLE_SUFFIXES):
        return True
    if _DOCUMENT_NAME.match(PurePosixPath(name).name) or name.endswith((".pdf", ".md")):
        return False
    check_zip_member(member)
    with archive.open(member) as file:
        return file.read(5) != b"%PDF-"
