"""Chooses a response's media type from the request's Accept header."""

from functools import lru_cache
from typing import NamedTuple


class _MediaRange(NamedTuple):
    name: str
    quality: float


class _Rank(NamedTuple):
    """How well an offer suits the client. A later field only breaks a tie in the earlier ones."""

    quality: float
    exactness: int
    earliness: int


@lru_cache(maxsize=64)
def preferred_type(accept: str | None, offers: tuple[str, ...]) -> str | None:
    """The offer that an Accept header ranks highest. With no preference, the first."""
    if not accept:
        return offers[0]
    ranges = [_parse_range(part) for part in accept.lower().split(",")]
    best = max(offers, key=lambda offer: _rank(offer, ranges))
    return best if _rank(best, ranges).quality > 0 else None


def _rank(offer: str, ranges: list[_MediaRange]) -> _Rank:
    from_least_exact = ("*/*", f"{offer.partition('/')[0]}/*", offer)
    matches = [
        _Rank(each.quality, exactness=from_least_exact.index(each.name), earliness=-position)
        for position, each in enumerate(ranges)
        if each.name in from_least_exact
    ]
    # The most exact range decides, so `text/csv;q=0, */*` refuses CSV.
    return max(matches, key=lambda rank: (rank.exactness, rank), default=_Rank(0, 0, 0))


def _parse_range(text: str) -> _MediaRange:
    name, *parameters = (part.strip() for part in text.split(";"))
    quality = next((each.removeprefix("q=") for each in parameters if each.startswith("q=")), "1")
    try:
        return _MediaRange(name, float(quality))
    except ValueError:
        return _MediaRange(name, 1.0)
