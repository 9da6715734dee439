"""picking.py BUILD [ROUNDS]: what the robots' order is worth in a kitting round, and moment shifts beside SciPy."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree
from timing import best_time, output_of

BUILD, ROUNDS, THREADS = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 10, len(os.sched_getaffinity(0))
RANDOM = np.random.default_rng(1)
RADIUS = 0.016


def supermarket(folder: Path) -> None:
    """Six aisles that are one cell wide, and 10 robots with 30 stops of 2 to 6 steps each."""
    rows = ["." * 26 if y % 3 == 0 else ".." + ("@" * 10 + "..") * 2 for y in range(16)]
    (folder / "grid.map").write_text("type octile\nheight 16\nwidth 26\nmap\n" + "\n".join(rows) + "\n")
    faces = [(x, y) for y in range(0, 16, 3) for x in range(26) if rows[1][x] == "@"]
    robots = []
    for robot in range(10):
        picks = sorted(RANDOM.choice(len(faces), 30, replace=False))
        stops = [{"at": faces[pick], "dwell": int(RANDOM.integers(2, 7))} for pick in picks]
        robots.append({"from": [0, robot], "stops": stops, "to": [25, 15 - robot]})
    (folder / "tasks.json").write_text(json.dumps({"robots": robots}))


def orders(folder: Path) -> None:
    names = ("cost", "last_arrival", "mean_arrival", "halts")
    results: dict[str, list[list[float]]] = {order: [] for order in ("given", "longest", "tabu", "best")}
    for _ in range(ROUNDS):
        supermarket(folder)
        for order, rows in results.items():
            began = time.perf_counter()
            files = folder / "grid.map", folder / "tasks.json"
            plan = json.loads(output_of(BUILD / "hallmap", "route", *files, "--order", order, "--json"))
            waiting = np.mean([robot["waiting"] for robot in plan["robots"]])
            rows.append([*(plan[name] for name in names), waiting, time.perf_counter() - began])
    print("| `--order` | Cost | Last arrival | Mean arrival | Halts | Mean waiting | Seconds |\n" + "| --- " * 7 + "|")
    for order, rows in results.items():
        print(f"| {order} | " + " | ".join(f"{value:.1f}" for value in np.mean(rows, 0)) + " |")


def by_lists(points: np.ndarray) -> np.ndarray:
    lists = cKDTree(points).query_ball_point(points, RADIUS, workers=THREADS, return_sorted=False)
    counts = np.array([len(indices) for indices in lists])
    return np.add.reduceat(points[np.concatenate(lists)], np.cumsum(counts) - counts) / counts[:, None] - points


def by_pairs(points: np.ndarray) -> np.ndarray:
    a, b = np.ascontiguousarray(cKDTree(points).query_pairs(RADIUS, output_type="ndarray").T)
    count = len(points)
    sums = [np.bincount(a, axis[b], count) + np.bincount(b, axis[a], count) + axis for axis in points.T.copy()]
    return (np.array(sums) / (np.bincount(a, None, count) + np.bincount(b, None, count) + 1)).T - points


def shifts(folder: Path) -> None:
    """Fifteen ellipsoids of a hand's size, with about 4 mm between their points."""
    directions = RANDOM.normal(size=(15, 2400, 3))
    shapes = directions / np.linalg.norm(directions, axis=2, keepdims=True) * RANDOM.uniform(0.03, 0.08, (15, 1, 3))
    points = (shapes + RANDOM.uniform(0, [0.7, 0.7, 0.05], (15, 1, 3))).reshape(-1, 3)
    points.tofile(folder / "points")
    ours = float(output_of(BUILD / "bench/bench_shifts", THREADS, folder / "points", folder / "shifts"))
    print(f"\n| Zero-moment shifts | ms | Ratio |\n| --- | --- | --- |\n| hallmap | {1e3 * ours:.1f} | |")
    for name, peer in (("query_ball_point", by_lists), ("query_pairs", by_pairs)):
        errors = np.abs(peer(points) - np.fromfile(folder / "shifts").reshape(-1, 3)).max(1)
        assert np.mean(errors < 3e-6) > 0.98, "the shifts differ"
        seconds = best_time(lambda work=peer: work(points))  # type: ignore[misc]
        print(f"| cKDTree, `{name}` | {1e3 * seconds:.0f} | {seconds / ours:.0f} x |")


with tempfile.TemporaryDirectory() as scratch:
    orders(Path(scratch))
    shifts(Path(scratch))
