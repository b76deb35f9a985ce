"""The keys to a solver's licence are never shown. No test here reaches a licence server."""

import pytest
from command import run

from cvrp_pyomo import InputError, Settings, SolverError, solve

KEY = "s3cr3t-value"
NAMES = "WLSSecret", "WLS_Access_ID", "LicenseID", "CloudSecretKey", "CSAuthToken", "ServerPassword"


def test_config_and_repr_hide_them_and_show_the_rest(tmp_path):
    file = tmp_path / "my.toml"
    file.write_text("[solver_options]\nSeed = 7\n" + "".join(f'{n} = "{KEY}"\n' for n in NAMES))
    settings, printed = Settings.load(file), run("config", "--config", file).out
    for text in (printed, repr(settings), str(settings)):
        assert KEY not in text and all(name in text for name in NAMES)
    assert settings.solver_options["WLSSecret"] == KEY
    file.write_text(printed)
    assert Settings.load(file).solver_options == {"Seed": 7}


@pytest.mark.parametrize(
    "misplaced", [{"solver_options": f"WLSSecret={KEY}"}, {"solver": {"WLSSecret": KEY}}]
)
def test_a_wrong_setting_is_not_quoted(misplaced):
    with pytest.raises(InputError) as caught:
        Settings.load(**misplaced)
    assert KEY not in str(caught.value)


@pytest.mark.parametrize("failing", ["setParam", "start"])
def test_gurobi_s_errors_do_not_quote_them(instances, monkeypatch, failing):
    gurobipy = pytest.importorskip("gurobipy")

    class Environment:
        def __init__(self, empty):
            pass

        def setParam(self, name, value):
            if failing == "setParam" and value == KEY:
                raise TypeError

        def start(self):
            raise gurobipy.GurobiError(10009, f"no licence for '{KEY}'")

    monkeypatch.setattr(gurobipy, "Env", Environment)
    with pytest.raises((InputError, SolverError), match="hidden") as caught:
        solve(instances / "tiny-n9.vrp", solver="gurobi", solver_options={"WLSAccessID": KEY})
    assert KEY not in str(caught.value)
