"""Files that release 0.1.0 wrote still open. They came from these commands:

    config --preset paper --time-limit 60 --gap 0.01 --seed 3 --family multistar --config FILE
    bench instances/tiny-n9.vrp instances/small-n21.vrp --levels --journal journal.json

FILE had the tables `solver_options` and `family.rounded_capacity`.
"""

import json
import shutil
import tomllib
from pathlib import Path

from command import run

FOLDER = Path(__file__).parent


def test_a_printed_config_loads_with_the_same_values():
    stored = tomllib.loads((FOLDER / "config.toml").read_text())
    ran = run("config", "--config", FOLDER / "config.toml")
    loaded = tomllib.loads(ran.out)
    loaded["tuning"] = {key: loaded["tuning"][key] for key in stored["tuning"]}
    assert ({key: loaded[key] for key in stored}, ran.err) == (stored, "")


def test_a_journal_opens_and_keeps_its_rows_whole(instances, tmp_path):
    journal = Path(shutil.copy(FOLDER / "journal.json", tmp_path))
    before = json.loads(journal.read_text())["rows"]
    assert run("bench", instances / "tiny-n9.vrp", "--journal", journal).code == 0
    after = json.loads(journal.read_text())["rows"]
    assert (len(before), len(after)) == (2, 3)
    assert {key: after[key] for key in before} == before
