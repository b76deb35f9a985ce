"""A plan's routes and stops, worded for the planner and the drivers."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.io.plans.rows import Plan, Route, Stop
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.route_summary import window_text
from cvrp_pyomo.solving.summary import has_loads, moment_text, number_text, vehicle_text
from cvrp_pyomo.views.wording import counted, stop_label


class Figure(NamedTuple):
    title: str
    value: str
    detail: str = ""


class Gauge(NamedTuple):
    used: str
    limit: str
    share: float


@dataclass(frozen=True)
class Day:
    result: Result
    plan: Plan
    unserved: list[Stop]
    """On no route: left out, an alternative that was not chosen, or there is no plan."""

    @staticmethod
    def of(result: Result) -> "Day":
        instance, routes = result.instance, result.routes or []
        served = {client for route in routes for client in route}
        unserved = [one for one in Plan.of(instance, []).left_out if one.client not in served]
        return Day(result, Plan.of(instance, routes, result.route_vehicles), unserved)

    @property
    def left_out(self) -> list[Stop]:
        return [] if self.result.routes is None else self.plan.left_out

    @property
    def not_chosen(self) -> list[Stop]:
        missing = {one.client for one in self.plan.left_out}
        return [one for one in self.unserved if one.client not in missing]

    def figures(self) -> list[Figure]:
        result, routes = self.result, self.plan.routes
        if result.routes is None:
            return []
        served, missing = sum(len(one.stops) for one in routes), len(self.left_out)
        found = [
            Figure("Cost", number_text(result.cost), self._cost_parts()),
            Figure("Routes", f"{len(routes):,}", self._fleet_in_use()),
            Figure("Stops served", f"{served:,}", f"{missing:,} left out" if missing else ""),
            Figure("Distance", self.distance(math.fsum(one.length for one in routes))),
        ]
        if routes and result.instance.is_timed:
            first = min(one.departure.times.start or 0 for one in routes)
            last = max(one.end or 0 for one in routes)
            hours = f"in all, {self.moment(first)} to {self.moment(last)}"
            found.append(Figure("Working time", self.lasting(sum(map(_duration, routes))), hours))
        return found

    def _cost_parts(self) -> str:
        parts = self.result.cost_parts
        if parts is None or not (parts.fixed or parts.penalties):
            return "by the model's objective" if self.result.edited else ""
        named = zip(parts, ("fixed", "for distance", "in penalties"), strict=True)
        return " + ".join(f"{number_text(cost)} {name}" for cost, name in named if cost)

    def _fleet_in_use(self) -> str:
        instance = self.result.instance
        used = Counter(one.vehicle_type for one in self.plan.routes)
        if not (instance.vehicles or instance.depots):
            return ""
        if len(instance.types) > 6:
            return f"{len(used):,} of {counted(len(instance.types), 'vehicle type')}"
        return ", ".join(
            f"{vehicle_text(instance, k)}: {used[k]}" + f" of {one.count}" * bool(one.count)
            for k, one in enumerate(instance.types, 1)
        )

    def vehicle(self, route: Route) -> str:
        """Empty where all are alike."""
        instance = self.result.instance
        is_typed = instance.vehicles or instance.depots
        return vehicle_text(instance, route.vehicle_type) if is_typed else ""

    def facts(self, route: Route) -> str:
        facts = [counted(len(route.stops), "stop"), f"distance {self.distance(route.length)}"]
        if self.result.instance.is_timed:
            facts.append(f"{self.moment(route.departure.times.start)} to {self.moment(route.end)}")
        return " · ".join(facts)

    def gauges(self) -> dict[str, list[Gauge | None]]:
        """By the title of a load or a limit: how much of it each route uses."""
        instance, routes = self.result.instance, self.plan.routes
        found: dict[str, list[Gauge | None]] = {}
        fullest = [one.fullest for one in routes]
        for k, load in enumerate(instance.loads if has_loads(instance) else ()):
            pairs = (
                (most[k], one.capacities[k]) for most, one in zip(fullest, routes, strict=True)
            )
            found[load.name or "load"] = [
                Gauge(amount_text(used), amount_text(room), float(used / room) if room else 0)
                for used, room in pairs
            ]
        limits = (
            ("max_duration", "time limit", _duration, self.lasting),
            ("max_distance", "distance limit", lambda one: one.length, self.distance),
            ("max_stops", "stop limit", lambda one: len(one.stops), str),
        )
        for key, title, use, text in limits:
            mosts = [getattr(instance.driven_by(one.vehicle_type), key) for one in routes]
            if any(mosts):
                found[title] = [
                    Gauge(text(use(one)), text(most), use(one) / most) if most else None
                    for one, most in zip(routes, mosts, strict=True)
                ]
        return found

    def name(self, stop: Stop) -> str:
        """In full: a number alone could be the client's or the file's."""
        label = stop_label(stop)
        if stop.client and stop.name == str(stop.id) and not isinstance(stop.id, str):
            return f"Client {label}" + f" (id {stop.id})" * (stop.id != stop.client)
        is_numbered = label == "Depot" and not isinstance(stop.id, str)
        return f"Depot {stop.id}" if is_numbered and self.result.instance.depots else label

    def texts(self, stop: Stop) -> list[tuple[str, str]]:
        """Its id comes first if that is not its name, since two stops may share a name."""
        pairs = [("id", str(stop.id)), *zip(self.plan.titles, stop.texts, strict=True)]
        return [(title, text) for title, text in pairs if text and text != stop.name]

    def amounts(self, stop: Stop, field: str) -> str:
        """Its "demand", its "pickup" or what is "on_board", of each load."""
        pairs = zip(self.result.instance.loads, stop.loads, strict=True)
        amounts: list[tuple[str, Fraction]] = [(a.name, getattr(b, field)) for a, b in pairs]
        return ", ".join(f"{name} {amount_text(one)}".lstrip() for name, one in amounts if one)

    def order(self, stop: Stop) -> str:
        parts = (("Demand", self.amounts(stop, "demand")), ("Pickup", self.amounts(stop, "pickup")))
        return " · ".join(f"{title} {amounts}" for title, amounts in parts if amounts)

    def window(self, stop: Stop, route: Route | None = None) -> str:
        """A depot's is the hours of the `route`'s vehicle."""
        instance = self.result.instance
        return window_text(
            instance.driven_by(route.vehicle_type) if route else instance, stop.client
        )

    def tip(self, stop: Stop, route: Route | None = None) -> str:
        window, times = self.window(stop, route), stop.times
        parts = [self.order(stop)]
        if route and stop.client:
            parts.append(f"route {route.number}, stop {stop.position} of {len(route.stops)}")
        parts.append(window and f"{'window' if stop.client else 'hours'} {window}")
        if times.arrival is not None:
            parts.append(f"arrives {self.moment(times.arrival)}")
        if waiting := self.waiting(stop):
            parts.append(f"waits {waiting}")
        if times.leave is not None:
            parts.append(f"leaves {self.moment(times.leave)}")
        return " · ".join(filter(None, [*parts, *(text for _, text in self.texts(stop))]))

    def waiting(self, stop: Stop) -> str:
        """The difference of the times as they are shown, so that a row adds up."""
        arrival, start = stop.times.arrival, stop.times.start
        if arrival is None or start is None or not math.isfinite(start):
            return ""
        digits = 0 if self.result.instance.clock else 2
        waited = round(start, digits) - round(arrival, digits)
        return self.lasting(waited) if waited else ""

    def moment(self, time: float | None) -> str:
        return "" if time is None else moment_text(self.result.instance, time)

    def lasting(self, time: float) -> str:
        if not self.result.instance.clock or not math.isfinite(time):
            return number_text(round(time, 2))
        hours, minutes = divmod(round(time), 60)
        return f"{hours:,} h" + f" {minutes:02}" * bool(minutes) if hours else f"{minutes} min"

    def distance(self, length: float) -> str:
        """With a unit only where it is known: a matrix may hold anything."""
        instance = self.result.instance
        is_km = instance.matrix is None and instance.metric in ("geo", "haversine")
        return (
            number_text(round(length, 2) if length >= 0.1 else float(f"{length:.2g}"))
            + " km" * is_km
        )


def _duration(route: Route) -> float:
    return (route.end or 0) - (route.departure.times.start or 0)
