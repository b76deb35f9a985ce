import subprocess
import sys

import openpyxl
from command import run


def test_samples_are_copied_and_nothing_is_overwritten(tmp_path, instances):
    mine = tmp_path / "instances" / "tiny-n9.vrp"
    mine.parent.mkdir()
    mine.write_text("mine")
    ran = run("samples", tmp_path)
    assert (ran.code, mine.read_text(), ran.out.count("kept ")) == (0, "mine", 1)
    for name in "stops-60.csv", "day-28.xlsx":
        assert mine.with_name(name).read_bytes() == (instances / name).read_bytes()
    assert (tmp_path / "docs" / "examples" / "blossom.py").exists()


def test_the_day_can_be_made_again(tmp_path, instances):
    subprocess.run([sys.executable, instances / "make_day.py", tmp_path / "day.xlsx"], check=True)
    made, shipped = (
        {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
        for path in (tmp_path / "day.xlsx", instances / "day-28.xlsx")
    )
    assert made == shipped and len(made["Orders"]) == 30


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    ran = run("samples", tmp_path / "file")
    assert ran.code == 2 and "cannot make the folder" in ran.err
