import io
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from command import run

import cvrp_pyomo as cvrp
from cvrp_pyomo.solving import history
from cvrp_pyomo.views.model.facts import report
from cvrp_pyomo.views.report.flows import Flows
from cvrp_pyomo.views.report.layout import layout
from cvrp_pyomo.views.report.levels import LEVELS, level


def apart(points):
    return np.linalg.norm(points[:, None] - points, axis=-1)


def unit_demands(size, **data):
    return cvrp.Instance(demands=[0] + [1] * (size - 1), capacity=5, **data)


@pytest.mark.parametrize("size", [2, 3, 40, 400])
def test_a_euclidean_matrix_is_laid_out_exactly(size):
    matrix = apart(np.random.default_rng(0).random((size, 2)))
    found = apart(layout(unit_demands(size, matrix=matrix)).points)
    assert found / found.max() == pytest.approx(matrix / matrix.max(), abs=1e-6)


@pytest.mark.parametrize("forbidden", [np.inf, 999999, 1e100])
def test_forbidden_links_do_not_spoil_the_layout(forbidden):
    true = apart(100 * np.random.default_rng(0).random((60, 2)))
    found = apart(layout(unit_demands(60, matrix=np.where(true > 35, forbidden, true))).points)
    assert np.corrcoef(found.ravel(), true.ravel())[0, 1] > 0.98


@pytest.mark.parametrize("cost", [0, 1, np.inf])
def test_a_matrix_without_geometry_still_has_a_layout(cost):
    assert np.isfinite(layout(unit_demands(5, matrix=np.full((5, 5), cost))).points).all()


@pytest.mark.parametrize("west", [10, 179, -1])
def test_north_is_up_and_longitude_shrinks(west):
    places = [(59.5, west), (60.5, west), (59.5, (west + 182) % 360 - 180)]
    points = layout(unit_demands(3, coordinates=places, metric="haversine")).points
    assert points[1:] - points[0] == pytest.approx(np.array([[0, 1], [1, 0]]))


@pytest.mark.parametrize("formulation", LEVELS)
def test_a_level_draws_the_solution_of_its_bound(solved, formulation):
    found = level(solved.instance, formulation=formulation)
    flows = Flows.of(found.snapshot())
    assert (flows.links * solved.instance.costs).sum() == pytest.approx(found.value, rel=1e-5)
    assert (flows.violated() is not None) == (formulation == "p2")


def test_flows_are_judged_by_the_load_of_their_model(instances):
    m = cvrp.build_model(instances / "tiny-n9.vrp")
    m.payload.limit = 100
    flows = Flows.of(cvrp.solve(m, node_limit=1).snapshot())
    assert flows.cut_set((6, 7)).needed == 4  # 140 fits the file's 144


def test_a_later_limit_is_not_that_of_the_snapshot(instances):
    m = cvrp.build_model(instances / "tiny-n9.vrp")
    result = cvrp.solve(m, node_limit=1)
    assert any(one["name"] == "payload" for one in report(result.snapshot())["components"])
    m.payload.limit = 100
    assert Flows.of(result.snapshot()).cut_set((6, 7)).needed == 2
    assert all(one["name"] != "payload" for one in report(result.snapshot()).get("components", ()))


def test_a_chosen_set_is_checked(solved):
    cvrp.plot_fractional(solved, cut_set=[1, 2]).savefig(io.BytesIO())
    with pytest.raises(cvrp.InputError, match="from 1 to 20"):
        cvrp.plot_fractional(solved, cut_set=[0])


def test_open_routes_are_drawn_open_and_names_stay_text(hostile, tmp_path):
    figure = cvrp.plot_routes(hostile)
    assert [len(line.get_xdata()) for line in figure.axes[0].lines] == [
        len(route) + 1 for route in hostile.routes
    ]
    for one in (figure, cvrp.plot_fractional(hostile), cvrp.plot_bounds(hostile.instance)):
        one.write(tmp_path / "names.svg")


def test_unusual_results_are_drawn(unusual):
    for result in unusual.values():
        assert cvrp.plot_routes(result, convergence=True)._repr_png_().startswith(b"\x89PNG")
        cvrp.plot_convergence(result).savefig(io.BytesIO())


