import pytest

from adapters.tables import read_rows
from domain.errors import InvalidInput
from domain.formats.read_options import ReadOptions
from domain.formats.tables import ReadReport, WantedTable


@pytest.fixture
def report():
    return ReadReport()


@pytest.fixture
def read(tmp_path, report):
    """Rows without their numbers, from a file with no extension, as an upload is."""

    def read(content, columns, decimal=None, numbered=False, columns_by_flag=None, **options):
        path = tmp_path / "upload"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        wanted = columns if isinstance(columns, WantedTable) else WantedTable(columns)
        rows = read_rows(
            path, wanted, ReadOptions(columns_by_flag or {}, decimal=decimal, **options), report
        )
        return [row if numbered else row[1:] for row in rows]

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, columns, decimal=None, **options):
        with pytest.raises(InvalidInput) as caught:
            read(content, columns, decimal, **options)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal
