"""Finds card numbers (PANs) in text and in JSON, however they are written."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from decimal import Decimal
from itertools import chain

from domain.formats.card_issuers import is_pan
from domain.formats.card_lookalikes import is_fraction, is_phone_number, without_ibans

_SEPARATORS = " \t._/+-\u2010\u2011\u2012\u2013\u2014\u2212"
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

# A D, the expiry and the service code.
_AFTER_TRACK_2_NUMBER = "d[0-9]{2}(?:0[1-9]|1[0-2])[0-9]{3}"
# A card's own data, which is written in hex and so could pass for one of the ids below.
_CARD_DATA = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # Track 2, alone and after its tag and length.
        rf"(?<![0-9a-f])([0-9]{{13,19}}){_AFTER_TRACK_2_NUMBER}",
        rf"(?:57|9f6b)[01][0-9a-f]([0-9]{{13,19}}){_AFTER_TRACK_2_NUMBER}",
        # A chip's tag 5A, with the number's length in bytes.
        r"5a07([0-9]{13,14})|5a08([0-9]{15,16})|5a0a([0-9]{19})",
        # Fifteen digits, padded to whole bytes or starting track 1.
        r"(?<![0-9a-f])([0-9]{15})f(?![0-9a-f])|b([0-9]{15})\^",
    )
]

# Random hex can hold a valid card number by chance, so ids of these shapes are not scanned.
_KNOWN_IDS = re.compile(
    r"""(?<![0-9a-f]) (?:
        [0-9a-f]{8} (?:-[0-9a-f]{4}){3} -[0-9a-f]{12}             # UUID
      | [0-9a-f]{32} -[0-9a-f]{16}                                # trace and span
      | (?=[0-9]*[a-f]) (?: [0-9a-f]{32,} | [0-9a-f]{24} | (?<![a-z]) [0-9a-f]{16} (?![a-z]) )
    ) (?![0-9a-f])""",
    re.VERBOSE | re.IGNORECASE,
)

# An escape's digits run into those after it, as in a URL's `card%204111…`.
_ESCAPE = re.compile(r"%[0-9][0-9a-fA-F]|\\u00[0-9]{2}")
# A number that was read as a float, and printed again by Java or Python: 4.111111111111111E15.
_SCIENTIFIC = re.compile(r"(?<![0-9])[1-6]\.[0-9]{11,18}[eE]\+?1[2-8](?![0-9])")

# Turns each digit into 0 and each separator into -, so that a substring search finds a pattern.
_TO_SHAPE = bytes.maketrans(b"123456789 \t._/+%E", b"000000000-------e")
_MIN_DIGITS = 13
_ENOUGH_DIGITS = re.compile(f"(?:[^0-9]*+[0-9]){{{_MIN_DIGITS}}}")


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


def holds_pan(text: str, fractions: bool = False) -> bool:
    """With `fractions`, the digits after a number's point count too."""
    if len(text) < _MIN_DIGITS:
        return False
    text = _with_ascii_digits(text)
    if not _ENOUGH_DIGITS.match(text) or next(_pan_spans(text), None) is None:
        return False
    text = without_ibans(text)
    return any(
        not is_phone_number(text, *span) and (fractions or not is_fraction(text, *span))
        for span in _pan_spans(text)
    )


def redact(text: str) -> str:
    """Replace each card number with asterisks, in text that may quote what a client sent."""
    if not holds_pan(text, fractions=True):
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
        elif (
            holds_pan(_as_text(value, fractions), fractions)
            and path not in exempt
            and name not in exempt
        ):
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
    yield from _spans_as_written(text)
    if _ESCAPE.search(text):
        yield from _spans_as_written(_ESCAPE.sub(lambda escape: " " * len(escape[0]), text))
    for number in _SCIENTIFIC.finditer(text):
        if is_pan(str(int(Decimal(number[0])))):
            yield number.span()


def _spans_as_written(text: str) -> Iterator[tuple[int, int]]:
    if not any(len(run[0]) >= _MIN_DIGITS for run in _DIGIT_GROUPS.finditer(text)):
        return
    for data in chain.from_iterable(pattern.finditer(text) for pattern in _CARD_DATA):
        if data.lastindex and is_pan(data[data.lastindex]):
            yield data.span(data.lastindex)
    text = _KNOWN_IDS.sub(lambda found: "x" * len(found[0]), text)
    for run in _DIGIT_GROUPS.finditer(text):
        groups = list(_GROUP.finditer(text, *run.span()))
        sizes = [len(group[0]) for group in groups]
        for first, group in enumerate(groups):
            with_expiry = _WITH_EXPIRY.fullmatch(group[0])
            # Fixed-width records pad a number with zeros.
            if is_pan(group[0].lstrip("0")) or (with_expiry and is_pan(with_expiry[1])):
                yield group.span()
            for shape in _USUAL_GROUP_SIZES:
                end = first + len(shape)
                if shape[0] == sizes[first] and tuple(sizes[first:end]) == shape:
                    digits = "".join(each[0] for each in groups[first:end])
                    if is_pan(digits):
                        yield group.start(), groups[end - 1].end()
