"""From an infeasible problem to its explanation."""

from collections.abc import Iterator
from dataclasses import replace

from cvrp_pyomo.solving.explaining.conflict import Conflict
from cvrp_pyomo.solving.explaining.limits import Plan, limits_of
from cvrp_pyomo.solving.explaining.remedies import remedies
from cvrp_pyomo.solving.explaining.trials import Trials
from cvrp_pyomo.solving.explanation import Explanation


def explanations(trials: Trials, suspect: int | None) -> Iterator[Explanation]:
    """Each says more than the last. The instance must have been proved infeasible.

    The `suspect` is a client that may be the cause all by itself.
    """
    limits = limits_of(trials.instance)
    conflict = Conflict(trials, limits)
    with trials.share(0.35):
        conflict.narrow_at_sight(suspect)
        conflict.narrow()
    yield (found := conflict.explanation())
    for remedy in remedies(trials, conflict.limits, limits):
        yield (found := replace(found, changes=(*found.changes, remedy)))
    if not found.is_minimal:
        with trials.share(1):
            conflict.narrow()
        yield replace(conflict.explanation(), changes=found.changes)


def explanations_of_edited(trials: Trials) -> Iterator[Explanation]:
    """An edit may tighten or loosen, so the instance's conflicts and remedies need not hold."""
    text = "the rules of the edited model"
    with trials.share(1):
        if isinstance(outcome := trials.outcome({}), Plan):
            text += "; without the edits there is a plan"
        elif outcome == "infeasible":
            text += "; the instance has no plan without the edits either: solve it to see why"
    yield Explanation(conflict=(text,), limits=("model",))
