import pytest

from adapters.tables import read_table
from domain.errors import InvalidInput
from domain.formats.tables import ReadReport


@pytest.fixture
def report():
    return ReadReport()


@pytest.fixture
def read(tmp_path, report):
    """Rows without their numbers, from a file with no extension, as an upload is."""

    def read(content, columns, decimal=None, numbered=False):
        path = tmp_path / "upload"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [row if numbered else row[1:] for row in read_table(path, columns, report, decimal)]

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, columns, decimal=None):
        with pytest.raises(InvalidInput) as caught:
            read(content, columns, decimal)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal
