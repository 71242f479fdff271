"""Finds card numbers (PANs): a real issuer prefix and length, and a valid Luhn check digit."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from decimal import Decimal

_ISSUER_PREFIX_AND_LENGTH = re.compile(
    r"""4 (\d{12} | \d{15} | \d{18})                                    # Visa
    | (5[1-5]\d\d | 222[1-9] | 22[3-9]\d | 2[3-6]\d\d | 27[01]\d | 2720) \d{12}  # Mastercard
    | 3[47] \d{13}                                                      # American Express
    | (30[0-59] | 3[689]\d) \d{11,16}                                   # Diners Club
    | 35(2[89] | [3-8]\d) \d{12,15}                                     # JCB
    | (6011 | 64[4-9]\d | 65\d\d) \d{12,15}                             # Discover
    | (62\d\d | 81[0-7]\d) \d{12,15}                                    # UnionPay
    | 220[0-4] \d{12,15}                                                # Mir
    | (60 | 82 | 50 | 5[6-8] | 6[37]) \d{14}                            # RuPay, Maestro, Elo
    | (5018 | 5020 | 5038 | 5893 | 6304 | 6759 | 676[1-3]) \d{9,15}     # Maestro, other lengths
    """,
    re.VERBOSE,
)
# Maps a digit to the sum of the digits of its double, as the Luhn check needs: 7 gives 14, so 5.
_LUHN_DOUBLED = str.maketrans("0123456789", "0246813579")

_SEPARATORS = " \t._-\u2010\u2011\u2012\u2013\u2014\u2212"
_GAP = f"[{re.escape(_SEPARATORS)}]{{1,3}}"
# A run of digit groups with separators between them. The first group has at least four digits.
_DIGIT_GROUPS = re.compile(rf"(?=[0-9]{{4}})[0-9]+(?:{_GAP}[0-9]+)*")
_GROUP = re.compile("[0-9]+")
# The ways in which card numbers are printed: (4, 6, 5) is 3782 822463 10005.
_USUAL_GROUP_SIZES = (
    *((4, 4, 4, last) for last in (1, 2, 3, 4)),
    *((4, 4, 4, 4, last) for last in (1, 2, 3)),
    *((4, 6, 5), (4, 6, 4), (4, 4, 5), (4, 3, 3, 3), (6, 13), (8, 8)),
)
# A card number with its expiry date, as MMYY or MMYYYY, directly after it.
_WITH_EXPIRY = re.compile(r"(\d{15,16})(?:0[1-9]|1[0-2])(?:20)?[2-4]\d")

# Random hex can hold a valid card number by chance, so ids of these shapes are not scanned.
_KNOWN_IDS = re.compile(
    r"""(?<![0-9a-f]) (?:
        [0-9a-f]{8} (?:-[0-9a-f]{4}){3} -[0-9a-f]{12}             # UUID
      | [0-9a-f]{32} -[0-9a-f]{16}                                # trace and span
      | (?=[0-9]*[a-f]) (?: [0-9a-f]{32,} | [0-9a-f]{24} | (?<![a-z]) [0-9a-f]{16} (?![a-z]) )
    ) (?![0-9a-f])""",
    re.VERBOSE | re.IGNORECASE,
)

# Turns each digit into 0 and each separator into -, so that a substring search finds a pattern.
_TO_SHAPE = bytes.maketrans(b"123456789 \t._E", b"000000000----e")
_MIN_DIGITS = 13


def might_hold_pan(raw_json: bytes) -> bool:
    """A fast test of JSON text that returns False only if it certainly holds no card number.

    It clears most events, which spares them the field-by-field search of `find_pan`.
    """
    # Other scripts' digits and escapes could hide a number from the search below.
    if not raw_json.isascii() or b"\\" in raw_json:
        return True
    shape = raw_json.translate(_TO_SHAPE)
    # Look for an unbroken number, for digits in groups, and for a number with an exponent.
    return (
        b"0" * _MIN_DIGITS in shape or b"0000-000" in shape or b"0000--" in shape or b"0e" in shape
    )


def holds_pan(text: str) -> bool:
    return len(text) >= _MIN_DIGITS and next(_pan_spans(_with_ascii_digits(text)), None) is not None


def redact(text: str) -> str:
    """Replace each card number with asterisks, in text that may quote what a client sent."""
    if not holds_pan(text):
        return text
    plain = _with_ascii_digits(text)
    characters = list(plain)
    for start, end in _pan_spans(plain):
        characters[start:end] = "*" * (end - start)
    return "".join(characters)


def find_pan(document: object, exempt: Collection[str] = (), fractions: bool = False) -> str | None:
    """Return the dotted path of a field that holds a PAN. The path itself holds none.

    `exempt` has paths or bare field names. Digits after a number's point are scanned only with
    `fractions`, since any score printed at full precision has sixteen of them.
    """
    # The values still to look at, each with its dotted path and its field's own name.
    pending: list[tuple[object, str, str]] = [(document, "", "")]
    while pending:
        value, path, name = pending.pop()
        if isinstance(value, dict):
            if any(map(holds_pan, value)):
                return path
            pending += [
                (inner, f"{path}.{key}" if path else key, key) for key, inner in value.items()
            ]
        elif isinstance(value, list):
            pending += [(inner, path, name) for inner in value]
        elif holds_pan(_as_text(value, fractions)) and path not in exempt and name not in exempt:
            return redact(path)
    return None


def _as_text(value: object, fractions: bool) -> str:
    if not isinstance(value, Decimal):
        return str(value)
    if not -40 < value.adjusted() < 40:
        return str(value).replace(".", "")
    return f"{value:f}" if fractions else f"{value:f}".partition(".")[0]


def _with_ascii_digits(text: str) -> str:
    """Turns full-width and other scripts' digits, and unusual spaces, into the ordinary ones."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text)
    return re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), text)


def _pan_spans(text: str) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each card number in the text."""
    if not any(len(run[0]) >= _MIN_DIGITS for run in _DIGIT_GROUPS.finditer(text)):
        return
    text = _KNOWN_IDS.sub(lambda found: "x" * len(found[0]), text)
    for run in _DIGIT_GROUPS.finditer(text):
        groups = list(_GROUP.finditer(text, *run.span()))
        sizes = [len(group[0]) for group in groups]
        for first, group in enumerate(groups):
            with_expiry = _WITH_EXPIRY.fullmatch(group[0])
            if _is_pan(group[0]) or (with_expiry and _is_pan(with_expiry[1])):
                yield group.span()
            for shape in _USUAL_GROUP_SIZES:
                end = first + len(shape)
                if shape[0] == sizes[first] and tuple(sizes[first:end]) == shape:
                    digits = "".join(each[0] for each in groups[first:end])
                    if _is_pan(digits):
                        yield group.start(), groups[end - 1].end()


def _is_pan(digits: str) -> bool:
    if not _ISSUER_PREFIX_AND_LENGTH.fullmatch(digits):
        return False
    # The Luhn check: from the right, double every second digit. The sum must end in 0.
    undoubled = digits[::-2]
    doubled = digits[-2::-2].translate(_LUHN_DOUBLED)
    return sum(map(int, undoubled + doubled)) % 10 == 0
