"""A day of five orders, with awkward texts, and a plan for it whose figures are known."""

from pathlib import Path

import cvrp_pyomo as cvrp

STOPS = """\
id,name,address,lat,lon,weight,earliest,latest,service,penalty,note
D,Yard,1 Wharf Road,52.0,5.0,,07:00,26:00,10,,
A1,Mill,2 Flax Road,52.1,5.1,4,08:00,08:00,5,,=A1&A2
A2,=Inn,@home,52.2,5.2,2.5,09:00,,5,,
A3,Tesco,#N/A,52.3,5.3,3,,,5,,
A4,Tesco,+4 Rush Walk,52.4,5.4,1,24:30,,5,,
A5,Café,5 Hazel Way,52.5,5.5,2,,,5,7,
"""
FLEET = "vehicle,count,weight,fixed cost,distance cost\nvan,2,10,5,1\ntruck,1,20,30,2\n"
ROUTES, VEHICLES = [[1, 2], [3, 4]], [1, 2]
COST = (5 + 30) + (30 + 2 * 30) + 7
FLAGS = ["--fleet", "fleet.csv", "--matrix", "roads.csv", "--speed", "30"]


def write_day():
    """In the current folder. Every road is 10 long, and takes 20 minutes."""
    ids = [line.split(",")[0] for line in STOPS.splitlines()[1:]]
    roads = [["", *ids], *([a, *("0" if a == b else "10" for b in ids)] for a in ids)]
    Path("roads.csv").write_text("\n".join(map(",".join, roads)))
    Path("day.csv").write_text(STOPS, "utf-8")
    Path("fleet.csv").write_text(FLEET)
    instance = cvrp.read("day.csv", fleet="fleet.csv", matrix="roads.csv", speed=30)
    plan = {"routes": ROUTES, "route_vehicles": VEHICLES, "cost": COST, "lower_bound": 50}
    return cvrp.Result(instance=instance, status="feasible", **plan)
