"""What the pictures, the report and the notebooks must word alike."""

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.plans.rows import Stop, names_of
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.route_summary import left_out
from cvrp_pyomo.solving.summary import moment_text, number_text, readings, terms


def label(instance: Instance, vertex: int) -> str:
    """The name if it has one, else the client's number, as in the summary and a `.sol` file."""
    name = instance.ids[vertex]
    return plain(name) if isinstance(name, str) else str(vertex) if vertex else "Depot"


def stop_label(stop: Stop) -> str:
    """As `label`, but by its name where the table has both ids and names."""
    is_named = isinstance(stop.id, str) or stop.name != str(stop.id)
    return plain(stop.name) if is_named else str(stop.client or "Depot")


def depot_labels(instance: Instance) -> list[str]:
    names, labels = names_of(instance), []
    for one, name in zip(instance.depot_names, [names[0], *names[instance.n + 1 :]], strict=True):
        is_named = isinstance(one, str) or name != str(one)
        labels.append(plain(name) if is_named else "Depot" + f" {one}" * bool(instance.depots))
    return labels


def itinerary(instance: Instance, route: list[int], vehicle: int, most: int | None = None) -> str:
    """Of its first `most` stops, each with the start of its service if there are times."""
    stops = [label(instance, client) for client in route]
    if instance.is_timed:
        visits = instance.driven_by(vehicle).schedule(route).stops
        starts = (moment_text(instance, one.start) for one in visits)
        stops = [f"{stop} ({start})" for stop, start in zip(stops, starts, strict=True)]
    return " → ".join(stops[:most])


def amounts(instance: Instance, vertex: int) -> dict[str, str]:
    """What is delivered and collected there, by the titles of a table's columns."""
    found = {}
    for load in instance.loads:
        found[load.name or "demand"] = amount_text(load.deliver[vertex])
        if load.collect:
            found[f"pickup {load.name}".strip()] = amount_text(load.collect[vertex])
    return found


def shows_direction(result: Result) -> bool:
    """Where it matters, or may under the rules of an edited model."""
    instance = result.instance
    is_one_way = any(not instance.driven_by(one).reversible for _, one in result.trips)
    return is_one_way or instance.is_timed or result.edited


def short(text: str, most: int) -> str:
    return plain(text if len(text) <= most else text[: most - 1] + "…")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def outcome(result: Result) -> str:
    parts = [result.status + " for the edited model" * result.edited]
    if result.routes is not None:
        parts += [f"cost {number_text(result.cost)}", counted(len(result.routes), "route")]
    if result.skipped:
        parts.append(f"{len(result.skipped):,} left out")
    if result.status != "optimal" and result.gap is not None:
        parts.append(f"gap {result.gap:.2%}")
    return ", ".join(parts)


def figures(result: Result) -> dict[str, str]:
    """Those that it has, by their titles."""
    parts = result.cost_parts if result.instance.is_mixed else None
    found = {
        "Cost": number_text(result.cost),
        **dict(
            zip(
                ("Fixed costs", "Distance costs", "Penalties"),
                map(number_text, parts or ()),
                strict=False,
            )
        ),
        "Length": "-" if result.length == result.cost else number_text(result.length),
        "Lower bound": number_text(result.lower_bound),
        "Gap": "-" if result.gap is None else f"{result.gap:.2%}",
        "Routes": "-" if result.routes is None else f"{len(result.routes):,}",
        "Root bound": number_text(result.root_bound),
        "Nodes": f"{result.nodes:,}",
        "Time": f"{result.seconds:.2f} s",
    }
    return {title: text for title, text in found.items() if text != "-"}


def omissions(result: Result) -> list[str]:
    return [] if result.skipped is None else left_out(result.instance, result.skipped)


def remarks(result: Result) -> list[str]:
    """What a reader must know before the figures."""
    edited = "The model is edited: the result is for its rules and its objective, not the file's"
    return [terms(result.instance), *readings(result.instance), *[edited] * result.edited]
