"""Recognises phone numbers, IBANs and fractions, whose digits can pass for a card number.

The two libraries are slow to import, and are needed only once something has looked like a card.
"""

import re

_LONGEST_PHONE_NUMBER = 15
_IBAN_START = re.compile(r"(?<![A-Za-z0-9])[A-Za-z]{2}[0-9]{2}(?=[ -]?[A-Za-z0-9]{4})")
_IBAN_GROUP = re.compile(r"[ -]?[A-Za-z0-9]+")
_SHORTEST_IBAN, _LONGEST_IBAN = 15, 34
_WHOLE_PART = re.compile(r"(?<![\w.,])([0-9]{1,3})[.,]\Z")
_LONGEST_WHOLE_PART = 4
_ONLY_A_NUMBER = re.compile(r"[-+]?[0-9]{1,3}[.,][0-9]+(?:[eE]-[0-9]{1,3})?%?")
# A float is never printed with more.
_FLOAT_DIGITS = 17


def is_phone_number(text: str, start: int, end: int) -> bool:
    """Whether these digits follow a `+`, and are a number that their country gives out."""
    digits = re.sub("[^0-9]", "", text[start:end])
    if text[start - 1 : start] != "+" or len(digits) > _LONGEST_PHONE_NUMBER:
        return False
    import phonenumbers

    try:
        return phonenumbers.is_valid_number(phonenumbers.parse(f"+{digits}"))
    except phonenumbers.NumberParseException:
        return False


def is_fraction(text: str, start: int, end: int) -> bool:
    """Whether these digits follow a number's point, as in `0.41…`, and not a label's."""
    whole = _WHOLE_PART.search(text, max(0, start - _LONGEST_WHOLE_PART), start)
    if not (whole and text[start:end].isdigit()):
        return False
    if _ONLY_A_NUMBER.fullmatch(text):
        return True
    # In a longer text, a comma more likely parts two values, as in a line of CSV.
    has_point = text[start - 1] == "."
    return has_point and (whole[1] == "0" or len(whole[1]) + end - start <= _FLOAT_DIGITS)


def without_ibans(text: str) -> str:
    """Overwrite each IBAN that has its country's layout and the right check digits."""
    pieces, copied_to = [], 0
    for start in _IBAN_START.finditer(text):
        if start.start() >= copied_to and (end := _end_of_iban(text, start.start())):
            pieces += [text[copied_to : start.start()], "x" * (end - start.start())]
            copied_to = end
    return "".join([*pieces, text[copied_to:]])


def _end_of_iban(text: str, start: int) -> int | None:
    from stdnum import iban
    from stdnum.iso7064 import mod_97_10

    end, compact = start, ""
    while group := _IBAN_GROUP.match(text, end, start + 2 * _LONGEST_IBAN):
        end, compact = group.end(), compact + group[0].lstrip(" -").upper()
        # The check digits are tried first, since the whole check is slow.
        if (
            _SHORTEST_IBAN <= len(compact) <= _LONGEST_IBAN
            and mod_97_10.is_valid(compact[4:] + compact[:4])
            and iban.is_valid(compact, check_country=False)
        ):
            return end
    return None
