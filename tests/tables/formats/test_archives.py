import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from contextlib import ExitStack

import pytest

from adapters.tables.formats import unpack
from tests.support.workbooks import xls, xlsx_parts, zipped

CSV = b"id,x\nA,1\n"


def tar():
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return out.getvalue()


def encrypted_zip():
    data = bytearray(zipped({"a.csv": CSV}))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    return bytes(data)


def office_file(stream_name):
    name = "Workbook".encode("utf-16-le").ljust(64, b"\0")
    return xls({"a": [[1]]}).replace(name, stream_name.encode("utf-16-le").ljust(64, b"\0"))


BESIDE = ("d/", "__MACOSX/d/._a.csv", ".DS_Store", "README.txt", "d/LICENCE", "terms.pdf")
PACKED = {
    "gzip": gzip.compress(CSV),
    "members": gzip.compress(CSV[:4]) + gzip.compress(CSV[4:]) + b"\0" * 9000,
    "three layers": gzip.compress(zipped({"a.csv.gz": gzip.compress(CSV)})),
    "zip": zipped({**dict.fromkeys(BESIDE, ""), "guide": "%PDF-1.4", "d/licenses.csv": CSV}),
}


@pytest.mark.parametrize("name", PACKED)
def test_a_packed_table_lasts_as_long_as_the_stack(saved, name):
    with ExitStack() as stack:
        path = unpack(saved(PACKED[name]), stack)
        assert path.read_bytes() == CSV
    assert not path.exists()


def test_anything_else_is_returned_as_it_is(saved, stack):
    for content in (CSV, b"", zipped(xlsx_parts(""))):
        assert unpack(path := saved(content), stack) == path


def test_a_very_repetitive_table_is_no_bomb(saved, stack):
    table = b"".join(b"A,%d,conventional\n" % number * 100 for number in range(20_000))
    packed = gzip.compress(table, 6)
    assert len(table) > max(2**25, 100 * len(packed))
    assert unpack(saved(packed), stack).stat().st_size == len(table)


REFUSED = {
    "'a.csv', 'b.txt'": zipped({"a.csv": CSV, "b.txt": CSV}),
    "holds no table": zipped({"README": ""}),
    "zip archive has a password": encrypted_zip(),
    "other than deflate": zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2),
    "zip archive is cut off": zipped({"a.csv": CSV})[:-9],
    "gzip file is cut off": gzip.compress(CSV)[:-3],
    "over 3 times": gzip.compress(PACKED["three layers"]),
    ".ods": zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}),
    ".xlsb": zipped({"_rels/.rels": "", "xl/workbook.bin": ""}),
    ".docx": zipped({"_rels/.rels": "", "word/document.xml": ""}),
    ".numbers": zipped({"Index/Document.iwa": ""}),
    "7z": b"7z\xbc\xaf\x27\x1c\0\4",
    "rar": b"Rar!\x1a\x07\0",
    "bz2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zstd": b"\x28\xb5\x2f\xfd\0",
    "tar": gzip.compress(tar()),
    "Parquet": b"PAR1\x15\4",
    "PDF": b"%PDF-1.7",
    "workbook has a password": office_file("EncryptedPackage"),
    "(.doc)": office_file("WordDocument"),
    "MHTML": b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="x"\n',
    "frames": b"<html><frameset><frame src='a_files/sheet001.htm'></frameset></html>",
    "no table": b"<!DOCTYPE html><html><body>Sign in</body></html>",
    "XML but not": b'<?xml version="1.0"?><loans/>',
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_format_or_the_fault(refused, cause):
    assert cause in refused(REFUSED[cause])


@pytest.mark.parametrize(
    "text",
    ["", "<TICKER>,<DATE>\n", "<1 year,x\n", "<table>,x\n", "<b>id</b>;<table>\n", "BZh1,PAR1\n"],
)
def test_text_that_resembles_another_format_is_text(sheets, text):
    assert sheets(text) is None
