"""Opens an xlsx workbook: finds its parts through their relationships, and lists its sheets."""

import codecs
import posixpath
import re
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote
from zipfile import ZipFile

from adapters.tables.cells import Rows, Sheet
from adapters.tables.formats.detection import wide_encoding
from adapters.tables.formats.grid import Merges, with_merges
from adapters.tables.formats.limits import (
    MIB,
    check_sheet_count,
    check_workbook_size,
    check_zip_member,
    refusing_damage,
    unpacked_size,
)
from adapters.tables.formats.number_formats import builtin_format
from adapters.tables.formats.xlsx_cells import CellReader, column_index, string_text
from adapters.tables.formats.xml_stream import CHUNK, local_name, namespace_of, stream_elements

_TRUE = ("1", "true")
_MERGE = re.compile(
    r"""<(?:[\w.-]++:)?mergeCell\s[^<>]*?\bref\s*=\s*["']"""
    r"\$?([A-Za-z]{1,3})\$?(\d{1,10}):\$?[A-Za-z]{1,3}\$?(\d{1,10})[\"']"
)


class _Package:
    """The zip archive of a workbook. The names of its parts are not case-sensitive."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self.parts = {part.filename.replace("\\", "/").lower(): part for part in archive.infolist()}

    def text(self, name: str, chunk_size: int = CHUNK) -> Iterator[str]:
        check_zip_member(self.parts[name])
        with self._archive.open(self.parts[name]) as file:
            decoder = codecs.getincrementaldecoder(wide_encoding(file.read(4)) or "utf-8-sig")()
            file.seek(0)
            while chunk := file.read(chunk_size):
                yield decoder.decode(chunk)

    def relationships(self, source: str) -> dict[str, tuple[str, str]]:
        """Map the id of each relationship of a part to its kind and the name of its target."""
        folder, name = posixpath.split(source)
        found = {}
        for _, link in stream_elements(self.text(posixpath.join(folder, "_rels", f"{name}.rels"))):
            target = link.get("Target", "").replace("\\", "/")
            target = posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/").lower()
            # Transitional and strict workbooks differ only in what comes before the kind.
            kind = link.get("Type", "").rpartition("/")[2]
            found[link.get("Id", "")] = kind, target if target in self.parts else unquote(target)
        return found


class _Worksheet:
    """One sheet, whose XML is streamed again for each reading."""

    def __init__(self, package: _Package, part: str, reader: CellReader) -> None:
        self._package = package
        self._part = part
        self._reader = reader

    def rows(self) -> Rows:
        with refusing_damage():
            yield from with_merges(self._reader.rows(self._package.text(self._part)), self._merges)

    @cached_property
    def _merges(self) -> Merges:
        # Merges are listed after the rows. Searching the text is far quicker than parsing up to
        # them, and reading to the end also verifies the part's checksum.
        merges = Merges()
        tail = ""
        for chunk in self._package.text(self._part, MIB):
            text = tail + chunk
            if "mergeCell" in text:
                for merge in _MERGE.finditer(text):
                    merges.add(int(merge[2]), int(merge[3]), column_index(merge[1]))
            # The chunk may end inside a tag.
            tail = "<" + text[-1000:].rpartition("<")[2]
        return merges


def open_xlsx(path: Path, stack: ExitStack) -> list[Sheet]:
    # ZipFile would keep a file of its own open for as long as a part is left half read.
    archive = stack.enter_context(ZipFile(stack.enter_context(path.open("rb"))))
    unpacked, packed = unpacked_size(archive), path.stat().st_size
    check_workbook_size(unpacked, 0, packed)
    package = _Package(archive)
    workbook = dict(package.relationships("").values())["officeDocument"]
    check_workbook_size(unpacked, package.parts[workbook].file_size, packed)
    links = package.relationships(workbook)
    worksheets = {part for kind, part in links.values() if kind == "worksheet"}
    streamed = sum(package.parts[part].file_size for part in worksheets & package.parts.keys())
    check_workbook_size(unpacked, unpacked - streamed, packed)

    settings: dict[str, str] = {}
    listed = []
    containers = ("sheets", "definedNames", "externalReferences")
    for _, element in stream_elements(package.text(workbook), containers):
        if (name := local_name(element.tag)) in ("workbookPr", "calcPr"):
            settings.update(element.items())
        elif name == "sheet":
            listed.append({local_name(key): value for key, value in element.items()})
            check_sheet_count(len(listed))

    by_kind = {kind: part for kind, part in links.values() if part in package.parts}
    reader = CellReader(
        _shared_strings(package, by_kind["sharedStrings"]) if "sharedStrings" in by_kind else [],
        _number_formats(package, by_kind["styles"]) if "styles" in by_kind else [],
        from_1904=settings.get("date1904") in _TRUE,
        awaits_calculation=settings.get("fullCalcOnLoad") in _TRUE,
    )
    sheets = []
    for sheet in listed:
        # Charts and macros are listed as sheets too, and an old macro has no relationship.
        kind, part = links[sheet["id"]] if sheet.get("id") else ("macro", "")
        if kind == "worksheet":
            worksheets.remove(part)  # This fails if two sheets share a part, which is damage.
            hidden = sheet.get("state", "visible") != "visible"
            sheets.append(Sheet(sheet["name"], _Worksheet(package, part, reader).rows, hidden))
    return sheets


def _shared_strings(package: _Package, part: str) -> list[str]:
    strings = []
    namespace = None
    for root, item in stream_elements(package.text(part)):
        if namespace is None:
            namespace = namespace_of(root)
        if item.tag == namespace + "si":
            strings.append(string_text(item, namespace))
    return strings


def _number_formats(package: _Package, part: str) -> list[str]:
    """The number format of each cell style, in the order that cells refer to them by."""
    custom: dict[int, str] = {}
    format_ids = []
    containers = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
    for parent, element in stream_elements(package.text(part), containers):
        if local_name(parent.tag) == "numFmts":
            custom[int(element.attrib["numFmtId"])] = element.get("formatCode", "General")
        elif local_name(parent.tag) == "cellXfs":
            format_ids.append(int(element.get("numFmtId", 0)))
        elif local_name(element.tag) == "cellXfs":
            break
    return [custom.get(format_id) or builtin_format(format_id) for format_id in format_ids]
