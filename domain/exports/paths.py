"""Where an input's file goes.

Keys come from callers, so they are escaped: no name can lead out of its job's folder, and no two
inputs get the same name.
"""

import hashlib
import re

from domain.exports.models import FileFormat, InputKey

_NOT_PLAIN = re.compile(r"[^A-Za-z0-9_.-]")
_LIKE_A_DATE = re.compile(r"(^|_)[0-9]{8}_")
_DATED_JOB_KEY = re.compile(r"J([0-9]{4})([0-9]{2})([0-9]{2})_[0-9]+")
# File systems allow 255 bytes in a name.
_MAX_STEM = 200


def file_path(job_key: str, key: InputKey, file_format: FileFormat = FileFormat.CSV) -> str:
    """The path below the destination. Its date comes from the job's key, `JyyyyMMdd_number`."""
    if dated := _DATED_JOB_KEY.fullmatch(job_key):
        folder = f"{'/'.join(dated.groups())}/{job_key}"
    else:
        # A job that was inserted by SQL can have any key.
        folder = f"undated/{_encode(job_key).replace('.', '~2E')}"
    return f"{folder}/{file_name(key, file_format)}"


def file_name(key: InputKey, file_format: FileFormat = FileFormat.CSV) -> str:
    indicator = _encode(key.asof_indicator)
    # Otherwise the keys (A, 20240101, 20240202_B) and (A_20240101, 20240202, B) would share a name.
    if _LIKE_A_DATE.search(indicator):
        indicator = indicator.replace("_", "~5F")
    stem = f"{_encode(key.index_key)}_{key.effective_date}_{indicator}"
    # A leading dot would hide the file.
    if stem.startswith("."):
        stem = f"~2E{stem[1:]}"
    # A name that is too long is cut, and a hash of the whole keeps it unique.
    if len(stem) > _MAX_STEM:
        stem = f"{stem[: _MAX_STEM - 34]}~~{hashlib.sha256(stem.encode()).hexdigest()[:32]}"
    return f"{stem}.{file_format}"


def _encode(text: str) -> str:
    """Percent-encode, but with `~`, because tools would decode a `%` a second time."""
    return _NOT_PLAIN.sub(lambda found: "".join(f"~{b:02X}" for b in found[0].encode()), text)
