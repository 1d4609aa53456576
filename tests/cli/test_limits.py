"""Oversized inputs are refused by a process with capped memory and processor time."""

import io
import os
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import xlsxwriter


def huge(path):
    with path.open("wb") as file:
        file.truncate(600_000_000)


def bomb(path):
    """The archive declares a size; the reader never inflates past what is declared."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", b"0")
        archive.infolist()[0].file_size = 2_000_000_000
    path.write_bytes(buffer.getvalue())


def far_cell(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["date", "2020-01", "2020-02"])
        sheet.write(1_000_000, 16_000, 1)


def ragged(path):
    path.write_text("date,a" + "," * 100_000 + "\n" + "2020-01,1\n" * 1000)


def mistyped_year(path):
    days = pd.date_range("2020-01-01", periods=50).astype(str)
    path.write_text("date,a\n" + "".join(f"{day},1\n" for day in [*days, "9020-02-20"]))


def capped():
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (1_200_000_000,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "line", "message"),
    [
        (huge, "inspect", "limit of 500,000,000 bytes"),
        (bomb, "inspect", "unpacks to over"),
        (bomb, "nowcast us-macro --load-model", "unpacks to over"),
        (far_cell, "inspect", "limit of 30,000,000"),
        (ragged, "inspect", "limit of 30,000,000"),
        (mistyped_year, "inspect", "Correct its year"),
    ],
)
def test_refusals(tmp_path, make, line, message):
    make(path := tmp_path / "input")
    assert_refused([*line.split(), path], message)


@pytest.mark.slow
@pytest.mark.parametrize("job", ["nowcast", "index", "factors"])
def test_far_too_many_factors_are_refused(job):
    line = f"{job} us-macro --target cpi --factors 100000"
    assert_refused(line.split(), "Use fewer factors")


def assert_refused(arguments, message):
    command = [sys.executable, "-m", "targetfactor", *arguments]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    cap = capped if sys.platform == "linux" else None  # macOS refuses it, and Windows has none
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, env=environment)
    assert done.returncode == 2 and message in done.stderr and done.stderr.count("\n") == 1
