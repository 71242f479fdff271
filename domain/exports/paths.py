"""Where a file goes. No name leaves its job's folder, and no two inputs share one."""

import hashlib
import re

from domain.exports.models import InputKey

_NOT_PLAIN = re.compile(r"[^A-Za-z0-9_.-]")
_LIKE_A_DATE = re.compile(r"(^|_)[0-9]{8}_")
_MAX_STEM = 200  # file systems allow 255 bytes


def file_path(job_key: str, key: InputKey) -> str:
    """Relative to the destination."""
    year, month, day = job_key[1:5], job_key[5:7], job_key[7:9]
    return f"{year}/{month}/{day}/{job_key}/{file_name(key)}"


def file_name(key: InputKey) -> str:
    indicator = _encode(key.asof_indicator)
    if _LIKE_A_DATE.search(indicator):  # the date must be the last such part of the name
        indicator = indicator.replace("_", "~5F")
    stem = f"{_encode(key.index_key)}_{key.effective_date}_{indicator}"
    if stem.startswith("."):  # it would be hidden
        stem = f"~2E{stem[1:]}"
    if len(stem) > _MAX_STEM:
        stem = f"{stem[: _MAX_STEM - 34]}~~{hashlib.sha256(stem.encode()).hexdigest()[:32]}"
    return f"{stem}.csv"


def _encode(text: str) -> str:
    """Percent-encoding with `~`, which tools do not decode a second time as they do `%`."""
    return _NOT_PLAIN.sub(lambda found: "".join(f"~{b:02X}" for b in found[0].encode()), text)
