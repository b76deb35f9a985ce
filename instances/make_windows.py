"""Prints windows-20.csv: invented shops with delivery hours, around an invented depot."""

import random

FIRST = ["Canal", "Harbour", "Meadow", "Orchard", "Station"]
SECOND = ["Bistro", "Florist", "Hotel", "Pharmacy"]


def clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


draw = random.Random(2).random  # the one method whose values Python keeps the same
print("Name,Latitude,Longitude,Demand (crates),Earliest,Latest,Service (min)")
print("Depot,52.10000,5.40000,0,07:00,16:00,15")
for name in (f"{first} {second}" for first in FIRST for second in SECOND):
    lat, lon = 52.1 + 0.2 * (draw() - draw()), 5.4 + 0.3 * (draw() - draw())
    opens = 8 * 60 + 30 * int(draw() * 10)
    closes = opens + 60 + 30 * int(draw() * 3)
    crates, service = 2 + int(draw() * 17), 10 + 5 * int(draw() * 3)
    print(f"{name},{lat:.5f},{lon:.5f},{crates},{clock(opens)},{clock(closes)},{service}")
