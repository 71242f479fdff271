"""A random table in a random format and layout gives its own values or a refusal, never others.

Set ROUND_TRIPS for a longer search.
"""

import csv
import gzip
import io
import os
import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from domain.errors import InvalidInput
from domain.formats.tables import Column, Kind
from tests.support.workbooks import WRITERS, zipped

COLUMNS = (
    Column("loan_id", required=True, is_id=True),
    Column("loan_amount", Kind.DECIMAL, required=True),
    Column("name"),
    Column("settlement_date", Kind.DATE),
    Column("rank", Kind.INTEGER),
)
HEADERS = (
    ["loan_id", "loan_amount", "name", "settlement_date", "rank"],
    ["LOAN ID", "Loan Amount (USD)", "Name", "Settlement-Date", "RANK"],
    ["Loan Number", "orig_upb", "Company Name", "Settle Date", "Ranking"],
    ["Darlehensnummer", "Darlehensbetrag", "Bezeichnung", "Valuta", "Rang"],
)
NAMES = (
    *("Elm & Ash, Inc.", 'The "Best" Bank', "Société Exemple", "a;b", "a|b", "<b>x</b>", "007"),
    *("Total SA", "Source Capital", "Cassa di mare e cielo", "NA", "two\nlines", "a\\b", "1,5"),
    None,
)
IDS = ("{}", "{:07}", "L-{}", "F26Q1{:08}", "{}/A", "A {}", "9000000000000{:06}")
DATE_FORMS = ("%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%B %d, %Y")
MARKS_AND_GROUPS = ((".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0"))
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp850", "gb18030")


def random_rows(chance):
    id_form, places = chance.choice(IDS), chance.choice([0, 2, 2, 3, 4])
    return [
        (
            id_form.format(number),
            Decimal(chance.randint(-999, 10 ** chance.randint(3, 11))).scaleb(-places),
            chance.choice(NAMES),
            chance.choice([date(2020, 1, 1) + timedelta(chance.randrange(4000))] * 5 + [None]),
            chance.choice([chance.randrange(5000), None]),
        )
        for number in chance.sample(range(1, 10**5), chance.choice([1, 2, 5, 30]))
    ]


def as_text(rows, chance, marks_and_groups):
    mark, group = chance.choice(marks_and_groups)
    date_form, number_form = chance.choice(DATE_FORMS), chance.choice(["{}", "{}", "{} EUR"])

    def cell(value):
        if isinstance(value, Decimal):
            return number_form.format(f"{value:,f}".translate({ord("."): mark, ord(","): group}))
        return value.strftime(date_form) if isinstance(value, date) else value

    return [[cell(value) for value in row] for row in rows]


def laid_out(rows, chance):
    """The same rows with a header, in another order of columns, among rows that hold no data."""
    order = chance.sample(range(6), 6)
    header = [*chance.choice(HEADERS), "Officer"]
    lines = [header]
    for row in rows:
        lines += chance.choice([[]] * 9 + [[[None] * 6], [header]])
        lines.append([*row, "x"])
    if chance.random() < 0.3:
        label = chance.choice(["Total", "Portfolio Total", "Summe"])
        lines.append([label, rows[0][1], None, None, None, None])
    title = chance.choice([[], [], [["Monthly tape"], []], [["As of", "2026-01-02"], ["Rows", 5]]])
    footer = chance.choice([[], [], [[], ["Source: the back office"]]])
    return [*title, *([line[at] for at in order] for line in lines), *footer]


def delimited(rows, chance):
    delimiter, encoding = chance.choice(",;\t|"), chance.choice(ENCODINGS)
    # The manual says that a comma-delimited file is taken to have decimal dots.
    marks = MARKS_AND_GROUPS[:3] if delimiter == "," else MARKS_AND_GROUPS
    out = io.StringIO()
    end = chance.choice(["\n", "\r\n", "\r"])
    # With a lone CR for line ends, the csv module would not quote a cell that holds LF.
    quoting = csv.QUOTE_ALL if end == "\r" else chance.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    writer = csv.writer(out, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows(laid_out(as_text(rows, chance, marks), chance))
    options = {"encoding": encoding} if encoding in ("cp850", "gb18030") else {}
    return out.getvalue().encode(encoding), options


def saved(rows, kind, chance):
    if kind == "delimited":
        content, options = delimited(rows, chance)
    else:
        cells = as_text(rows, chance, MARKS_AND_GROUPS) if chance.random() < 0.3 else rows
        sheets = {"Cover": [["Monthly report"]]} if chance.random() < 0.3 else {}
        content, options = WRITERS[kind]({**sheets, "Data": laid_out(cells, chance)}), {}
    pack = chance.choice([bytes, bytes, gzip.compress, lambda data: zipped({"tape.dat": data})])
    return pack(content), options


@pytest.mark.parametrize("kind", ["delimited", *WRITERS])
def test_a_table_reads_back_the_same_or_is_refused(read, report, kind):
    trips = int(os.environ.get("ROUND_TRIPS", 300 if kind == "delimited" else 50))
    refusals = []
    for seed in range(trips):
        chance = random.Random(f"{kind} {seed}")
        rows = random_rows(chance)
        content, options = saved(rows, kind, chance)
        try:
            assert read(content, COLUMNS, **options) == rows, seed
        except InvalidInput as error:
            refusals.append((seed, str(error)))
    # The only good reason to refuse one of these files is a value with two readings.
    assert [refusal for refusal in refusals if " could be " not in refusal[1]] == []
    assert len(refusals) < trips / 4
