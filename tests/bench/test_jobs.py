import json
from pathlib import Path

import msgspec
import pytest
from truth import optimum

from cvrp_pyomo import InputError, Settings, read
from cvrp_pyomo.bench import runner
from cvrp_pyomo.bench.jobs import Job, JobResult, instance_files


def test_folders_are_searched_in_natural_order(tmp_path):
    (tmp_path / "sub").mkdir()
    for name in ("n101.vrp", "n32.VRP", "n32.sol", "._n32.vrp", "sub/a.vrp.gz"):
        (tmp_path / name).touch()
    files = instance_files([str(tmp_path), str(tmp_path / "n101.vrp"), "missing.vrp"])
    assert [Path(one).name for one in files] == ["n32.VRP", "n101.vrp", "a.vrp.gz", "missing.vrp"]


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no"):
        instance_files([str(tmp_path)])


def test_rows_are_plain_data(instances, examples):
    file, settings = instances / "tiny-n9.vrp", Settings.load(plugins=examples / "blossom.py")
    job = Job(file=str(file), problem={"vehicles": 4}, settings=settings, label="b", levels=True)
    row = runner.run_job(job)
    text = json.dumps(msgspec.structs.asdict(row), allow_nan=False)
    assert JobResult(**json.loads(text)) == row
    assert (row.label, row.cost) == ("b", optimum(read(file, vehicles=4)))


@pytest.mark.parametrize(
    ("error", "cause", "failure"),
    [
        (MemoryError(), None, "solver"),
        (AssertionError("a bug"), None, "solver"),
        (SystemError(), KeyboardInterrupt(), "interrupted"),
    ],
)
def test_any_exception_is_a_row(instances, monkeypatch, error, cause, failure):
    def broken(*_, **__):
        raise error from cause

    monkeypatch.setattr(runner, "solve", broken)
    row = runner.run_job(Job(file=str(instances / "tiny-n9.vrp")))
    assert (row.failure, row.seconds, row.proved) == (failure, None, False) and row.message
