"""Writes the tutorial's tables: an invented region, the same on every run."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(__file__).parent
rng = np.random.default_rng(7)
centres = rng.uniform((-31.9, 40.1), (-30.1, 40.8), (9, 2))  # in the open Atlantic


def around_centres(count: int, spread: float) -> list[list[float]]:
    points = centres[rng.integers(len(centres), size=count)] + rng.normal(0, spread, (count, 2))
    return points.round(4).tolist()


def save(name: str, rows: list[list[object]]) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


towns = [
    [f"Town {number:03}", lat, lon, int(rng.lognormal(5, 0.8))]
    for number, (lon, lat) in enumerate(around_centres(240, 0.085), 1)
]
depots: list[list[Any]] = [
    [f"Depot {number:02}", lat, lon, 1000 * int(rng.integers(40, 90)), "yes" * (number == 1)]
    for number, (lon, lat) in enumerate(around_centres(30, 0.09), 1)
]
save("towns.csv", [["town", "lat", "lon", "demand"], *towns])
save("depots.csv", [["depot", "lat", "lon", "opening cost", "must open"], *depots])
save("today.csv", [["site"], *([f"Depot {number:02}"] for number in (1, 2, 9, 15, 21, 23))])

# For the study: a shortlist of depots, each in two sizes, and the plants that supply them.
shortlist: list[list[object]] = []
for number in (1, 2, 6, 9, 10, 15, 20, 21, 23, 26, 28, 29):
    name, lat, lon, rent, _ = depots[number - 1]
    region = "West" if lon < -31.3 else "Middle" if lon < -30.6 else "East"
    for size, scale, capacity, handling in (("small", 1, 6000, 3), ("large", 1.5, 14000, 2)):
        shortlist.append([name, size, region, lat, lon, int(scale * rent), capacity, handling])
save(
    "shortlist.csv",
    [
        ["depot", "size", "region", "lat", "lon", "opening cost", "capacity", "handling cost"],
        *shortlist,
    ],
)
save(
    "plants.csv",
    [
        ["plant", "lat", "lon", "capacity", "opening cost"],
        ["Harbour Mill", 40.25, -31.7, 30000, 60000],
        ["Hill Works", 40.75, -30.9, 30000, 90000],
        ["River Works", 40.3, -30.3, 25000, 50000],
    ],
)
