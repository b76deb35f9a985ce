"""The report: one HTML page that needs no other file and no network."""

import base64
import hashlib

from markupsafe import Markup

from cvrp_pyomo import __version__
from cvrp_pyomo.io import PathLike, write_atomically
from cvrp_pyomo.io.output import checked_suffix
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.views.html import TEMPLATES
from cvrp_pyomo.views.report import drawing
from cvrp_pyomo.views.report.day import Day
from cvrp_pyomo.views.report.route_map import RouteMap
from cvrp_pyomo.views.report.search import search_details
from cvrp_pyomo.views.report.timeline import timeline
from cvrp_pyomo.views.report.verdict import verdict


def write_report(result: Result, path: PathLike) -> None:
    """Write the plan, with a map and a page for each driver, and the search's details."""
    drawing.require_result(result)
    checked_suffix(path, "a report")
    day = Day.of(result)
    script = TEMPLATES.get_template("report.js").render()
    page = TEMPLATES.get_template("report.html").render(
        result=result,
        instance=result.instance,
        verdict=verdict(result),
        day=day,
        map=RouteMap.of(result),
        timeline=timeline(result),
        colours=drawing.COLOURS,
        version=__version__,
        script=Markup(script),
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **search_details(result),
    )
    write_atomically(path, page + "\n")
