"""What a result's status means, in a planner's words."""

from typing import NamedTuple

from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.summary import number_text

_BADGES = {
    "optimal": "Proved optimal",
    "feasible": "Feasible, not proved optimal",
    "infeasible": "Proved infeasible",
    "unknown": "No solution found",
}
_EDITED = (
    "The model was edited, so all of this holds for its rules and its objective. "
    "The limits and windows shown below are the file's, and the model may have others."
)


class Verdict(NamedTuple):
    badge: str
    headline: str
    meaning: list[str]


def verdict(result: Result) -> Verdict:
    words = {"optimal": _optimal, "feasible": _feasible, "infeasible": _infeasible}
    headline, *meaning = words.get(result.status, _unknown)(result)
    badge = _BADGES[result.status] + " for the edited model" * result.edited
    return Verdict(badge, headline, meaning + [_EDITED] * result.edited)


def _optimal(result: Result) -> list[str]:
    plan = "Serving no stop" if result.instance.n and not result.routes else "This plan"
    return [
        f"{plan} costs {number_text(result.cost)}, and no plan is cheaper.",
        "“Proved” means that the search has ruled out every cheaper plan that keeps the rules. "
        "Another may cost the same, and other distances or rules may give another answer.",
    ]


def _feasible(result: Result) -> list[str]:
    headline = f"This plan costs {number_text(result.cost)}. A cheaper one may exist."
    if result.cost is None or result.lower_bound is None or result.gap is None:
        return [
            headline,
            "It keeps every rule. Nothing is proved yet about how much could be saved.",
        ]
    share = f"{result.gap:.2%}" if result.gap >= 1e-4 else "under 0.01%"
    return [
        headline,
        f"It keeps every rule. It is proved that no plan costs less than "
        f"{number_text(result.lower_bound)}, so a longer search could save at most "
        f"{number_text(result.cost - result.lower_bound)} ({share}), and perhaps nothing.",
    ]


def _infeasible(_: Result) -> list[str]:
    return [
        "No plan can keep all the rules.",
        "“Proved” means that a longer search would not help: an order, a limit or the fleet "
        "has to change.",
    ]


def _unknown(result: Result) -> list[str]:
    meaning = "It is not proved that there is none: a search with wider limits may find one."
    if result.lower_bound is not None:
        meaning += f" If there is a plan, it costs at least {number_text(result.lower_bound)}."
    return ["The search ended without a plan.", meaning]
