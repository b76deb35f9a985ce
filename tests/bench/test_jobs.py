import json
from dataclasses import asdict
from pathlib import Path

import pytest
from truth import optimum

from cvrp_pyomo import InputError, read
from cvrp_pyomo.bench import runner
from cvrp_pyomo.bench.jobs import Job, instance_files, plain_flags
from cvrp_pyomo.bench.rows import Row


def through_json(record):
    return type(record)(**json.loads(json.dumps(asdict(record), allow_nan=False)))


def test_folders_are_searched_in_natural_order(tmp_path):
    (tmp_path / "sub").mkdir()
    for name in ("n101.vrp", "n32.VRP", "n32.sol", "._n32.vrp", "sub/a.vrp.gz"):
        (tmp_path / name).touch()
    files = instance_files([str(tmp_path), str(tmp_path / "n101.vrp"), "missing.vrp"])
    assert [Path(one).name for one in files] == ["n32.VRP", "n101.vrp", "a.vrp.gz", "missing.vrp"]


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no"):
        instance_files([str(tmp_path)])


def test_jobs_and_rows_are_plain_data(instances, examples):
    file = instances / "tiny-n9.vrp"
    settings = plain_flags({"plugins": [examples / "blossom.py"], "seed": None})
    job = Job(file=str(file), problem={"vehicles": 4}, settings=settings, label="b", levels=True)
    assert through_json(job) == job
    row = runner.run_job(job)
    assert isinstance(row, Row) and through_json(row) == row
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
