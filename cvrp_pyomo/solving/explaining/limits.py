"""The limits of an instance, one by one: each can be put in words, and eased in steps."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.on_demand import is_too_large
from cvrp_pyomo.instance import Fleet, Instance, timing
from cvrp_pyomo.instance.cargo import Cargo
from cvrp_pyomo.solving.explaining.draft import Draft
from cvrp_pyomo.solving.explaining.names import stop_text
from cvrp_pyomo.solving.summary import capacity_of, listing, vehicle_text

LIFTED = 2**62
"""So many steps take any limit away."""
_DECIMALS = 1, 0.1, 0.01
_SAMPLED = 4  # places of a large instance, whose links show how fine its numbers are


class Plan(NamedTuple):
    routes: list[list[int]]
    vehicles: list[int]


@dataclass(frozen=True, eq=False)
class Limit:
    kind: str
    text: str
    ease: Callable[[Draft, int], None]
    """By so many steps, from 1. Each further step allows all that the last one did."""
    change: Callable[[int], str]
    """The same in words."""
    client: int | None = None
    """Where it concerns only one."""
    as_used: "Callable[[Plan], Limit] | None" = None
    """For a limit that is on or off: the part of it that a plan breaks."""
    parts: int = 1
    grain: str = ""
    """A step in words, where a part of one might do."""
    load: str | None = None
    """Of a capacity."""


def limits_of(instance: Instance) -> list[Limit]:
    scales = _Scales.of(instance)
    return [
        *_counts(instance),
        *_fleet_rule(instance.fleet),
        *(one for load in instance.loads for one in _capacities(instance, load)),
        *_route_limits(instance, scales),
        *_hours(instance, scales),
        *_windows(instance, scales),
        *(
            _served_by(instance, i)
            for i, one in enumerate(instance.served_by or ())
            if one is not None
        ),
        *_closed_links(instance),
    ]


class _Scale(NamedTuple):
    step: float
    grain: str
    """The step in words, if the data may be finer. Then a part of it might do."""

    @staticmethod
    def of(tables: Iterable[Any], steps: Sequence[float], name: str, is_sample: bool) -> "_Scale":
        arrays = (np.asarray(one, float) for one in tables if one is not None)
        values = [one[np.isfinite(one)] for one in arrays]
        for step in steps:
            if all(np.allclose(one / step, np.rint(one / step), 0, 1e-9) for one in values):
                return _Scale(step, (name or f"{step:g}") if is_sample else "")
        return _Scale(steps[-1], name or f"{steps[-1]:g}")


class _Scales(NamedTuple):
    time: _Scale
    distance: _Scale
    in_minutes: bool

    @staticmethod
    def of(instance: Instance) -> "_Scales":
        owns = [kind.instance for kind in instance.kinds] if instance.is_mixed else [instance]
        in_minutes = instance.clock or any(own.speed is not None for own in owns)
        is_sample = is_too_large(instance.n, len(owns))
        tails = np.arange(_SAMPLED if is_sample else instance.n + 1)[:, None] % (instance.n + 1)
        heads = np.arange(instance.n + 1)
        times = (
            one
            for own in owns
            if own.is_timed
            for one in (own.link_times(tails, heads), own.service, own.windows, own.max_duration)
        )
        measured = [own for own in owns if own.max_distance is not None]
        lengths = (
            one for own in measured for one in (own.link_costs(tails, heads), own.max_distance)
        )
        steps, name = ((1,), "the minute") if in_minutes else (_DECIMALS, "")
        time = _Scale.of(times, steps, name, is_sample)
        return _Scales(time, _Scale.of(lengths, _DECIMALS, "", is_sample), in_minutes)

    def span(self, time: float) -> str:
        return f"{time:.12g}" + f" minute{'s' * (time != 1)}" * self.in_minutes


def _moved(value: float, step: float, steps: int) -> float:
    if steps == LIFTED:
        return math.inf if step > 0 else 0.0
    return max(0.0, float(f"{value + steps * step:.14g}"))


def _counts(instance: Instance) -> Iterator[Limit]:
    def limit(k: int, count: int, name: str) -> Limit:
        def ease(draft: Draft, steps: int) -> None:
            draft.set_type(k, "count", None if steps == LIFTED else count + steps)

        def change(steps: int) -> str:
            more = f"one more {name}" if steps == 1 else f"{steps} more vehicles of the type {name}"
            return f"{more}: {count + steps} instead of {count}"

        has = f"{count} vehicles of the type" if count > 1 else count or "no"
        return Limit("count", f"the fleet has {has} {name}", ease, change)

    for k, one in enumerate(instance.vehicles):
        if one.count is not None:
            yield limit(k, int(one.count), vehicle_text(instance, k + 1))


def _fleet_rule(fleet: Fleet) -> Iterator[Limit]:
    if (count := fleet.vehicles) is None:
        return
    base = count - (fleet.rule == "exactly")  # its first step lets vehicles stay at home

    def ease(draft: Draft, steps: int) -> None:
        draft.values["fleet"] = Fleet() if steps == LIFTED else Fleet("at_most", base + steps)

    def change(steps: int) -> str:
        if not (more := base + steps - count):
            return f"let vehicles stay at the depot: at most {count} instead of {fleet}"
        words = "one more vehicle" if more == 1 else f"{more} more vehicles"
        return f"{words}: at most {base + steps} instead of {fleet}"

    yield Limit("fleet", f"the number of routes is {fleet}", ease, change)


def _capacities(instance: Instance, load: Cargo) -> Iterator[Limit]:
    amounts = [*load.deliver, *(load.collect or ())]
    total, parts = sum(amounts, Fraction()), math.lcm(*(one.denominator for one in amounts))
    unit = Fraction(math.gcd(*(int(one * parts) for one in amounts)), parts)  # of every load

    def limit(k: int | None, capacity: Fraction, who: str) -> Limit:
        def eased(steps: int) -> Fraction:
            return total if steps == LIFTED else min(total, (capacity // unit + steps) * unit)

        def change(steps: int) -> str:
            new, old = amount_text(eased(steps)), amount_text(capacity)
            return f"{load.name} capacity {new} instead of {old} for {who}".lstrip()

        return Limit(
            "capacity",
            f"{who} carries at most {load.text(capacity)}",
            lambda draft, steps: draft.set_capacity(k, load.name, eased(steps)),
            change,
            load=load.name,
        )

    if not instance.vehicles and load.capacity < total:
        yield limit(None, load.capacity, "each vehicle")
    for k, one in enumerate(instance.vehicles):
        if (capacity := capacity_of(one, load)) < total:
            yield limit(k, capacity, vehicle_text(instance, k + 1))


def _route_limits(instance: Instance, scales: _Scales) -> Iterator[Limit]:
    measures: dict[str, tuple[str, _Scale, Callable[[float], str]]] = {
        "duration": ("a duration of", scales.time, scales.span),
        "distance": ("a distance of", scales.distance, "{:.12g}".format),
        "stops": ("", _Scale(1, ""), lambda count: f"{count:.0f} stop{'s' * (count != 1)}"),
    }

    def limit(kind: str, k: int | None, most: float) -> Limit:
        noun, (step, grain), shown = measures[kind]
        route = "a route" + ("" if k is None else f" of {vehicle_text(instance, k + 1)}")
        noun += " " * bool(noun)
        return Limit(
            kind,
            f"{route} has {noun}at most {shown(most)}",
            lambda draft, steps: draft.set_type(k, f"max_{kind}", _moved(most, step, steps)),
            lambda steps: (
                f"allow {route} {noun}{shown(_moved(most, step, steps))} instead of {shown(most)}"
            ),
            grain=grain,
        )

    for kind in measures:
        for k, owner in [(None, instance), *enumerate(instance.vehicles)]:
            if (
                most := timing.limit(timing.minutes(getattr(owner, f"max_{kind}")), kind)
            ) is not None:
                yield limit(kind, k, most)


def _time_limits(
    about: tuple[str, str, int | None],
    ends: Sequence[Any],
    put: Callable[[Draft, int, float], None],
    instance: Instance,
    scales: _Scales,
) -> Iterator[Limit]:
    """`about` is the kind, the subject and the client. `put` sets the start (0) or the end (1)."""
    kind, subject, client = about
    verbs = ("start", "end") if kind == "vehicle hours" else ("open", "close")
    shown = partial(timing.time_text, clock=instance.clock)

    def limit(side: int, time: float) -> Limit:
        step, way = (scales.time.step, "later") if side else (-scales.time.step, "earlier")

        def change(steps: int) -> str:
            new = _moved(time, step, steps)
            span = scales.span(round(abs(new - time), 9))
            return f"{verbs[side]} {subject} {span} {way}: at {shown(new)} instead of {shown(time)}"

        def ease(draft: Draft, steps: int) -> None:
            put(draft, side, _moved(time, step, steps))

        text = f"{subject} {verbs[side]}s at {shown(time)}"
        return Limit(kind, text, ease, change, client, grain=scales.time.grain)

    for side, blank in enumerate((0.0, math.inf)):
        if (time := timing.quantity(timing.minutes(ends[side]), subject, blank)) != blank:
            yield limit(side, time)


def _hours(instance: Instance, scales: _Scales) -> Iterator[Limit]:
    def of(kind: str, subject: str, ends: Sequence[Any], put: Any) -> Iterator[Limit]:
        return _time_limits((kind, subject, None), ends, put, instance, scales)

    if instance.windows is not None:
        name = f"the depot {instance.ids[0]}" if instance.depots else "the depot"
        yield from of("depot hours", name, instance.windows[0], partial(Draft.set_window, at=0))
    for k, depot in enumerate(instance.depots):
        put = partial(Draft.set_hours, among="depots", at=k)
        yield from of("depot hours", f"the depot {depot.name}", (depot.earliest, depot.latest), put)
    for k, one in enumerate(instance.vehicles):
        put, name = partial(Draft.set_hours, among="vehicles", at=k), vehicle_text(instance, k + 1)
        yield from of("vehicle hours", f"the shift of {name}", (one.earliest, one.latest), put)


def _windows(instance: Instance, scales: _Scales) -> Iterator[Limit]:
    for client, ends in enumerate(() if instance.windows is None else instance.windows[1:], 1):
        about = "window", f"the window of {stop_text(instance, client)}", client
        put = partial(Draft.set_window, at=client)
        yield from _time_limits(about, ends, put, instance, scales)


def _served_by(instance: Instance, client: int, further: str | None = None) -> Limit:
    assert instance.served_by is not None
    stop, names = stop_text(instance, client), instance.served_by[client] or frozenset()

    def ease(draft: Draft, _steps: int) -> None:
        draft.values["served_by"][client] = None if further is None else names | {further}

    def as_used(plan: Plan) -> Limit:
        used = (
            instance.types[k - 1].name for route, k in zip(*plan, strict=True) if client in route
        )
        return _served_by(instance, client, next(used, None))

    who = f"only {listing(sorted(names), 'or')}" if names else "no vehicle"
    change = f"let {further or 'any vehicle'} serve {stop}"
    return Limit("served by", f"{who} may serve {stop}", ease, lambda _: change, client, as_used)


def _closed_links(instance: Instance) -> Iterator[Limit]:
    """One limit for those from each place."""
    if instance.matrix is not None or instance.times is not None:
        draft = Draft(instance)
        for tail, closed in enumerate(draft.closed_links()):
            if closed.any():
                yield _links_from(draft, tail, np.flatnonzero(closed).tolist())


def _links_from(given: Draft, tail: int, heads: list[int]) -> Limit:
    instance = given.instance

    def name(place: int) -> str:
        if 0 < place <= instance.n:
            return stop_text(instance, place)
        return (
            f"the depot {instance.depot_names[max(0, place - instance.n)]}"
            if instance.depots
            else "the depot"
        )

    def as_used(plan: Plan) -> Limit:
        used = set[tuple[int, int]]()
        for route, vehicle in zip(*plan, strict=True):
            home = (depot := instance.depot_of(vehicle)) and instance.n + depot
            used.update(zip([home, *route], [*route, home], strict=True))
        return _links_from(given, tail, [j for j in heads if (tail, j) in used] or heads)

    def change(_steps: int) -> str:
        ways = (f"{name(head)} ({given.opened_text(tail, head)})" for head in heads)
        return f"open the link{'s' * several} from {name(tail)} to {listing(list(ways))}"

    several = len(heads) > 1
    ends = f"from {name(tail)} to {listing([name(head) for head in heads])}"
    return Limit(
        "links",
        f"the links {ends} are forbidden" if several else f"the link {ends} is forbidden",
        lambda draft, _steps: draft.open_links(tail, heads),
        change,
        tail if 0 < tail <= instance.n else None,
        as_used,
        len(heads),
    )
