"""Takes the workbook's records out of the OLE compound file that wraps an .xls.

xlrd can do this too, but it never returns from a file whose sectors are linked in a circle.
A compound file is a small file system: fixed-size sectors, and a table that links each to the next.
"""

import struct
from collections.abc import Sequence

from domain.errors import InvalidInput

SIGNATURE = b"\xd0\xcf\x11\xe0"
HAS_PASSWORD = "The workbook has a password; remove the password and save it again"
_ENTRY_SIZE = 128
_SMALL_SECTOR_SIZE = 64


def workbook_stream(data: bytes) -> bytes:
    (size_exponent,) = struct.unpack_from("<H", data, 30)
    size = {9: 512, 12: 4096}[size_exponent]
    directory_start, _, small_below, small_links_start, _, more_start = struct.unpack_from(
        "<6i", data, 48
    )
    # The header takes the place of one sector.
    sectors = _split(data, size)[1:]
    links = _links(data, sectors, more_start)
    entries = _split(_follow(sectors, links, directory_start), _ENTRY_SIZE)
    streams = _top_level_streams(entries)
    if "encryptedpackage" in streams:
        raise InvalidInput(HAS_PASSWORD)
    location = streams.get("workbook") or streams.get("book")
    if not location:
        what = "a Word document (.doc)" if "worddocument" in streams else "not a workbook"
        raise InvalidInput(f"The Office file is {what}; save the table as .xlsx or CSV")
    start, length = location
    if length < small_below:
        # Small streams share the root entry's stream, which has sectors and links of its own.
        (shared_start,) = struct.unpack_from("<i", entries[0], 116)
        small_links = _integers(_follow(sectors, links, small_links_start))
        sectors = _split(_follow(sectors, links, shared_start), _SMALL_SECTOR_SIZE)
        links = small_links
    stream = _follow(sectors, links, start)[:length]
    if len(stream) < length or stream.startswith(SIGNATURE):
        raise ValueError("The stream is not a whole workbook")
    return stream


def _split(data: bytes, size: int) -> list[memoryview]:
    view = memoryview(data)
    return [view[start : start + size] for start in range(0, len(data), size)]


def _integers(data: bytes | memoryview) -> Sequence[int]:
    return struct.unpack_from(f"<{len(data) // 4}i", data)


def _links(data: bytes, sectors: list[memoryview], more: int) -> Sequence[int]:
    """The table of links. The header lists its first sectors, and a chain lists any more."""
    listed = list(_integers(data[76:512]))
    needed = len(sectors) // (len(sectors[0]) // 4) + 1
    while more >= 0 and len(listed) < needed:
        *numbers, more = _integers(sectors[more])
        if not numbers:
            raise ValueError("The list of sectors is cut off")
        listed += numbers
    return _integers(b"".join(sectors[number] for number in listed[:needed] if number >= 0))


def _follow(sectors: list[memoryview], links: Sequence[int], number: int) -> bytes:
    chain = []
    while number >= 0:
        chain.append(sectors[number])
        if len(chain) > len(sectors):
            raise ValueError("The sectors are linked in a circle")
        number = links[number]
    return b"".join(chain)


def _top_level_streams(entries: list[memoryview]) -> dict[str, tuple[int, int]]:
    """The first sector and the length of each, by name. Embedded workbooks lie deeper."""
    streams = {}
    waiting = list(struct.unpack_from("<i", entries[0], 76))
    seen = set()
    while waiting:
        number = waiting.pop()
        if number >= 0 and number not in seen:
            seen.add(number)
            entry = entries[number]
            name = bytes(entry[:64]).decode("utf-16-le", "replace").partition("\0")[0]
            streams[name.lower()] = struct.unpack_from("<iI", entry, 116)
            waiting += struct.unpack_from("<2i", entry, 68)  # These are its two siblings.
    return streams
