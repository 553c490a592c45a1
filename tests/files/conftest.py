import warnings

import pytest

from rsstats.files import DataWarning, read_batches


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write text, bytes or workbook sheets into the working folder, and return the name."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="sales.csv"):
        if isinstance(content, dict):
            import openpyxl

            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            name = name.replace(".csv", ".xlsx")
            book.save(name)
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def read():
    """`read_batches` without its warning, which repeats the notes."""

    def quietly(*args, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            return read_batches(*args, **options)

    return quietly


@pytest.fixture
def lists():
    """One input's values as a list for each batch."""
    return lambda batches, name="steak": [batch[name].tolist() for batch in batches]
