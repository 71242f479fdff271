import random
from datetime import date
from decimal import Decimal

import pytest

from domain.formats.tables import Column, Kind

KEY = Column("id", required=True, max_length=12)
NUMBER = (KEY, Column("x", Kind.DECIMAL))
INTEGER = (KEY, Column("x", Kind.INTEGER))
DATE = (KEY, Column("x", Kind.DATE))
TWO_NUMBERS = (*NUMBER, Column("y", Kind.DECIMAL))


def column(*cells, delimiter=";"):
    return f"id{delimiter}x\n" + "".join(f'A{delimiter}"{cell}"\n' for cell in cells)


def values(rows):
    return [row[1] for row in rows]


@pytest.mark.parametrize(
    ("written", "digits"),
    [
        ("1.50", "1.50"),
        ("0,125", "0.125"),
        (".5", "0.5"),
        ("1,234,567", "1234567"),
        ("12,34,567.8", "1234567.8"),
        ("1.234,5 €", "1234.5"),
        ("1\u202f234,567", "1234.567"),
        ("CHF 1'234.50", "1234.50"),
        ("($1,234.50)", "-1234.50"),
        ("\N{MINUS SIGN}3", "-3"),
        ("3-", "-3"),
        ("6.125%", "6.125"),
        ("1.234E+5", "123400"),
        ("-" + "9" * 18 + "." + "1" * 30, "-" + "9" * 18 + "." + "1" * 30),
        ("#N/A", "None"),
        ("-", "None"),
    ],
)
def test_a_number_keeps_its_digits(read, written, digits):
    assert str(*values(read(column(written), NUMBER))) == digits


@pytest.mark.parametrize(
    "written",
    ["inf", "1e18", "1e-31", "1e99999", "1.5M", "2 MIL", "1,2,3", "1 2", "(3", "--3", "1_0", "²"],
)
def test_what_is_not_a_storable_number_is_refused(refusal, written):
    assert refusal(column(written), NUMBER).startswith(f"Row 2, column x: '{written}' is ")


def test_a_late_value_settles_the_whole_column(read):
    assert values(read(column(*["1.250"] * 500, "2,5"), NUMBER))[0] == 1250


def test_an_ambiguous_column_takes_the_dot_in_a_comma_delimited_file(read):
    assert values(read(column("6.125", "1,250", delimiter=","), NUMBER)) == [6.125, 1250]


def test_an_ambiguous_column_follows_the_others(read):
    assert read("id;x;y\nA;6,125;1\nB;;2,5\n", TWO_NUMBERS)[0] == ("A", 6.125, 1)


def test_an_ambiguous_column_needs_the_option_when_nothing_else_settles_it(read, refusal):
    assert "could be 6.125 or 6125; give the decimal mark" in refusal(column("6.125"), NUMBER)
    assert "--decimal" in refusal('id,x,y\nA,"6,125","2,5"\n', TWO_NUMBERS)
    assert values(read(column("6.125"), NUMBER, "dot")) == [6.125]
    assert values(read(column("6.125"), NUMBER, "comma")) == [6125]


def test_two_decimal_marks_in_a_column_are_refused(refusal):
    assert "Row 3, column x: '2,5' has a decimal mark" in refusal(column("1.5", "2,5"), NUMBER)


@pytest.mark.parametrize(("mark", "group"), [".,", ",.", ", ", ".'"])
def test_any_number_survives_being_written_out(read, mark, group):
    chance = random.Random(7)
    numbers = [
        Decimal(chance.randrange(-(10**size), 10**size)).scaleb(-chance.randrange(5))
        for size in chance.choices(range(1, 18), k=500)
    ]
    cells = [f"{n:,f}".translate({ord("."): mark, ord(","): group}) for n in numbers]
    assert values(read(column(*cells), NUMBER)) == numbers


def test_integers_are_whole_and_fit_32_bits(read, refusal):
    assert repr(values(read(column("3", "4.0", "1,000", ""), INTEGER))) == "[3, 4, 1000, None]"
    assert "whole number" in refusal(column("1.5"), INTEGER)
    assert "whole number" in refusal(column(2**31), INTEGER)


@pytest.mark.parametrize(
    "written",
    [
        *("20240213", "2024-02-13", "2024/2/13", "2024-02-13T00:00:00Z", "13.02.2024", "2/13/24"),
        *("2/13/2024 12:00:00 AM", "13-Feb-24", "13FEB2024", "Tuesday, February 13th, 2024"),
        "2.0240213E+07",
    ],
)
def test_a_date_is_read(read, written):
    assert values(read(column(written), DATE)) == [date(2024, 2, 13)]


def test_the_column_settles_day_and_month(read):
    assert values(read(column("01/02/2024", "13/02/2024"), DATE))[0] == date(2024, 2, 1)
    assert values(read(column("01/02/2024", "02/13/2024"), DATE))[0] == date(2024, 1, 2)


@pytest.mark.parametrize(
    "cells",
    ["01/02/2024", "13/02/2024 02/13/2024", "24/02/13", "20240230", "45324", "2024-02-02T09:30"],
)
def test_a_doubtful_date_is_refused(refusal, cells):
    assert "yyyy-MM-dd" in refusal(column(*cells.split()), DATE)


def test_identifiers_stay_as_written(read):
    keys = ["^GSPC", ".SPX", "S&P 500", "EUR/USD", "007", "NA", "NULL", "1E5"]
    rows = read("\n".join(["id", *keys, '="0012"', "\xa0B\u200b"]), [KEY])
    assert [key for (key,) in rows] == [*keys, "0012", "B"]


def test_a_no_break_space_reads_as_a_space(read):
    assert read("id\nS&P\xa0500\n", [KEY]) == [("S&P 500",)]


def test_a_spoiled_identifier_is_refused(refusal):
    assert "rounded by a spreadsheet" in refusal("id\n1.23457E+11\n", [KEY])
    assert "at most 12 characters" in refusal("id\n" + "x" * 13, [KEY])


def test_a_required_number_cannot_be_not_available(refusal):
    assert "required" in refusal(column("N/A"), [KEY, Column("x", Kind.DECIMAL, required=True)])
