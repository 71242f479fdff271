"""Compares two dumps of a database. A dump maps a table's name to its columns and rows."""

from collections import Counter


def table_breaks(old, new):
    """Tables, columns and rows may be added, but every old value must still be in its row."""
    for name, table in old.items():
        if name not in new:
            yield f"table {name} is gone"
            continue
        kept = [column for column in table["columns"] if column in new[name]["columns"]]
        yield from (f"column {name}.{c} is gone" for c in table["columns"] if c not in kept)

        # Rows are counted, so that the loss of one of two equal rows is seen.
        lost = _count_rows(table, kept) - _count_rows(new[name], kept)
        if lost:
            changed = [c for c in kept if _count_rows(table, [c]) - _count_rows(new[name], [c])]
            example = dict(zip(kept, next(iter(lost)), strict=True))
            yield (
                f"table {name} lost or changed {lost.total()} of {len(table['rows'])} rows, "
                f"in the columns {changed}; one was {example}"
            )


def _count_rows(table, columns):
    return Counter(tuple(row[column] for column in columns) for row in table["rows"])
