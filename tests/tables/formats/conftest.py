from contextlib import ExitStack

import pytest

from adapters.tables.formats import open_sheets, unpack
from domain.errors import InvalidInput


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "upload"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


@pytest.fixture
def sheets(saved, stack):
    return lambda content, encoding=None: open_sheets(
        unpack(saved(content), stack), stack, encoding
    )


@pytest.fixture
def rows(sheets):
    """The first sheet's cells by row number."""
    return lambda content, encoding=None: dict(sheets(content, encoding)[0].rows())


@pytest.fixture
def refused(rows):
    def refused(content, encoding=None):
        with pytest.raises(InvalidInput) as caught:
            rows(content, encoding)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refused
