"""The limits that keep a small file from demanding much memory or time, and their refusals."""

from collections.abc import Iterator
from contextlib import contextmanager
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from domain.errors import InvalidInput

MIB = 1 << 20
# These three are the xlsx format's own limits.
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_CELL_LENGTH = 32_767
MAX_SHEETS = 1000
MAX_MERGES = 250_000
MAX_UNPACKED = 1024 * MIB
# Only xlsx sheets are streamed. Shared strings, styles and the other formats are loaded whole.
MAX_LOADED_WHOLE = 128 * MIB
# Real sheets compress 5 to 30 times.
_MAX_WORKBOOK_RATIO = 100


def too_large(what: str) -> InvalidInput:
    return InvalidInput(f"The workbook has {what}; save the table alone as CSV")


def check_position(row: int, column: int = 1) -> None:
    """Both are counted from 1."""
    if row > MAX_ROWS:
        raise too_large(f"a sheet of over {MAX_ROWS} rows")
    if column > MAX_COLUMNS:
        raise too_large(f"a sheet of over {MAX_COLUMNS} columns")


def check_sheet_count(count: int) -> None:
    if count > MAX_SHEETS:
        raise too_large(f"over {MAX_SHEETS} sheets or tables")


def check_workbook_size(unpacked: int, loaded_whole: int, packed: int) -> None:
    allowed = min(MAX_UNPACKED, max(8 * MIB, _MAX_WORKBOOK_RATIO * packed))
    if unpacked > allowed or loaded_whole > MAX_LOADED_WHOLE:
        raise InvalidInput(
            f"The workbook unpacks to {unpacked // MIB} MiB, too much to open; save it as CSV"
        )


def check_loaded_whole(size: int) -> None:
    if size > MAX_LOADED_WHOLE:
        raise too_large(f"{size // MIB} MiB, over the {MAX_LOADED_WHOLE // MIB} MiB of its format")


def unpacked_size(archive: ZipFile) -> int:
    # zipfile stops at a member's declared size, so the sizes can be trusted.
    return sum(member.file_size for member in archive.infolist())


def check_zip_member(member: ZipInfo) -> None:
    if member.flag_bits & 1:
        raise InvalidInput("The zip archive has a password; unpack it and give the table itself")
    # For the other methods, zipfile puts no bound on what one read unpacks.
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise InvalidInput(
            "The zip archive is compressed by a method other than deflate; "
            "unpack it and give the table itself"
        )


@contextmanager
def refusing_damage(
    message: str = "The workbook is cut off or damaged; save it again as .xlsx or CSV",
) -> Iterator[None]:
    """Refuse the file on any error, as zipfile and xlrd have no one type for a malformed file."""
    try:
        yield
    except (InvalidInput, MemoryError, ImportError):
        raise
    except Exception as error:
        raise InvalidInput(message) from error
