from dataclasses import fields

import pytest
from command import run

from cvrp_pyomo import Settings
from cvrp_pyomo.common.tuning import Tuning

RICH_FILE = r"""
preset = "paper"
plugins = ["my plugin.py"]
families = ["a\"b\\c\n\u007f é"]
time_limit = 1e-7
[solver_options]
"a.b" = {list = [1, inf, true], day = 2020-01-02}
[family."odd name"]
per_round = 3
[family.empty]
[tuning]
fixing = true
"""


@pytest.mark.parametrize("text", ["", 'preset = "paper"', RICH_FILE])
def test_the_output_loads_back(text, tmp_path):
    given, printed = tmp_path / "given.toml", tmp_path / "printed.toml"
    given.write_text(text, "utf-8")
    printed.write_text(run("config", "--config", given, "--gap", 0.25).out, "ascii")
    assert Settings.load(printed) == Settings.load(given, gap=0.25)


def test_a_model_file_is_found_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sub").mkdir()
    (printed := tmp_path / "sub" / "my.toml").write_text(run("config", "--formulation", "m.py").out)
    assert Settings.load(printed).formulation == str(tmp_path.resolve() / "m.py")


def test_every_key_is_shown_with_its_explanation():
    out = run("config").out
    prose = out.replace("\n# ", " ")
    for declared in (*fields(Settings), *fields(Tuning)):
        assert declared.name in out
        assert declared.metadata.get("doc", "") in prose
    assert "\n# time_limit =\n" in out
