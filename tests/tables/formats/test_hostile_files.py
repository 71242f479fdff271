"""Damaged and oversized files end in InvalidInput. Set FUZZ_CASES for a longer search."""

import gzip
import io
import json
import os
import random
import struct
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
import xlwt

from adapters.tables.formats import open_sheets, unpack
from domain.errors import InvalidInput
from tests.support.workbooks import WRITERS, spreadsheetml_document, xls, xlsx_parts, zipped

READ_UNDER_A_CAP = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from contextlib import ExitStack
from pathlib import Path
from adapters.tables.formats import open_sheets, unpack
from domain.errors import InvalidInput

messages = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        with ExitStack() as stack:
            for sheet in open_sheets(unpack(path, stack), stack) or []:
                list(sheet.rows())
        messages[path.name] = "It was read"
    except InvalidInput as error:
        messages[path.name] = str(error)
print(json.dumps(messages))
"""


def sparse_xls(sheet_count, lines):
    book, out = xlwt.Workbook(), io.BytesIO()
    for number in range(sheet_count):
        sheet = book.add_sheet(str(number))
        for line in lines:
            sheet.write(line, 255, 1)
    book.save(out)
    return out.getvalue()


def circular_xls():
    data = bytearray(xls({"a": [[1]]}))
    (links,) = struct.unpack_from("<i", data, 76)
    struct.pack_into("<i", data, 512 * (links + 1), 0)
    return bytes(data)


def hostile_files():
    """For each file, by name: its content, and words from its refusal."""

    def xlsx(rows, after=""):
        return zipped(xlsx_parts(rows, after))

    def xml(rows):
        return spreadsheetml_document(f"<Worksheet><Table>{rows}</Table></Worksheet>")

    one, data = "<c><v>1</v></c>", "<Data>1</Data>"
    letters = [a + b for a in "ABCDEFGHIJ" for b in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
    merges = "".join(f'<mergeCell ref="{name}1:{name}1048576"/>' for name in letters)
    bomb = gzip.compress(bytes(2**24)) * 200
    long_namespace = f'<row xmlns:a="{"u" * 10**6}">' + "".join(f"<a:b{n}/>" for n in range(9999))
    return {
        "gzip bomb": (bomb, "300 times"),
        "nested gzip bomb": (gzip.compress(bomb), "300 times"),
        "empty gzip members": (gzip.compress(gzip.compress(b"") * 200_000), "members"),
        "zip bomb": (zipped({"a.csv": bytes(2**25 + 1)}), "300 times"),
        "xlsx bomb": (xlsx(" " * 9 * 2**20), "unpacks to 9 MiB"),
        "html bomb": (gzip.compress(b"<table>" + b"<td>" * 9 * 2**18), "unpacks to 9 MiB"),
        "xlsx far right": (xlsx('<row><c r="XFD1"><v>1</v></c></row>' * 9999), "far to the right"),
        "xlsx far column": (xlsx('<row><c r="ZZZZZZ1"/></row>'), "columns"),
        "xlsx far row": (xlsx(f'<row r="9999999999">{one}</row>'), "rows"),
        "xlsx merges": (
            xlsx(f"<row>{one * 300}</row>" + f"<row>{one}</row>" * 9999, merges),
            "merges",
        ),
        "xlsx endless text": (xlsx(f"<row><c><v>{'1' * 7 * 2**20}"), "over 2 MiB"),
        "xlsx endless tag": (xlsx(f'<row r="{"1" * 7 * 2**20}'), "over 2 MiB"),
        "xlsx nesting": (xlsx("<row>" * 10**6), "over 2 MiB"),
        "xlsx namespace": (xlsx(long_namespace), "namespace"),
        "xls far right": (sparse_xls(1, range(20_000)), "far from the rest"),
        "xls far rows": (sparse_xls(50, [65535]), "far from the rest"),
        "xls circle": (circular_xls(), "damaged"),
        "html colspan": (b"<table>" + b"<tr><td colspan=16000><td>1" * 9999, "colspan"),
        "html giant span": (b"<table><td colspan=999999999 rowspan=999999999>1</table>", "columns"),
        "html rowspan": (b"<table><td colspan=9999 rowspan=0>" + b"<tr><td>1" * 9999, "rowspan"),
        "html nesting": (b"<table><td>" * 9999, "nested"),
        "html endless text": (b"<table><td>" + b"1" * 2**22, "over 2 MiB"),
        "html unclosed tags": (b"<table><td>" + b"<a b='" * 10**5, "cut off"),
        "xml far right": (xml(f'<Row><Cell ss:Index="16384">{data}</Cell></Row>' * 9999), "right"),
        "xml far row": (xml('<Row ss:Index="9999999999"/>'), "rows"),
        "xml column span": (xml('<Column ss:Span="9999999999"/>'), "columns"),
        "xml endless text": (xml("<Row><Cell><Data>" + "&" * 2**22), "over 2 MiB"),
    }


def test_a_small_file_cannot_demand_much_memory(tmp_path):
    files = hostile_files()
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", READ_UNDER_A_CAP, tmp_path]
    root = Path(__file__).parents[3]
    messages = json.loads(subprocess.check_output(command, cwd=root, timeout=120))
    assert {name: messages[name] for name in files if files[name][1] not in messages[name]} == {}


def mutated(data, chance):
    data = bytearray(data)
    pieces = [b"-1", b"9" * 12, b"1e999", b"nan", b"<", b"&", b'"', b"\xff\xff\xff\x7f", b"\0", b""]
    for _ in range(chance.choice([1, 1, 2, 8])):
        at = chance.randrange(len(data) + 1)
        match chance.randrange(4):
            case 0:
                data[at : at + 1] = chance.randbytes(1)
            case 1:
                piece = chance.choice(pieces)
                data[at : at + len(piece)] = piece
            case 2:
                data[at : at + chance.randrange(9)] = chance.choice(pieces)
            case 3:
                # The start of a value is where a change is most likely to leave the XML valid.
                at = data.find(chance.choice([b'="', b"v>"]), at) + 2
                data[at : at + 1] = chance.choice(pieces[:4])
    return bytes(data)


@pytest.mark.parametrize("kind", [*WRITERS, "xlsx parts", "gzip", "zip"])
def test_a_mutated_file_is_read_or_refused(saved, kind):
    table = {"Loans": [["id", "x"], ["A", Decimal("6.125"), 7, date(2024, 2, 2)]] * 3}
    if kind in ("gzip", "zip"):
        original = gzip.compress(b"id\n1\n", mtime=0) if kind == "gzip" else zipped({"a": "id\n"})
    else:
        original = WRITERS.get(kind, WRITERS["xlsx by XlsxWriter"])(table)
    if kind == "xlsx parts":
        with zipfile.ZipFile(io.BytesIO(original)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    refusals = []
    for seed in range(int(os.environ.get("FUZZ_CASES", 100))):
        chance = random.Random(seed)
        if kind == "xlsx parts":
            name = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 6])
            content = zipped({**parts, name: mutated(parts[name], chance)})
        else:
            content = mutated(original, chance)
        try:
            with ExitStack() as stack:
                for sheet in open_sheets(unpack(saved(content), stack), stack) or []:
                    assert all(isinstance(cell, str) for _, row in sheet.rows() for cell in row)
        except InvalidInput as error:
            refusals.append(str(error))
    assert refusals
    assert all(map(str.isprintable, refusals))
