"""Writes day-28.xlsx: invented orders, a fleet, and the roads of an invented town."""

import datetime
import math
import random
import sys

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

FIRST = ["Abbey", "Bridge", "Castle", "Garden", "Market", "Quay", "Tower"]
SECOND = ["Bakery", "Café", "Grocer", "Hotel"]
STREETS = ["Barley Lane", "Clover Street", "Flax Road", "Hazel Way", "Rush Walk", "Willow Drive"]
NOTES = ["Ring twice", "Side door", "Ask at the desk", "Mind the step"]
TITLES = ["Name", "Address", "Latitude", "Longitude", "Weight (kg)", "Volume (m3)"]
TITLES += ["Earliest", "Latest", "Service (min)", "Penalty", "Notes"]
FLEET_TITLES = ["Vehicle", "Count", "Weight (kg)", "Volume (m3)", "Fixed cost", "Distance cost"]
FLEET_TITLES += ["Earliest", "Latest", "Max duration (min)"]

Row = list[object]
Point = tuple[float, float]

draw = random.Random(5).random  # the one method whose values Python keeps the same


def pick(count: int) -> int:
    return int(draw() * count)


def clock(minutes: int) -> datetime.time:
    return datetime.time(*divmod(minutes, 60))


def order(name: str, point: Point, is_optional: bool) -> Row:
    address = f"{1 + pick(90)} {STREETS[pick(len(STREETS))]}"
    weight = 40 + 5 * pick(45)
    volume = round(weight / (110 + pick(120)), 1)
    opens = 7 * 60 + 30 * pick(12)
    window = clock(opens), clock(opens + 90 + 30 * pick(3))
    penalty = 4 + 4 * pick(5) if is_optional else None
    note = NOTES[pick(len(NOTES))] if draw() < 0.3 else None
    return [name, address, *point, weight, volume, *window, 10 + 5 * pick(3), penalty, note]


def road(start: Point, end: Point) -> tuple[float, int]:
    """Kilometres and minutes. Each direction has its own detours, and long drives are faster."""
    if start == end:
        return 0, 0
    straight = math.hypot(111.2 * (start[0] - end[0]), 68.3 * (start[1] - end[1]))
    length = round(0.3 + straight * (1.2 + 0.2 * draw()), 1)
    return length, math.ceil(2 + 60 * length / (28 + min(length, 25)))


def tables() -> dict[str, list[Row]]:
    names = ["Depot", *(f"{first} {second}" for first in FIRST for second in SECOND)]
    points = [(52.1, 5.4)]
    for _ in names[1:]:
        lat, lon = 52.1 + 0.2 * (draw() - draw()), 5.4 + 0.3 * (draw() - draw())
        points.append((round(lat, 5), round(lon, 5)))
    depot: Row = ["Depot", "1 Wharf Road", *points[0], None, None, clock(360), clock(1020), 15]
    orders = [order(names[k], points[k], k % 7 == 0) for k in range(1, len(names))]
    van: Row = ["van", 4, 900, 6, 60, 0.5, clock(420), clock(1020), 420]
    truck: Row = ["truck", 2, 1800, 12, 95, 0.8, clock(360), clock(900), 480]
    roads = [[road(start, end) for end in points] for start in points]
    found: dict[str, list[Row]] = {
        "Orders": [[*TITLES], depot, *orders],
        "Fleet": [[*FLEET_TITLES], van, truck],
    }
    for part, title in enumerate(["Distances (km)", "Times (min)"]):
        lines = zip(names, roads, strict=True)
        found[title] = [[None, *names], *([name, *(r[part] for r in row)] for name, row in lines)]
    return found


book = Workbook()
book.remove(book.active)
for title, rows in tables().items():
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
    for number, cells in enumerate(sheet.columns, 1):
        cells[0].font = Font(bold=True)
        width = max(len(str(cell.value or "")) for cell in cells)
        sheet.column_dimensions[get_column_letter(number)].width = width + 3
        for cell in cells:
            if cell.is_date:
                cell.number_format = "hh:mm"
    sheet.freeze_panes = "B2"
book.save(sys.argv[1])
