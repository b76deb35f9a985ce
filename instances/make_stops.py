"""Prints stops-60.csv: invented shops around an invented depot."""

import random

FIRST = ["Alder", "Birch", "Cedar", "Elm", "Fern", "Hazel", "Linden", "Maple", "Rowan", "Willow"]
SECOND = ["Bakery", "Café", "Deli", "Grocer", "Inn", "Market"]
TOWNS = [(52.16, 5.28), (52.02, 5.55), (52.24, 5.62), (51.97, 5.21)]

draw = random.Random(1).random  # the one method whose values Python keeps the same
print("Name,Latitude,Longitude,Demand (crates)")
print("Depot,52.10000,5.40000,0")
for name in (f"{first} {second}" for first in FIRST for second in SECOND):
    lat, lon = TOWNS[int(draw() * len(TOWNS))]
    lat, lon = lat + 0.12 * (draw() - draw()), lon + 0.2 * (draw() - draw())
    print(f"{name},{lat:.5f},{lon:.5f},{2 + int(draw() * 17)}")
