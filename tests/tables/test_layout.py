import random
import tracemalloc
from decimal import Decimal

import pytest

from adapters.tables import read_rows
from domain.errors import InvalidInput
from domain.formats.read_options import ReadOptions
from domain.formats.tables import MAX_REPORTED_SKIPS, Column, Kind, ReadReport, Skipped, WantedTable
from tests.support.saved_as import WAYS

LOANS = (
    Column("loan_id", required=True),
    Column("loan_amount", Kind.DECIMAL, required=True),
    Column("note_rate", Kind.DECIMAL, required=True),
    Column("pool_name"),
)
INDEX = (
    Column("symbol", required=True, aliases=("ticker",)),
    Column("name"),
    Column("price", Kind.DECIMAL),
)
HEADER = "loan_id,loan_amount,note_rate,pool_name\n"
ROW = "L1,1000,6.5,A\n"
CLEAN = [
    ["loan_id", "loan_amount", "note_rate", "pool_name"],
    ["007", "250000", "6.125", 'Société "A", B; C|D'],
    ["NA", "1250000", "5.875", ""],
]


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_reads_alike(read, way):
    assert read(WAYS[way](CLEAN, {"loan_amount", "note_rate"}), LOANS) == [
        ("007", 250000, Decimal("6.125"), 'Société "A", B; C|D'),
        ("NA", 1250000, Decimal("5.875"), None),
    ]


def test_skipped_lines_and_ignored_columns_are_reported(read, report):
    content = (
        "Ticker,SPY\n\nTicker,Price/Earnings,Price (USD)\nA,9,1.5\n\n,,\n"
        "TICKER,Price/Earnings,Price\nB,9,\nTotal,,1.5\nSource: an exchange, as of today\n"
    )
    rows = read(content, INDEX, numbered=True)
    assert rows == [(4, "A", None, Decimal("1.5")), (8, "B", None, None)]
    skipped = [
        Skipped(1, 2, "above the header"),
        Skipped(5, 6, "blank"),
        Skipped(7, 7, "repeated header"),
        Skipped(9, 9, "totals row"),
        Skipped(10, 10, "note"),
    ]
    assert (report.rows, report.ignored_columns) == (2, ["Price/Earnings"])
    assert (report.header_row, report.skipped_lines, report.skipped) == (3, 7, skipped)


def test_the_list_of_skips_is_bounded_but_the_count_is_not(read, report):
    read(HEADER + f"{ROW}\n" * 150, LOANS)
    assert (len(report.skipped), report.skipped_lines) == (MAX_REPORTED_SKIPS, 150)


def test_rows_are_numbered_by_the_line_they_start_on(read):
    rows = read('symbol,name\r\nA,"x\r\ny"\r\n"B" , "z" \r\n', INDEX, numbered=True)
    assert rows == [(2, "A", "x\ny", None), (4, "B", "z", None)]


def test_a_header_alone_yields_nothing(read):
    assert read(HEADER, LOANS) == []


@pytest.mark.parametrize("row", ["SUM,,", "NOTE,,", "TTE,Total,5", "TOTAL,Total SA,5", "#12,,"])
def test_a_last_row_that_resembles_a_remark_is_data(read, row):
    assert read(f"symbol,name,price\nA,,\n{row}", INDEX)[1][0] == row.split(",")[0]


