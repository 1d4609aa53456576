import pytest


@pytest.fixture
def file(tmp_path):
    """Writes a CSV file. A row is a line of text, or its cells."""

    def write(*rows):
        lines = (row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)
        (path := tmp_path / "data.csv").write_text("\n".join(lines), encoding="utf-8")
        return path

    return write
