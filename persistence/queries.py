"""Named SQL: each store keeps its statements in a `queries.sql` beside it."""

import re
from pathlib import Path


def load_queries(beside: str, name: str = "queries.sql") -> dict[str, str]:
    text = Path(beside).with_name(name).read_text(encoding="utf-8")
    _, *parts = re.split(r"^-- name: (\w+)\n", text, flags=re.MULTILINE)
    return {key: sql.strip().rstrip(";") for key, sql in zip(parts[::2], parts[1::2], strict=True)}
