"""Files shaped like those of funds, brokers and mortgage agencies. The values are generated."""

import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter

from domain.exports.constituents import INDEX_TABLE
from domain.formats.tables import Skipped
from domain.powerfill.uploads import UPLOADS
from tests.support.workbooks import WRITERS

LOANS, TRADES, GUIDE = (UPLOADS[name].wanted for name in ("loans", "trades", "guide"))
HEADER = "loan_id,loan_amount,note_rate,trade_id\n"
xlsx = WRITERS["xlsx by XlsxWriter"]


def written(fill):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.strip().split(","))
        fill(sheet)
    return out.getvalue()


def test_a_sheet_is_chosen_by_its_name_and_never_by_its_columns(read, refusal, report):
    richer = [["loan_id", "trade_id", "pool_name", "price"], ["A", "old", "P", 1]]
    poorer = [["loan_id", "trade_id"], ["A", "new"]]
    assert read(xlsx({"Loans": richer, "Guide": poorer}), GUIDE)[0][:2] == ("A", "new")
    assert report.sheet == "Guide"
    unnamed = xlsx({"First": richer, "Second": poorer})
    assert "'First', 'Second'; choose one with --sheet" in refusal(unnamed, GUIDE)
    assert read(unnamed, GUIDE, sheet="second")[0][:2] == ("A", "new")
    assert "the sheets are 'First', 'Second'" in refusal(unnamed, GUIDE, sheet="Third")
    assert "named for other tables" in refusal(xlsx({"Loans": richer, "Notes": [["x"]]}), GUIDE)


@pytest.mark.parametrize("nothing", ["NULL", "#N/A", r"\N", "(blank)", "None", "nan", "-"])
def test_a_word_for_nothing_is_no_trade(read, nothing):
    rows = read(f"{HEADER}A,1,6,{nothing}\nB,2,6,T\n", LOANS)
    assert [row[4] for row in rows] == [None, "T"]


def test_a_ticker_that_spells_nothing_or_a_total_is_a_ticker(read):
    content = "Ticker,Name,Weight\nNA,North Arc,1\nTTE,Total SA,2\nSUM,Summit,3\nMAX,Max,4\n"
    assert [row[0] for row in read(content, INDEX_TABLE)] == ["NA", "TTE", "SUM", "MAX"]


@pytest.mark.parametrize(
    "label",
    ["Portfolio Total", "Total / Wtd. Avg.", "Grand Total", "Average", "TOTAL:", "Summe", ""],
)
def test_a_totals_row_is_skipped_and_reported_once(read, report, label):
    assert len(read(f"{HEADER}A,100,6,\nB,300,7,\n{label},400,6.75,\n", LOANS)) == 2
    assert (report.skipped, report.skipped_lines) == ([Skipped(4, 4, "totals row")], 1)


def test_excels_subtotals_are_skipped(read, report):
    content = (
        "trade_id,loan_id,loan_amount,note_rate\nT1,A1,100,6\nT1,A2,200,6\nT1 Total,,300,\n"
        "T2,A3,50,7\nT2 Total,,50,\nGrand Total,,350,\n"
    )
    assert [row[0] for row in read(content, LOANS)] == ["A1", "A2", "A3"]
    assert report.skipped_lines == 3


def test_a_cell_merged_down_belongs_to_each_row(read):
    def fill(sheet):
        sheet.write_row(1, 0, ["A", 1, 6])
        sheet.write_row(2, 0, ["B", 2, 6])
        sheet.merge_range(1, 3, 2, 3, "T")

    assert [row[4] for row in read(written(fill), LOANS)] == ["T", "T"]


def test_the_placeholder_of_an_uncalculated_formula_is_refused(refusal):
    content = written(lambda sheet: sheet.write_row(1, 0, ["A", "=2*3", 6]))
    assert refusal(content, LOANS).startswith("Row 2, column loan_amount: '=2*3' is a formula")


@pytest.mark.parametrize("rates", [("5.5%", "0.055"), ("0.055", "5.5%"), ("5.5", "0.055")])
def test_percents_beside_bare_fractions_are_refused(refusal, rates):
    message = refusal(HEADER + "A,1,{},\nB,1,{},\n".format(*rates), LOANS)
    assert message.startswith("Row 3, column note_rate")
    assert "mixes percents" in message


def test_a_row_that_fills_the_header_is_no_note(read):
    rows = read("Name,Ticker\nElm,ELM LN\nCassa di mare e cielo,CMC IM\n", INDEX_TABLE)
    assert [row[0] for row in rows] == ["ELM LN", "CMC IM"]


def test_german_holdings_are_read_by_their_known_headers(read, report):
    content = (
        'Stand,"05.Mär.2026"\n\xa0\nEmittententicker,Name,Sektor,Gewichtung (%),Kurs,Marktwert\n'
        'ULM,ULME AG,IT,"70,5","2.010,40","9,00"\n'
    )
    assert read(content, INDEX_TABLE) == [
        ("ULM", "ULME AG", "IT", Decimal("2010.40"), None, None, Decimal("70.5"))
    ]
    assert (report.columns["price"], report.ignored_columns) == ("Kurs", ["Marktwert"])


def test_an_agency_tape_is_read_by_its_known_headers(read):
    content = "fico|orig_upb|orig_int_rt|id_loan\n700|90000|5.25|Z01\n"
    assert read(content, LOANS) == [("Z01", 90000, Decimal("5.25"), None, None)]


def test_our_own_name_wins_over_a_known_one(read):
    content = "Loan Number,loan_id,orig_upb,loan_amount,note_rate\n1,A,2,3,6\n"
    assert read(content, LOANS)[0][:2] == ("A", 3)


