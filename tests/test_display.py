import subprocess
import sys
from xml.etree import ElementTree

import cvrp_pyomo
from cvrp_pyomo import Instance, Result

NAME = "<script>&\x1b</script>"


def text_of(thing):
    page = ElementTree.fromstring(thing._repr_html_())
    assert page.find(".//script") is None
    return " ".join(page.itertext())


def test_names_stay_text():
    instance = Instance(
        name=NAME,
        ids=["depot", NAME, "b"],
        demands=[0, 1, 1],
        capacity=1,
        coordinates=[(0, 0), (0, 3), (4, 0)],
    )
    result = cvrp_pyomo.solve(instance)
    assert "optimal" in text_of(result) and text_of(result).count("<script>& </script>") == 2
    for thing in (instance, result, cvrp_pyomo.build_model(instance)):
        assert "<script>& </script>" in text_of(thing)


def test_a_snapshot_shows_its_lp(instances):
    snapshot = cvrp_pyomo.solve(instances / "small-n21.vrp").snapshot()
    assert "LP value" in text_of(snapshot)
    assert "LP value" in text_of(snapshot.clone())


def test_large_things_are_abridged():
    instance = cvrp_pyomo.generate(1000)
    routes = [list(range(1, 501)), *([client] for client in range(501, 1001))]
    result = Result(instance=instance, status="feasible", routes=routes)
    assert "991 more clients" in text_of(instance)
    assert "460 more" in text_of(result)
    assert "471 more routes" in text_of(result)
    assert "costs" not in vars(instance)


def test_an_edited_model_is_announced():
    values = {f"y[{k}]": 0.0 for k in range(40)} | {"hired": -2.0}
    instance = cvrp_pyomo.generate(3)
    text = text_of(Result(instance=instance, status="optimal", edited=True, variables=values))
    assert "optimal for the edited model" in text and "11 more variables" in text
    assert text.split("hired")[1].split()[0] == "-2"


def test_a_result_without_routes_gives_its_reason():
    instance = Instance(demands=[0, 2], capacity=1, matrix=[[0, 1], [1, 0]])
    assert "from a matrix" in text_of(instance)
    assert "above the capacity" in text_of(cvrp_pyomo.solve(instance))


def test_an_instance_displays_without_heavy_imports():
    script = (
        "import sys, cvrp_pyomo; cvrp_pyomo.generate(5)._repr_html_();"
        "assert not {'numba', 'pyomo', 'matplotlib', 'rich'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