def test_the_history_is_capped():
    recorder = history.Recorder()
    for k in range(50_000):
        node = {"node": k, "parent": k // 2 if k else None, "depth": 1, "bound": k}
        rest = {"branched": True, "open_nodes": 1, "snapshot": None}
        recorder(cvrp.NodeDone(seconds=k, lower_bound=k, cost=1e6, **node, **rest))
    kept = recorder.history()
    assert len(kept.nodes) == history.MOST_NODES
    assert len(kept.moments) <= history.MOST_MOMENTS
    assert np.diff([one.seconds for one in kept.moments] + [50_000]).max() < 500


def test_an_interrupted_result_has_its_history(solved):
    def interrupt(event):
        if isinstance(event, cvrp.LpSolved):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        cvrp.solve(solved.instance, callback=interrupt, seed=4)
    assert caught.value.result._history.moments
    assert caught.value.result._settings.seed == 4


def test_a_pickled_result_can_be_reported(solved, tmp_path):
    settings = cvrp.Settings.load(solver_options={"threads": 1})
    copy = pickle.loads(pickle.dumps(replace(solved, _settings=settings)))
    assert copy._history == solved._history
    cvrp.write_report(copy, tmp_path / "report.html")


@pytest.mark.parametrize("command", [["solve"], ["bound"], ["inspect", "--root"]])
def test_commands_draw(command, instances, tmp_path):
    ran = run(*command, instances / "tiny-n9.vrp", "--plot", tmp_path / "a.svg", "--json")
    assert ran.code == 0
    assert ran.json
    assert "<svg" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "name", "message"),
    [
        ("solve --plot", "a.pdf", ".png or .svg"),
        ("solve --report", "a.png", ".html"),
        ("solve --report", "missing/a.html", "cannot write"),
        ("bound --plot", "missing/a.png", "cannot write"),
        ("inspect --plot", "a.png", "needs --root"),
    ],
)
def test_bad_paths_are_refused_first(command, name, message, tmp_path):
    ran = run(*command.split(), tmp_path / name, tmp_path / "never-read.vrp")
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_a_solve_without_views_needs_none_of_their_libraries(instances):
    code = "import sys; sys.modules.update(matplotlib=None, jinja2=None)\n"
    code += "import cvrp_pyomo.cli.main as m; m.main()"
    command = [sys.executable, "-c", code, "solve", instances / "tiny-n9.vrp"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=600, check=True)
    assert "optimal" in ran.stdout


def test_the_command_names_its_report(instances, tmp_path):
    ran = run("solve", instances / "tiny-n9.vrp", "--report", tmp_path / "a.html")
    assert ran.err.endswith(f"Report: {tmp_path / 'a.html'}\n")


def test_the_picture_has_names_a_legend_and_a_true_scale(day):
    axes = cvrp.plot_routes(day).axes[0]
    assert {one.get_text() for one in axes.texts} >= set(day.instance.ids)
    keys = [one.get_text() for one in axes.get_legend().get_texts()]
    assert keys == ["1: van, 2 stops", "2: truck, 1 stop", "left out", "depot"]
    (bar,), (yard, inn, *_) = axes.artists, axes.lines[0].get_xydata()
    assert bar.txt_label.get_text() == "20"
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx((inn - yard)[0] * 20 / 30)


def test_names_without_room_are_counted_unless_all_are_asked_for():
    points, ids = [(0, 0)] + [(9, 9)] * 12, [f"Shop {k}" for k in range(13)]
    result = cvrp.Result(instance=unit_demands(13, coordinates=points, ids=ids), status="unknown")
    for labels in (None, True):
        axes = cvrp.plot_routes(result, labels=labels).axes[0]
        missing = 13 - sum(one.get_text() in ids for one in axes.texts)
        assert (missing == 0) == bool(labels)
        assert axes.get_xlabel() == (f"No room for {missing} names" if missing else "")


def test_the_span_of_a_map_is_in_kilometres_or_in_costs():
    globe = unit_demands(2, coordinates=[(60, 10), (60, 10.2)], metric="haversine")
    assert layout(globe).span == pytest.approx(globe.costs[0, 1], rel=1e-3)
    assert layout(unit_demands(2, matrix=[[0, 7], [7, 0]])).span == pytest.approx(7)
