"""Cancelling, heartbeats, and the reason that a stop gives."""

import threading

import hard
import pytest

from cvrp_pyomo import (
    Fleet,
    Heartbeat,
    InputError,
    NodeDone,
    bound,
    build_model,
    check,
    generate,
    solve,
)
from cvrp_pyomo.common.errors import OutOfTime
from cvrp_pyomo.solvers.highs import Highs
from cvrp_pyomo.solving import escort, run
from cvrp_pyomo.solving.stopping import SolveClock

PATIENCE = 120  # only a failing test waits


@pytest.fixture
def gate():
    """Holds a search in code that does not look at the clock."""
    yield (gate := threading.Event())
    gate.set()
    for thread in list(escort.stragglers):
        thread.join()


def held_by(gate):
    def formulation(instance):
        gate.wait(PATIENCE)
        return build_model(instance)

    return formulation


@pytest.mark.parametrize("workers", [1, 2])
def test_a_cancelled_solve_returns_its_best_and_can_be_resumed(workers, tmp_path):
    def listen(event):
        if isinstance(event, NodeDone) and event.node >= 3:
            cancel.set()

    cancel, file = threading.Event(), tmp_path / "run.ckpt"
    given = {"tuning": hard.TUNING, "callback": listen, "cancel": cancel, "checkpoint": file}
    result = solve(hard.instance(), workers=workers, **given)
    assert (result.status, result.reason) == ("feasible", "cancelled")
    assert result.lower_bound <= hard.reference().cost <= result.cost
    assert check(result.instance, result.routes, result.cost).ok
    assert solve(hard.instance(), resume=file).cost == hard.reference().cost


def test_a_model_that_is_still_being_built_is_left_behind(gate):
    cancel, events = threading.Event(), []

    def listen(event):
        events.append((event, threading.current_thread()))
        cancel.set()

    result = solve(hard.instance(), formulation=held_by(gate), callback=listen, cancel=cancel)
    assert (result.status, result.reason) == ("unknown", "cancelled")
    assert any(thread.is_alive() for thread in escort.stragglers)
    heard = list(events)
    gate.set()
    for thread in list(escort.stragglers):
        thread.join()
    assert events == heard
    assert {(type(one), one.phase, thread) for one, thread in events} == {
        (Heartbeat, "model", threading.current_thread())
    }


def test_every_event_comes_in_the_callers_thread():
    threads = set()
    solve(hard.instance(), node_limit=2, callback=lambda _: threads.add(threading.current_thread()))
    assert threads == {threading.current_thread()}


def test_an_exception_at_a_heartbeat_ends_the_solve(gate):
    def fail(event):
        raise LookupError("enough")

    with pytest.raises(LookupError) as caught:
        solve(hard.instance(), formulation=held_by(gate), callback=fail)
    assert caught.value.result.reason == "LookupError: enough"


def test_a_cancel_that_is_set_already():
    (cancel := threading.Event()).set()
    start = hard.reference().routes
    result = solve(hard.instance(), initial=start, cancel=cancel)
    assert (result.routes, result.reason) == (start, "cancelled")
    assert bound(hard.instance(), cancel=cancel) is None
    with pytest.raises(InputError, match=r"threading\.Event"):
        solve(hard.instance(), cancel=True)


def test_cancelling_an_explanation_leaves_the_answer(monkeypatch):
    cancel, solved, trials = threading.Event(), run._Trial.solved, []

    def once(seed, instance, clock, enough):
        trials.append(cancel.set())
        while not clock.flag[0]:
            threading.Event().wait(0.01)
        return solved(seed, instance, clock, enough)

    monkeypatch.setattr(run._Trial, "solved", once)
    instance = generate(8, route_size=2).replace(fleet=Fleet("at_most", 1))
    result = solve(instance, cancel=cancel, explain_seconds=PATIENCE)
    assert result.status == "infeasible" and "total demand" in result.reason and len(trials) == 1


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"gap": 0.01}, "the requested gap was reached"),
        ({"node_limit": 2}, "the node limit was reached"),
        ({"time_limit": 0}, "the time limit was reached"),
        ({"memory_limit": 1}, "the memory limit was reached"),
    ],
)
def test_the_reason_is_what_stopped_the_search_and_not_what_came_later(limit, reason, monkeypatch):
    def conclude_late(self):
        self._clock.stop("cancelled")
        return conclude(self)

    conclude = run.Run._conclude
    monkeypatch.setattr(run.Run, "_conclude", conclude_late)
    assert solve(hard.instance(), tuning=hard.TUNING, **limit).reason == reason


def test_a_later_stop_does_not_hide_an_interrupt():
    (clock := SolveClock()).interrupt()
    clock.stop("the memory limit was reached")
    assert clock.reason == "interrupted"


@pytest.mark.parametrize("limits", [{}, {"time_limit": 9999}, {"node_limit": 1}])
def test_a_backends_own_time_limit_is_told_as_that(limits):
    class Tired(Highs):
        def solve(self, simplex):
            raise OutOfTime

    assert "of its own" in solve(hard.instance(), solver=Tired, **limits).reason
