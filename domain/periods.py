"""Splits a range of time into a chart's buckets, and those into periods that have stored sums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from enum import Enum
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from domain.errors import InvalidInput

MAX_BUCKETS = 1500
DEFAULT_BUCKETS = 24
# Times are held between these, so that stepping a few buckets never leaves Python's calendar.
EARLIEST = datetime(2, 1, 1, tzinfo=UTC)
LATEST = datetime(9998, 1, 1, tzinfo=UTC)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)


class Bucket(Enum):
    """The usual length of the periods that a chart is grouped by."""

    MINUTE = timedelta(minutes=1)
    HOUR = timedelta(hours=1)
    DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Timeline:
    """A range of time, and the buckets that it touches. The first may start before the range."""

    since: datetime
    until: datetime
    bucket_starts: list[datetime]


class Piece(NamedTuple):
    """A stretch of one bucket, which is a whole number of periods that are `grain` long."""

    # The bucket's index in its Timeline.
    bucket: int
    start: datetime
    end: datetime
    # This is None for a stretch that is shorter than any period.
    grain: timedelta | None


def timeline(
    bucket: Bucket,
    since: datetime | None,
    until: datetime | None,
    zone_name: str | None = None,
    default_buckets: int = DEFAULT_BUCKETS,
) -> Timeline:
    """By default it ends now, and starts where the oldest of `default_buckets` does."""
    zone = _zone_called(zone_name)
    until = clamped(until or datetime.now(UTC))
    if since is None:
        since = until
        for _ in range(default_buckets):
            since = _bucket_start(since - _TICK, bucket, zone)
    since = clamped(since)
    if until - since > MAX_BUCKETS * bucket.value:
        raise InvalidInput(
            f"from and to must be at most {MAX_BUCKETS} buckets apart. With bucket: {bucket.name}, "
            "this range has more. Shorten it, or choose a longer bucket."
        )
    starts = []
    start = _bucket_start(since, bucket, zone)
    while since < until and start < until:
        starts.append(start)
        start = _next_start(start, bucket, zone)
    return Timeline(since, until, starts)


def one_bucket(since: datetime | None, until: datetime | None) -> Timeline:
    """An end that is not given is open."""
    since, until = clamped(since or EARLIEST), clamped(until or LATEST)
    return Timeline(since, until, [since] if since < until else [])


def clamped(moment: datetime) -> datetime:
    return min(max(moment, EARLIEST), LATEST)


def pieces(line: Timeline, grains: Sequence[timedelta]) -> list[Piece]:
    """Cover the range, in order, with the longest periods that fit. `grains` has those first."""
    edges = [line.since, *line.bucket_starts[1:], line.until]
    return [
        Piece(index, *stretch)
        for index in range(len(line.bucket_starts))
        for stretch in _stretches(edges[index], edges[index + 1], grains)
    ]


def round_down(moment: datetime, grain: timedelta) -> datetime:
    return moment - (moment - _EPOCH) % grain


def round_up(moment: datetime, grain: timedelta) -> datetime:
    return moment + (_EPOCH - moment) % grain


def _stretches(
    start: datetime, end: datetime, grains: Sequence[timedelta]
) -> Iterator[tuple[datetime, datetime, timedelta | None]]:
    if start >= end:
        return
    for index, grain in enumerate(grains):
        first, last = round_up(start, grain), round_down(end, grain)
        if first < last:
            yield from _stretches(start, first, grains[index + 1 :])
            yield first, last, grain
            yield from _stretches(last, end, grains[index + 1 :])
            return
    yield start, end, None


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def _zone_called(name: str | None) -> tzinfo:
    """The name is looked up in a list, because ZoneInfo would take it for a file's path."""
    if name is None:
        return UTC
    if name.lower() not in _zone_names():
        raise InvalidInput("timeZone must be an IANA name, such as Europe/London or UTC")
    return ZoneInfo(_zone_names()[name.lower()])


def _bucket_start(moment: datetime, bucket: Bucket, zone: tzinfo) -> datetime:
    if bucket is Bucket.MINUTE:
        return round_down(moment, bucket.value)
    if bucket is Bucket.DAY:
        return _midnight(moment.astimezone(zone).date(), zone)
    # This takes two steps where the clock has just changed by half an hour.
    while past := _past_the_hour(moment, zone):
        moment -= past
    return moment


def _next_start(start: datetime, bucket: Bucket, zone: tzinfo) -> datetime:
    if bucket is Bucket.DAY:
        return _midnight(start.astimezone(zone).date() + bucket.value, zone)
    later: datetime = start + bucket.value
    return later + -_past_the_hour(later, zone) % bucket.value if bucket is Bucket.HOUR else later


def _midnight(day: date, zone: tzinfo) -> datetime:
    """Where the clock skips midnight, this gives the moment at which it jumps."""
    return datetime.combine(day, time(), zone).astimezone(UTC)


def _past_the_hour(moment: datetime, zone: tzinfo) -> timedelta:
    local = moment.astimezone(zone)
    return timedelta(minutes=local.minute, seconds=local.second, microseconds=local.microsecond)