def test_two_known_names_are_not_chosen_between(read, refusal):
    content = "Loan Number,Original UPB,Current UPB,Interest Rate\nA,9,8,6\n"
    assert "--column 'loan_amount=Original UPB' or --column 'loan_amount=Current" in refusal(
        content, LOANS
    )
    assert read(content, LOANS, columns_by_flag={"loan_amount": "current upb"})[0][1] == 8


def test_a_header_with_a_percent_sign_is_never_an_amount(read):
    assert read("Ticker,Shares %,Market Cap (%)\nA,1,2\n", INDEX_TABLE)[0][4:6] == (None, None)


def test_a_missing_column_is_refused_with_the_flag_to_add(refusal):
    message = refusal("loan_id,Balance,note_rate\nA,1,6\n", LOANS)
    assert "--column loan_amount=Balance (?column.loan_amount=Balance in an upload)" in message


def test_dates_in_an_open_order_need_the_flag(read, refusal):
    content = "trade_id,target_amount,settlement_date\nT,1,4/5/2026\n"
    assert "--dates" in refusal(content, TRADES)
    assert read(content, TRADES, dates="mdy")[0][3] == date(2026, 4, 5)
    assert read(content, TRADES, dates="dmy")[0][3] == date(2026, 5, 4)


def test_another_code_page_needs_its_name(read, refusal):
    content = "Ticker,Name\n7203,サンプル自動車\n".encode("cp932")
    assert "--encoding" in refusal(content, INDEX_TABLE)
    assert read(content, INDEX_TABLE, encoding="cp932")[0][1] == "サンプル自動車"


def test_a_file_without_a_header_is_read_by_position(read, refusal):
    content = "700|Z01|90000|5.25\n710|Z02|80000|5.5\n"
    assert "--header-row 0" in refusal(content, LOANS)
    by_position = {"loan_id": "#2", "loan_amount": "#3", "note_rate": "#4"}
    assert len(read(content, LOANS, header_row=0, columns_by_flag=by_position)) == 2


@pytest.mark.parametrize(
    "content",
    [f"{HEADER}A1,1,6,T1\n".replace("\n", ""), f"A,1,6,T\n{HEADER}", f"{HEADER}A;1;6;T\n", ""],
)
def test_a_file_that_can_only_be_a_mistake_is_no_empty_table(refusal, content):
    assert refusal(content, LOANS)


def test_full_width_digits_are_digits(read):
    wide = "".join(chr(ord(character) + 0xFEE0) for character in "1,234.5")
    assert read(f"Ticker,Price\nA,{wide}\n", INDEX_TABLE)[0][3] == Decimal("1234.5")


@pytest.mark.parametrize("key", ["2", "2 loans", "TOT", "All Loans"])
def test_a_count_or_a_word_beside_the_sum_is_no_loan(read, key):
    assert len(read(f"{HEADER}1001,100,6,\n1002,300,7,\n{key},400,6.75,\n", LOANS)) == 2


@pytest.mark.parametrize("ids", ["012", "123", "ABC", "78X"])
def test_a_loan_that_only_happens_to_resemble_a_total_is_kept(read, ids):
    last_amount = 401 if ids[2] == "X" else 400
    content = HEADER + "{},100,6,\n{},300,7,\n{},{},6,\n".format(*ids, last_amount)
    assert len(read(content, LOANS)) == 3


def test_a_statement_keeps_its_holdings_and_drops_its_headings_and_totals(read):
    header = "Symbol,Name,Shares,Weight\n"
    content = (
        f"{header}Common Stocks - 98%,,,\nELM,Elm,10,60\n,Total Return Swap,7,<0.01%\n"
        f"ASH,Ash,5,40\n,Net Assets,,100\nPlan no 4\n{header}FIR,Fir,1,100\nDepotwert,EUR,5.00\n"
    )
    rows = read(content, INDEX_TABLE)
    assert [row[1] for row in rows] == ["Elm", "Total Return Swap", "Ash", "Fir"]
    assert rows[1][6] is None


def test_footnote_marks_and_hidden_text_are_no_part_of_a_value(read, refusal):
    page = "<table><tr><th>Symbol<th>Price<tr><td>ELM<sup><a>[2]</a></sup><td>{}</table>"
    price = '<span style="display: none"><span>7</span>0</span>12.50<sup>1</sup>'
    assert read(page.format(price), INDEX_TABLE)[0][:4] == ("ELM", None, None, Decimal("12.50"))
    assert "'12^50' is not a number" in refusal(page.format("12<sup>50</sup>"), INDEX_TABLE)


def test_a_header_may_have_line_breaks(read):
    assert read('"SYMBOL \n","LTP \n"\n"ELM","1,204.50"\n', INDEX_TABLE)[0][3] == Decimal("1204.5")


def test_a_column_that_is_not_read_still_shows_the_decimal_mark(read, refusal):
    assert read("Ticker;Shares;Wert\nELM;1.200;246.120,00\n", INDEX_TABLE)[0][4] == 1200
    assert "--decimal" in refusal('Ticker,Shares,Wert\nELM,1.200,"246.120,00"\n', INDEX_TABLE)


def test_another_unit_is_refused_or_noted(read, refusal, report):
    assert "is a percentage" in refusal("trade_id,target_amount,tolerance_amount\nT,9,2%\n", TRADES)
    read("trade_id,Par ($000)\nT,9\n", TRADES, columns_by_flag={"target_amount": "#2"})
    assert report.notes == ["'Par ($000)' names a scale, but target_amount is stored as written."]
