"""No certificate is accepted with a bound above the optimum."""

import copy
import math
import os
from random import Random

import numpy as np
import pytest
from certificates import KINDS, judged, proved, random_case
from mixed import random_mixed

from cvrp_pyomo import PluginError, certify, check, generate
from cvrp_pyomo.kernels.pricing.pricer import RoutePricer

INSTANCES = int(os.environ.get("CVRP_RANDOM_INSTANCES", 120)) // 6
TUNING = {"tailing_off": 1.0, "strong_branching": 1}


@pytest.fixture(scope="module")
def genuine(tmp_path_factory):
    """One with every kind of step."""
    path = tmp_path_factory.mktemp("genuine") / "proof"
    for seed in range(40):
        instance = generate(30, seed=seed, route_size=5)
        _, content = proved(instance, path, tuning=TUNING)
        steps, rows = content["proof"]["steps"], content["proof"]["rows"]
        has_all = {"rank_one", "capacity"} <= {row["row"] for row in rows}
        if has_all and any("lists" in one for one in steps) and len(of_rule(content, "branch")) > 1:
            assert certify(instance, path).ok
            return instance, content
    pytest.fail("no search had lists, cuts and branches")


@pytest.fixture
def forged(genuine, tmp_path):
    """The content to edit, and a function that gives the fault."""
    instance, content = genuine[0], copy.deepcopy(genuine[1])

    def fault(other=instance):
        verdict = judged(other, content, tmp_path / "proof")
        assert not verdict.ok and verdict.lower_bound is None
        return verdict.fault

    return content, fault


def of_rule(content, rule):
    return [step for step in content["proof"]["steps"] if step["rule"] == rule]


def priced(content, kind):
    """The first step that has a row of this kind, with its number and that entry."""
    rows = content["proof"]["rows"]
    for number, step in enumerate(content["proof"]["steps"], 1):
        for entry in step.get("duals", {}).get("rows", ()):
            if rows[entry[0]]["row"] == kind:
                return number, entry
    raise AssertionError(kind)


@pytest.mark.parametrize("rise", [1, 0.5, 1e-6, 1e299])
def test_a_raised_bound(forged, rise):
    content, fault = forged
    content["lower_bound"] += rise
    assert fault().startswith("step ")


def test_a_claim_that_there_is_no_solution(forged):
    content, fault = forged
    content.update(lower_bound=None, routes=None, route_vehicles=None, cost=None)
    assert fault().startswith("step ")


def test_a_dropped_branch(forged):
    content, fault = forged
    del content["proof"]["steps"][-1]
    assert fault() == "the end: the proof leaves a node open"


def test_each_branch_and_each_leaf_is_needed(genuine, tmp_path):
    instance, content = genuine
    for place, step in enumerate(steps := content["proof"]["steps"]):
        if step["rule"] != "reduce":
            proof = content["proof"] | {"steps": steps[:place] + steps[place + 1 :]}
            assert not judged(instance, content | {"proof": proof}, tmp_path / "proof").ok


def test_no_steps_at_all(forged):
    content, fault = forged
    content["proof"]["steps"] = []
    assert "leaves a node open" in fault()


@pytest.mark.parametrize("kind", ["capacity", "rank_one"])
def test_a_dual_of_the_wrong_sign(forged, kind):
    content, fault = forged
    number, entry = priced(content, kind)
    entry[1] = -entry[1]
    assert fault() == f"step {number} (reduce): the dual of row {entry[0]} has the wrong sign"


def test_a_branch_with_a_dual_of_the_wrong_sign(forged):
    content, fault = forged
    duals = next(d for one in of_rule(content, "close") if any((d := one["duals"])["decisions"]))
    duals["decisions"] = [-one for one in duals["decisions"]]
    assert "the dual of branch" in fault()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"row": "capacity", "clients": [1, 2], "vehicles": 5}, "unknown field"),
        ({"row": "capacity", "clients": [0, 1]}, "Expected `int` >= 1"),
        ({"row": "capacity", "clients": [31]}, "there is not"),
        ({"row": "capacity", "clients": [1], "load": 7}, "there is not"),
        ({"row": "comb", "clients": [1]}, "Invalid value 'comb'"),
        ({"row": "rank_one", "clients": [1], "numerators": [2], "denominator": 2}, "no rank-1 cut"),
        ({"row": "rank_one", "clients": [1], "numerators": [], "denominator": 2}, "no rank-1 cut"),
        ({"row": "infeasible", "type": 0, "route": [1], "both_ways": False}, "is feasible"),
        ({"row": "infeasible", "type": 0, "route": [1, 2] * 9, "both_ways": True}, "has no route"),
        ({"row": "count", "type": 1}, "there is not"),
    ],
)
def test_an_invalid_cut(forged, row, words):
    content, fault = forged
    content["proof"]["rows"][priced(content, "rank_one")[1][0]] = row
    assert words in fault()


