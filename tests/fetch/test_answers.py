"""How a provider's JSON becomes a source's value."""

import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from domain.fetch.answers import AnswerReader, decode_answer
from domain.fetch.fields import TypeNames, parse_fields
from domain.fetch.unused import unused_paths
from domain.formats.json import encode_json
from domain.providers.errors import UnusableAnswerError


def reader(fields, select=None, fail_when=None):
    return AnswerReader("S", parse_fields(fields, "Data", TypeNames()), select, fail_when)


def read(fields, answer, **expressions):
    """The value as REST would send it."""
    return encode_json(reader(fields, **expressions).read(decode_answer(answer))).decode()


@pytest.mark.parametrize(
    ("kind", "sent", "expected"),
    [
        ("BigInt", '"4"', "4"),
        ("BigInt", "4.0", "4"),
        ("BigInt", "1e3", "1000"),
        ("BigInt", "18446744073709551617", "18446744073709551617"),
        ("Int", '"-2147483648"', "-2147483648"),
        ("String", "4", '"4"'),
        ("String", "1.50", '"1.50"'),
        ("String", "true", '"true"'),
        ("Decimal", "0.1000000000000000000000000000000001", "0.1000000000000000000000000000000001"),
        ("Decimal", '"12.50"', "12.50"),
        ("Float", '"0.25"', "0.25"),
        ("Float", "3", "3.0"),
        ("Boolean", '"False"', "false"),
        ("Boolean", "1", "true"),
        ("Date", '"2026-02-28"', '"2026-02-28"'),
        ("DateTime", '"2026-01-01T00:30:00.123456789+01:00"', '"2025-12-31T23:30:00.123456789Z"'),
        ("DateTime", '"2026-01-01 10:00:00+0000"', '"2026-01-01T10:00:00Z"'),
        ("JSON", '{"a":[1.10,null]}', '{"a":[1.10,null]}'),
        (["Int"], '[1,null,"2"]', "[1,null,2]"),
    ],
)
def test_a_value_is_converted_when_nothing_is_lost(kind, sent, expected):
    assert read({"x": kind}, f'{{"x": {sent}}}') == f'{{"x":{expected}}}'


@pytest.mark.parametrize(
    ("kind", "sent"),
    [
        *(
            ("BigInt", v)
            for v in ("7.5", '"0077"', '" 77"', '"7_7"', '"\\u0667"', "true", "1e7777")
        ),
        ("Int", "7777777777"),
        *(("Float", v) for v in ("77777777777777777777", '"NaN"', "7e377", "7e-377")),
        *(("Decimal", v) for v in ('"7,7"', '"Infinity"', '""', "[77]")),
        *(("String", v) for v in ("[77]", '{"a": 77}')),
        *(("Boolean", v) for v in ("77", '"yes77"')),
        *(("Date", v) for v in ('"1977-02-30"', '"19770101"', '"1977-01-01T10:00:00Z"')),
        *(("DateTime", v) for v in ('"1977-01-01T10:00:00"', "77", '"0001-01-01T00:00:00+07:00"')),
        ("JSON", "[" * 177 + "]" * 177),
        (["String"], '"77"'),
        ({"y": "Int"}, "77"),
    ],
)
def test_any_other_value_names_its_field_and_not_itself(kind, sent):
    with pytest.raises(UnusableAnswerError, match=r"^its field outer\[1\]\.x is not ") as raised:
        read({"outer": [{"x": kind}]}, f'{{"outer": [{{}}, {{"x": {sent}}}]}}')
    assert "77" not in str(raised.value)


@given(st.decimals(allow_nan=False, allow_infinity=False, places=20), st.integers())
def test_numbers_stay_exact_through_select(decimal, integer):
    answer = f'{{"d": [{decimal:f}], "i": "{integer}"}}'
    fields, select = {"d": "Decimal", "i": "BigInt"}, "{d: max(d), i: to_number(i)}"
    value = json.loads(read(fields, answer, select=select), parse_float=Decimal)
    assert value == {"d": decimal, "i": integer}


def test_expressions_compare_and_add_fractions_exactly():
    answer = '{"rows": [{"p": 1.1}, {"p": 2.2}, {"p": 0.5}]}'
    select = "rows.{n: length([?p >= `1.1`]), sum: sum([].p), top: to_string(max_by(@, &p).p)}"
    fields = {"n": "Int", "sum": "Decimal", "top": "String"}
    assert read(fields, answer, select=select) == '{"n":2,"sum":3.8,"top":"2.2"}'


def test_an_exact_name_wins_and_other_spellings_fit():
    fields = {"countryCode": "String", "id": "Int", "_id": "Int", "class": "String"}
    answer = '{"country_code": "x", "countryCode": "GB", "_id": 1, "CLASS": "a"}'
    assert read(fields, answer) == '{"countryCode":"GB","_id":1,"class":"a"}'
    assert read(fields, '{"Country-Code": "GB", "country_code": "GB"}') == '{"countryCode":"GB"}'
    with pytest.raises(UnusableAnswerError, match="countryCode fits several"):
        read(fields, '{"Country-Code": "GB", "country_code": "IE"}')


@pytest.mark.parametrize(
    ("answer", "select", "expected"),
    [
        ("{}", None, "{}"),
        ('{"tier": null, "other": 1}', None, "{}"),
        ("{}", "{tier: level}", "{}"),
        ('{"level": null, "other": 1}', "{tier: level}", "{}"),
        ('{"data": {}, "status": "ok"}', "data", "{}"),
        ('{"results": []}', "results[0].{tier: level}", "null"),
        ('{"results": []}', "results", "null"),
    ],
)
def test_empty_values_and_empty_searches(answer, select, expected):
    assert read({"tier": "String"}, answer, select=select) == expected


@pytest.mark.parametrize(
    ("answer", "select"),
    [
        ('{"error": "backend down"}', None),
        ('{"data": {"tier": "gold"}}', None),
        ('{"error": "backend down"}', "{tier: level}"),
        ('{"results": [{"other": 1}]}', "results[0].{tier: level}"),
        ('[{"tier": "gold"}]', None),
        ('{"results": [{"tier": "gold"}]}', "results"),
        ('{"level": "secret"}', "{tier: abs(level)}"),
    ],
)
def test_an_answer_about_something_else_points_to_select(answer, select):
    with pytest.raises(UnusableAnswerError, match=r"providers\.S\.select") as raised:
        read({"tier": "String"}, answer, select=select)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(("errors", "fails"), [("[]", False), ("null", False), ("0", True)])
def test_fail_when_uses_jmespaths_truth(errors, fails):
    source = reader({"a": "Int"}, fail_when="errors")
    answer = decode_answer(f'{{"errors": {errors}, "a": 1}}')
    if fails:
        with pytest.raises(UnusableAnswerError, match="failWhen"):
            source.read(answer)
    else:
        assert encode_json(source.read(answer)) == b'{"a":1}'


def test_unused_keys_are_found_through_select():
    source = reader({"id": "Int", "tags": ["String"]}, "results[0].{id: id, tags: tags[].name}")
    row = {"id": 1, "address": {"city": "x"}, "tags": [{"name": "a", "colour": "red"}], "n": None}
    unused = unused_paths(source, {"total": 1, "results": [row]})
    assert unused == ["total", "results[].address", "results[].tags[].colour"]
