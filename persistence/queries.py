"""Named SQL: each store keeps its statements in a `.sql` file of the same name."""

import re
from pathlib import Path


def load_queries(beside: str) -> dict[str, str]:
    text = Path(beside).with_suffix(".sql").read_text(encoding="utf-8")
    _, *parts = re.split(r"^-- name: (\w+)\n", text, flags=re.MULTILINE)
    named = {key: sql.strip().rstrip(";") for key, sql in zip(parts[::2], parts[1::2], strict=True)}
    # `{name}` includes another entry, on a new line because it may start with a comment.
    return {k: re.sub(r"\{(\w+)\}", lambda m: f"\n{named[m[1]]}", sql) for k, sql in named.items()}