def test_a_cut_that_is_made_to_say_more(forged):
    content, fault = forged
    for row in content["proof"]["rows"]:
        if row["row"] == "rank_one":
            row["denominator"] *= 4  # its right-hand side is then 0
    assert "negative reduced cost" in fault()


def test_a_route_missing_from_a_list(forged):
    content, fault = forged
    (listed,) = next(step for step in of_rule(content, "reduce") if "lists" in step)["lists"]
    routes = [[]]
    for vertex in listed[1]:
        routes[-1].append(vertex) if vertex else routes.append([])
    # A route of the optimum, or one with the same clients, is surely within the gap.
    best = [{*one} for one in content["routes"]]
    missing = [one for one in routes if {*one} in best]
    assert missing
    for route in missing:
        listed[1] = [i for one in routes if one != route for i in [0, *one]][1:]
        assert fault().endswith("(reduce): its list lacks a route within the gap")


@pytest.mark.parametrize(
    ("number", "words"),
    [(2**50 + 1, "overflow"), (-(2**62), "overflow"), (2**63, "damaged"), (10**400, "damaged")],
)
@pytest.mark.parametrize("place", ["visits", "potentials", "rows"])
def test_a_number_that_would_overflow(forged, place, number, words):
    content, fault = forged
    if place == "rows":
        priced(content, "capacity" if number > 0 else "rank_one")[1][1] = number
    else:
        content["proof"]["steps"][0]["duals"][place] = [number] * 31
    assert words in fault()


def test_many_duals_that_would_overflow_together(forged):
    content, fault = forged
    number, (row, _) = priced(content, "capacity")
    content["proof"]["steps"][number - 1]["duals"]["rows"] = [[row, 2**49]] * 2**13
    assert "overflow" in fault()


def test_a_larger_capacity(forged, genuine):
    assert forged[1](genuine[0].replace(capacity=2 * genuine[0].capacity)).startswith("step ")


def test_a_cheaper_link(forged, genuine):
    """It is on none of the routes, so these still cost the same."""
    (content, fault), instance = forged, genuine[0]
    costs, inner = instance.costs.copy(), [i for one in content["routes"] for i in one[1:-1]]
    far = max(inner, key=lambda i: costs[0, i])
    costs[0, far] = costs[far, 0] = 0
    assert fault(instance.replace(matrix=costs)).startswith("step ")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda c: c.update(cost=c["cost"] - 1), "they cost"),
        (lambda c: c.update(cost=None), "they cost"),
        (lambda c: c.update(routes=None, route_vehicles=None), "has 0 visits"),
        (lambda c: c["routes"][0].pop(), "has 0 visits"),
        (lambda c: c["routes"][0].append(c["routes"][1][0]), "has 2 visits"),
        (lambda c: c["routes"][0].append(31), "there is not"),
        (lambda c: c.update(routes=[sum(c["routes"], [])], route_vehicles=[1]), "route 1 breaks"),  # noqa: RUF017
        (lambda c: (c["routes"].append([]), c["route_vehicles"].append(1)), "breaks a rule"),
        (lambda c: c["route_vehicles"].pop(), "its vehicle"),
    ],
)
def test_routes_that_are_not_as_claimed(forged, edit, words):
    content, fault = forged
    edit(content)
    assert fault().startswith("the routes: ") and words in fault()


def test_routes_are_judged_as_check_judges_them(tmp_path):
    verdicts = []
    for seed in range(300):
        rng, instance = Random(seed), random_mixed(seed, (2, 4), own=0).instance()
        if seed % 3 == 0 and instance.windows is not None:  # the bound then keeps few digits
            instance = instance.replace(times=np.where(instance.times > 55, 1e15, instance.times))
        served = rng.sample(range(1, instance.n + 1), instance.n)
        routes = [served[k : k + 2] for k in range(0, instance.n, 2)]
        vehicles = [rng.randint(1, len(instance.types)) for _ in routes]
        truth = check(instance, routes, vehicles=vehicles)
        plan = {"routes": routes, "route_vehicles": vehicles, "cost": truth.cost or 0}
        claim = {"format": 1, **plan, "lower_bound": 0, "proof": {"digits": 0, "steps": []}}
        verdicts.append(judged(instance, claim, tmp_path / "proof").fault.startswith("the end"))
        assert verdicts[-1] == truth.feasible, seed
    assert 20 < sum(verdicts) < 280


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([{"rule": "branch", "links": [], "at_most": 0}] * 10**5, "too deep"),
        (
            [{"rule": "close", "duals": {"by": "links", "visits": [], "rows": [[0, 0]] * 10**5}}],
            "length",
        ),
        ([{"rule": "close", "duals": {"by": "routes", "visits": [2**49] * 31}}], "negative"),
    ],
)
def test_a_small_file_cannot_ask_for_endless_work(forged, steps, words):
    content, fault = forged
    content["proof"] |= {"steps": steps, "neighbours": [list(range(1, 31))] * 30}
    assert words in fault()


