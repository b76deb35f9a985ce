"""Masks, labels, float noise and copies."""

import math

import numpy as np
import pandas as pd
import pytest

import cvrp_pyomo as cvrp
from cvrp_pyomo import Fleet, InputError, Instance

NAMES = ["yard", "inn", "pier"]
COSTS = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
POINTS = [[0, 0], [3, 4], [6, 8]]
ROADS = pd.DataFrame(COSTS, NAMES, NAMES)
LOADS = pd.Series([0, 1, 2], NAMES)


def make(**changes):
    return Instance(**{"demands": [0, 1, 2], "capacity": 4, "matrix": COSTS, **changes})


def test_a_masked_link_is_forbidden():
    masked = np.ma.masked_equal(COSTS, 4)
    for matrix in (masked, list(masked)):
        assert make(matrix=matrix).costs[1].tolist() == [3, 0, math.inf]


@pytest.mark.parametrize(("name", "values"), [("demands", [0, 3, 1]), ("coordinates", POINTS)])
def test_other_masked_data_is_refused(name, values):
    with pytest.raises(InputError, match=r"vertex 1 .*masked"):
        make(**{name: np.ma.masked_equal(values, 3)})


@pytest.mark.parametrize(
    "given",
    [
        {"ids": NAMES, "demands": LOADS[::-1], "matrix": ROADS.iloc[[1, 2, 0], ::-1]},
        {"ids": NAMES, "demands": LOADS[::-1].to_dict()},
        {"ids": NAMES, "matrix": ROADS.iloc[::-1, ::-1].reset_index(drop=True)},
        {"demands": LOADS, "matrix": ROADS.iloc[::-1]},
        {"matrix": ROADS.iloc[:, ::-1]},
        {"ids": pd.Series(NAMES, [7, 2, 5]), "demands": pd.Series([2, 1, 0], [5, 2, 7])},
        {"ids": NAMES, "demands": pd.Series([0, 1, 2]), "matrix": pd.DataFrame(COSTS)},
    ],
)
def test_labels_decide(given):
    instance = make(**given)
    assert (list(instance.ids), instance.demands.tolist()) == (NAMES, [0, 1, 2])
    assert instance.costs.tolist() == COSTS


def test_coordinates_go_by_both_kinds_of_label():
    frame = pd.DataFrame(POINTS, NAMES, ["lat", "lon"]).iloc[::-1, ::-1]
    given = {"demands": LOADS, "coordinates": frame, "matrix": None}
    assert make(**given, metric="haversine").coordinates.tolist() == POINTS
    with pytest.raises(InputError, match="not a plane"):
        make(**given)


def test_labels_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="only one side has 'dock'"):
        make(ids=NAMES, matrix=ROADS.rename(columns={"pier": "dock"}))
    with pytest.raises(InputError, match="positions or ids"):
        make(ids=[0, 2, 1], matrix=pd.DataFrame(COSTS))


@pytest.mark.parametrize("noisy", [0.1 + 0.2, "0.30000000000000004", np.float32(0.3)])
def test_float_noise_is_cut(noisy):
    assert cvrp.check(make(demands=[0, noisy, 0.7], capacity=0.7 + 0.1 + 0.1 + 0.1), [[1, 2]]).ok


def test_random_floats_are_demands():
    demands = np.r_[0, np.random.default_rng(0).random(20) * 10]
    instance = make(demands=demands, capacity=30, matrix=np.ones((21, 21)))
    assert instance.demands == pytest.approx(demands, rel=1e-14)
    assert instance.replace(name="copy").exact_demands == instance.exact_demands


def test_digits_too_fine_for_the_search_still_count_in_a_check():
    instance = make(demands=[0, 1e-18, 4])
    assert not cvrp.check(instance, [[1, 2]]).feasible
    assert cvrp.check(instance, [[1], [2]]).ok
    assert instance.whole_demands.sum() > instance.whole_capacity


def test_a_copy_keeps_nothing_stale():
    with pytest.raises(InputError, match="matrix=None"):
        make().replace(coordinates=POINTS)
    assert make().replace(coordinates=POINTS, matrix=None).costs[0, 1] == 5
    with pytest.raises(InputError, match="2 by 2"):
        make().replace(demands=[0, 1])
    assert make().replace(demands=[0, 1], matrix=np.ones((2, 2))).ids == (0, 1)


def test_carried_text_follows_its_stop():
    frame = pd.DataFrame({"name": NAMES, "demand": [0, 1, 2], "Memo": ["", "ring", "gate"]})
    instance = cvrp.from_frame(frame, capacity=4, matrix=ROADS, vehicles=1)
    copy = instance.replace(ids=NAMES[::2], demands=[0, 2], matrix=np.ones((2, 2)), fleet=Fleet())
    assert (copy.origin.texts, copy.origin.fleet_source) == ((("Memo", ("", "gate")),), "")


def test_latex_gives_the_capacity_in_the_users_units(tmp_path):
    model = cvrp.build_model(make(demands=[0, 1.5, 2.5], capacity=4.5))
    cvrp.write_model(model, tmp_path / "model.tex")
    assert "the capacity of a vehicle: 4.5" in (tmp_path / "model.tex").read_text()
