import json
import random
import uuid

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stdnum import iban, luhn

from domain.formats.card_numbers import find_pan, holds_pan, might_hold_pan, redact
from domain.formats.json import decode_json
from tests.support.decisions import TEST_CARDS

GROUPS = {13: (4, 4, 4, 1), 14: (4, 6, 4), 15: (4, 6, 5), 16: (4, 4, 4, 4), 19: (4, 4, 4, 4, 3)}


def grouped(card, separator):
    digits = iter(card)
    return separator.join("".join(next(digits) for _ in range(n)) for n in GROUPS[len(card)])


@given(
    st.sampled_from(TEST_CARDS),
    st.sampled_from(["", " ", "-", ".", "_", " - ", "\u00a0", "\t"]),
    st.sampled_from(["", "tok_", "card ", "pan=", "2026 ", "order-77-", "cc"]),
    st.sampled_from(["", " 12/28", "-1228", " 12 28 123", "=2812", "_x", "."]),
    st.booleans(),
)
def test_a_card_is_found_however_it_is_written(card, separator, before, after, escaped):
    text = f"{before}{grouped(card, separator)}{after}"
    if len(f"{before}{card}") == 16 and before == "cc" and not separator:
        return  # sixteen hex digits: the shape of a span id
    assert holds_pan(text)
    assert might_hold_pan(json.dumps(text, ensure_ascii=escaped).encode())
    assert card[4:-4] not in "".join(filter(str.isdigit, redact(text)))


def test_an_expiry_date_or_another_script_does_not_hide_one():
    assert holds_pan("41111111111111111228")
    assert holds_pan("4111111111111111".translate(str.maketrans("41", "\uff14\uff11")))
    assert holds_pan("4111111111111111".translate(str.maketrans("41", "\u0664\u0661")))


@pytest.mark.parametrize(
    "number",
    ["5105105105105100", "-5105105105105100.25", "5.1051051051051E15", "510.51051051051e13"],
)
def test_a_json_number_is_read_as_its_value(number):
    raw = f'{{"a": [{{"b": {number}}}]}}'.encode()
    assert might_hold_pan(raw)
    assert find_pan(decode_json(raw)) == "a.b"


@pytest.mark.parametrize(
    "text",
    [
        "4111111111111112",  # fails Luhn
        "1111111111111117",  # no issuer
        "411111111111116",  # not a Visa length
        "abcd4111-1111-4111-8113-abcdefabcdef",
        "00-0af7651916cd43dd8448eb211c80319c-4111111111111111-01",
        "trace_ab4111111111111111cdefabcdefabcd",
        "2026-01-15T10:30:00.123456789Z 192.168.100.100",
    ],
)
def test_other_digits_are_left_alone(text):
    assert (holds_pan(text), redact(text)) == (False, text)


def test_a_score_at_full_precision_is_not_a_card():
    assert find_pan(decode_json(b'{"score": 0.4111111111111111}')) is None


def test_ids_and_timestamps_raise_no_alarm():
    draw = random.Random(1)
    for _ in range(20_000):
        name, millis = uuid.UUID(int=draw.getrandbits(128)), draw.randrange(10**12, 3 * 10**12)
        assert not any(map(holds_pan, (str(name), name.hex, f"txn_{millis}")))


def with_check_digit(start, length):
    digits = start.ljust(length - 1, "7")
    return digits + luhn.calc_check_digit(digits)


@pytest.mark.parametrize(
    ("start", "length"),
    [
        *(("50", 19), ("56", 17), ("6799", 19), ("672", 19), ("506099", 18), ("1354", 15)),
        *(
            (start, 16)
            for start in ("9792", "8600", "9860", "9704", "9112", "2205", "5019", "9409")
        ),
    ],
)
def test_maestro_and_domestic_cards_are_found(start, length):
    assert holds_pan(with_check_digit(start, length))


@pytest.mark.parametrize("card", TEST_CARDS)
def test_a_cards_own_data_and_a_plus_sign_hide_nothing(card):
    padded = card + "F" * (len(card) % 2)
    forms = [
        *(f"{card}D2812101{'0' * zeros}" for zeros in range(14)),
        f"9F0206000000001000 5713{card}D28122010000000000F",
        f";{card}=28121010000000?",
        f"%B{card}^SAMPLE/A^2812101",
        f"8202390057 5A{len(padded) // 2:02X}{padded}5F24032812315F340101",
        f"+{card}",
        f"DE00 {card}",
        f"ref.{card}",
        f"12,{card},EUR",
    ]
    for text in forms:
        assert (holds_pan(text), card in redact(text)) == (True, False), text


def test_phone_numbers_ibans_and_fractions_raise_no_alarm():
    draw = random.Random(1)
    for _ in range(2000):
        account = f"{draw.randrange(4 * 10**17, 7 * 10**17)}"
        grouped_iban = iban.format(f"DE{iban.calc_check_digits(f'DE00{account}')}{account}")
        phone, score = f"+49151{draw.randrange(10**8):08}", draw.random()
        for text in (phone, f"call {phone}.", f"to {grouped_iban} now", f"{score}", f"p={score}"):
            assert not holds_pan(text), text
    assert holds_pan(f"{grouped_iban} {TEST_CARDS[0]} {phone}")


@pytest.mark.parametrize(
    "text",
    [
        *("0004111111111111111", "card%204111111111111111", "4111%201111%201111%201111"),
        *("4111/1111/1111/1111", "4111+1111+1111+1111", "4.111111111111111E15"),
        r"\u00224111111111111111\u0022",
    ],
)
def test_padding_escapes_and_exponents_hide_nothing(text):
    assert (holds_pan(text), might_hold_pan(json.dumps(text).encode())) == (True, True)
    assert "1111" not in redact(text)
