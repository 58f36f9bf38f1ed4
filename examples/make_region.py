"""Writes towns.csv, depots.csv and today.csv: an invented region, the same on every run."""

import csv
from pathlib import Path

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
depots = [
    [f"Depot {number:02}", lat, lon, 1000 * int(rng.integers(40, 90)), "yes" * (number == 1)]
    for number, (lon, lat) in enumerate(around_centres(30, 0.09), 1)
]
save("towns.csv", [["town", "lat", "lon", "demand"], *towns])
save("depots.csv", [["depot", "lat", "lon", "opening cost", "must open"], *depots])
save("today.csv", [["site"], *([f"Depot {number:02}"] for number in (1, 2, 9, 15, 21, 23))])