@pytest.mark.parametrize(
    ("row", "is_data"),
    [
        ("Total,2026-02-12,5,", True),
        ("Total,3,5,", False),
        ("Source: desk 4,2026-02-12,,", True),
        ("Source: desk 4,,5,", True),
        ("Source: the desk,as of today,unaudited,", False),
        ("This trade was added late.,,,T9", True),
        ("Exported on:,2026-02-12,,", False),
    ],
)
def test_a_date_a_figure_or_a_key_beside_a_remark_makes_it_data(read, row, is_data):
    columns = (
        Column("trade", required=True),
        Column("settles", Kind.DATE),
        Column("amount", Kind.DECIMAL),
        Column("pool", required=True),
    )
    content = f"trade,settles,amount,pool\nT1,2026-02-12,5,P\n{row}\n"
    try:
        was_skipped = len(read(content, columns)) == 1
    except InvalidInput:
        was_skipped = False
    assert was_skipped is not is_data


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "The file is empty"),
        ("loan_id,amount,note_rate\n", "lacks loan_amount; it has 'loan_id', 'amount', 'note_r"),
        ("Loan ID," + HEADER, "'Loan ID' (column 1) and 'loan_id' (column 2) are both loan_id"),
        (HEADER + ROW + "L2,10", "Row 3 is cut off"),
        (HEADER + ROW + "Total Market", "Row 3 is cut off"),
        (HEADER + '"L\n1",1,2,\n', "holds a line break"),
        ((HEADER + "L1,1,2,삼성\n").encode("cp949"), "Row 2 is not in UTF-8"),
        (HEADER + ROW + "L2", "Row 3 is cut off"),
        (HEADER + ROW + "Bank of New York", "Row 3 is cut off"),
        (HEADER + ROW + 'L2,1,2,"Po', "Row 3 is cut off"),
        (HEADER + 'L2,1,2,"Po\n' + ROW, "Row 2 is cut off, or opens a quote"),
        (HEADER + 'L2,1,2,"a "b" c"\n', "stray quote"),
        (HEADER + "L2,250,000,6.5,A\n", "Row 2 has 5 cells"),
        (HEADER + "L2,250,000,6.5,\n", "Row 2 has 5 cells"),
        (HEADER + ROW + "L2,1000,6,5,\n", "Row 3 has 5 cells"),
        (HEADER + ROW + ",1000,6.5,A\n", "Row 3, column loan_id: the cell is required"),
        (HEADER + "Total,1,2,\n" + ROW, "Row 2 looks like a totals row"),
        (HEADER + "loan_id,note_rate,loan_amount,pool_name\n", "Row 2 is a second header"),
        (HEADER + "L\x001,1,2,\n", "Row 2, column loan_id: 'L\\x001' holds a NUL"),
        ((HEADER + "L\ud800,1,2,\n").encode("utf-16", "surrogatepass"), "lone surrogate"),
        ((HEADER + ROW).encode("utf-16")[:-1], "cut off or damaged"),
        ((HEADER + "L1,1,2,é\n").encode() + b"L2,1,2,\xe9\n", "Row 3 is not UTF-8"),
        ((HEADER + "L1,1,2,Газпром\n").encode("cp1251"), "Row 2 is not in UTF-8"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "cut off or damaged"),
        (bytes(range(256)), "binary"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(refusal, content, message):
    assert message in refusal(content, LOANS)


def test_an_endless_line_is_refused(refusal):
    assert "over 1 MiB" in refusal(b"a" * 2**21, LOANS)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InvalidInput, match="No such file"):
        list(read_rows(tmp_path / "absent", WantedTable(LOANS), ReadOptions(), ReadReport()))


@pytest.mark.parametrize("way", ["utf-8", "all-quoted", "utf-16-tabs", "euros", "xlsx"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, way):
    chance = random.Random(1)
    whole = WAYS[way](CLEAN, {"loan_amount", "note_rate"})
    for _ in range(100):
        content = bytearray(whole)
        content[chance.randrange(len(content))] = chance.choice(b'",;\n\r\x00\xff\xd8 .e-')
        try:
            rows = read(content[: chance.choice([None, chance.randrange(len(content))])], LOANS)
        except InvalidInput:
            continue
        assert len(rows) <= 2


def test_memory_does_not_grow_with_the_rows(tmp_path):
    path = tmp_path / "upload"
    path.write_text(HEADER + "".join(f"L{n},{n}.5,6.125,{'p' * 500}\n" for n in range(16_000)))
    tracemalloc.start()
    try:
        assert (
            sum(1 for _ in read_rows(path, WantedTable(LOANS), ReadOptions(), ReadReport()))
            == 16_000
        )
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 2
    finally:
        tracemalloc.stop()
