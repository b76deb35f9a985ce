from dataclasses import fields

import numpy as np
import pytest

from cvrp_pyomo import InputError, Settings, solve
from cvrp_pyomo.solving.settings import Overrides


def written(tmp_path, text, encoding="utf-8"):
    file = tmp_path / "settings.toml"
    file.write_text(text, encoding)
    return file


def test_defaults_then_preset_then_file_then_flags(tmp_path):
    file = written(tmp_path, 'preset = "paper"\nseed = 4\ngap = 0.1\n[tuning]\nfinish_root = false')
    settings = Settings.load(file, seed=5, time_limit=None, tuning={"heuristic": False})
    assert (settings.seed, settings.gap, settings.columns) == (5, 0.1, "q_routes")
    assert settings.tuning.lone_client_cuts
    assert not settings.tuning.finish_root and not settings.tuning.heuristic


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    assert Settings.load(written(tmp_path, "format = 1\r\nseed = 7\r\n", encoding)).seed == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_limt = 3", "unknown setting 'time_limt'; did you mean 'time_limit'"),
        ("heuristic = false", "did you mean 'tuning.heuristic'"),
        ("[tuning]\nheuristic = 1", "tuning.heuristic must be true or false"),
        ("[family.edge_bound]\nper_round = 0", "family.edge_bound.per_round .* at least 1"),
        ("gap = 5", "between 0 and 1"),
        ("time_limit = nan", "finite"),
        ("upper_bound = -inf", "finite"),
        ("seed = 1.5", "whole number"),
        ("seed = true", "whole number"),
        ('time_limit = "60"', "settings.toml: time_limit must be a finite number of at least 0"),
        ("solver = 3", "must be a name"),
        ("tuning = 3", "must be a table"),
        ("format = 2", "reads format 1"),
        ("seed = ", "not valid TOML"),
        ('preset = "papre"', "did you mean 'paper'"),
    ],
)
def test_a_wrong_file_names_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Settings.load(written(tmp_path, text))


@pytest.mark.parametrize("key", ["solver", "formulation", "families", "columns", "branching"])
def test_an_unknown_name_is_refused(instances, key):
    with pytest.raises(InputError, match=r"unknown .* 'nonesuch'"):
        solve(instances / "tiny-n9.vrp", **{key: "nonesuch"})


def test_numbers_of_numpy_become_plain_ones():
    settings = Settings.load(seed=np.int64(3), gap=np.float32(0.5), time_limit=np.uint8(2))
    assert repr([settings.seed, settings.gap, settings.time_limit]) == "[3, 0.5, 2.0]"


def test_the_typed_keywords_are_the_settings():
    assert list(Overrides.__annotations__) == [one.name for one in fields(Settings)]