def places(part):
    """Each container of the JSON, with each of its keys."""
    for key in list(part) if isinstance(part, dict) else range(len(part)):
        yield part, key
        if isinstance(part[key], dict | list):
            yield from places(part[key])


def mutate(proof, rng):
    holder, key = rng.choice(list(places(rng.choice([proof, *proof["steps"][-3:]]))))
    value = holder[key]
    if isinstance(value, bool):
        holder[key] = not value
    elif isinstance(value, int) and rng.random() < 0.8:
        changes = 0, -value, value + 1, value - 1, 2 * value, value + abs(value) // 50
        holder[key] = rng.choice(changes)
    elif isinstance(value, list) and value and rng.random() < 0.5:
        value.append(copy.deepcopy(rng.choice(value)))
    elif key not in ("steps", "rule"):
        del holder[key]


def inflate(proof, rng):
    """What a forger would do: make each leaf's duals promise more."""
    for step in proof["steps"]:
        if step.get("rule") == "close" and "visits" in (duals := step.get("duals", {})):
            share = rng.choice([1e-6, 1e-3, 0.1])
            duals["visits"] = [one + int(share * abs(one)) for one in duals["visits"]]


@pytest.mark.parametrize("kind", KINDS)
def test_no_mutation_proves_more_than_the_optimum(kind, tmp_path):
    path, reached = tmp_path / "proof", 0
    for seed in range(INSTANCES):
        (instance, best, settings), rng = random_case(kind, seed), Random(seed)
        if best == math.inf:
            continue
        _, content = proved(instance, path, **settings)
        for _ in range(25):
            forgery = copy.deepcopy(content) | {"lower_bound": best * (1 + 1e-7) + 1e-9}
            for edit in rng.choice([[mutate], [inflate], [inflate, mutate, mutate]]):
                edit(forgery["proof"], rng) if forgery["proof"]["steps"] else None
            verdict = judged(instance, forgery, path)
            assert not verdict.ok, (seed, forgery)
            reached += verdict.fault.startswith("step")
    assert reached > 10 * INSTANCES


def blind_pricing(monkeypatch, rng):
    price = RoutePricer.price

    def faulty(self, prices, *others):
        links = prices.links.copy()
        links[::3] = math.inf
        return price(self, prices._replace(links=links), *others)

    monkeypatch.setattr(RoutePricer, "price", faulty)


def hasty_fixing(monkeypatch, rng):
    fix = RoutePricer.fix
    monkeypatch.setattr(
        RoutePricer, "fix", lambda s, prices, gap, work: fix(s, prices, gap / 50, work)
    )


def leaky_listing(monkeypatch, rng):
    listing = RoutePricer.enumerate

    def faulty(self, *arguments):
        routes = listing(self, *arguments)
        return routes and routes.take(np.flatnonzero([rng.random() < 0.7 for _ in routes]))

    monkeypatch.setattr(RoutePricer, "enumerate", faulty)


@pytest.mark.parametrize("plant", [blind_pricing, hasty_fixing, leaky_listing])
@pytest.mark.parametrize("kind", KINDS)
def test_the_wrong_optimum_of_a_faulty_search_is_rejected(kind, plant, monkeypatch, tmp_path):
    plant(monkeypatch, Random(0))
    wrong = 0
    for seed in range(300):
        instance, best, _ = random_case(kind, seed)
        settings = {
            "tuning": {"heuristic": False, "long_routes": 0, "rank_one_cuts": seed % 2 == 0}
        }
        if best == math.inf:
            continue
        try:
            result, _ = proved(instance, tmp_path / "proof", upper_bound=1.3 * best + 1, **settings)
        except PluginError:  # the audit has noticed
            continue
        if result.status == "optimal" and result.cost > best * (1 + 1e-6):
            assert result.certified_bound > best
            assert not certify(instance, tmp_path / "proof").ok, seed
            if (wrong := wrong + 1) == 3:
                return
    assert wrong
