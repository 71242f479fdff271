"""Comparisons of a release with today's code. Each yields one sentence for each break."""

import pytest

_MAX_SHOWN = 30


def assert_no_breaks(breaks):
    """Fail the test with a list of the breaks, if there are any."""
    __tracebackhide__ = True
    lines = list(dict.fromkeys(breaks))
    if len(lines) > _MAX_SHOWN:
        lines[_MAX_SHOWN:] = [f"... and {len(lines) - _MAX_SHOWN} more"]
    if lines:
        pytest.fail("\n".join(lines), pytrace=False)
