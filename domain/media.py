"""Content negotiation."""

from functools import lru_cache


@lru_cache(maxsize=64)
def preferred_type(accept: str | None, offers: tuple[str, ...]) -> str | None:
    """The offer that an Accept header ranks highest. With no preference, the first."""
    if not accept:
        return offers[0]
    ranges = [_media_range(part) for part in accept.lower().split(",")]

    def rank(offer: str) -> tuple[float, int, int]:
        patterns = ("*/*", f"{offer.partition('/')[0]}/*", offer)
        matches = [
            (patterns.index(name), quality, -place)
            for place, (name, quality) in enumerate(ranges)
            if name in patterns
        ]
        exactness, quality, earliness = max(matches, default=(0, 0.0, 0))
        return quality, exactness, earliness

    best = max(offers, key=rank)
    return best if rank(best)[0] > 0 else None


def _media_range(text: str) -> tuple[str, float]:
    name, *parameters = (part.strip() for part in text.split(";"))
    try:
        return name, next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
    except ValueError:
        return name, 1.0
