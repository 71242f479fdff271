import random

import pytest

from domain.formats.spreadsheets import as_text, is_formula, without_escape


@pytest.mark.parametrize("text", ["=x", "'=x", "''@x", "--", "+", "-1+1", "-\n", "\tx"])
def test_a_formula_and_what_looks_like_an_escaped_one_get_an_apostrophe(text):
    assert as_text(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "-", "'", "'-", "-1.5", "'-1.5", "'t Hooft", "a=b"])
def test_other_text_is_written_and_read_unchanged(text):
    assert as_text(text) == without_escape(text) == text


def test_any_text_comes_back_and_is_never_written_as_a_formula():
    chance = random.Random(1)
    for _ in range(20_000):
        text = "".join(chance.choices("'''=+--@\t\r\n 1.x", k=chance.randrange(6)))
        assert without_escape(as_text(text)) == text
        assert not is_formula(as_text(text))
