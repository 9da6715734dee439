"""picking.py BUILD [ROUNDS]: what the robots' order is worth in a kitting round, and moment shifts beside SciPy."""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree
from timing import THREADS, best_time, output_of, print_heading, print_row

BUILD = Path(sys.argv[1])
ROUNDS = int(sys.argv[2]) if len(sys.argv) > 2 else 10
RANDOM = np.random.default_rng(1)

# The supermarket's grid has an aisle in every third row, and two rows of shelves between each two aisles.
WIDTH, HEIGHT, AISLE_PITCH = 26, 16, 3
AISLE_ROW = "." * WIDTH
SHELF_ROW = ".." + ("@" * 10 + "..") * 2
ROBOTS, STOPS = 10, 30

# The radius of the balls, as bench_shifts has it.
RADIUS = 0.016
# The check passes if this share of the shifts agrees with the peer's within so many metres.
MIN_AGREEING_SHARE = 0.98
SHIFT_TOLERANCE = 3e-6


def write_supermarket(grid: Path, tasks: Path) -> None:
    """Writes six aisles that are one cell wide, and 10 robots with 30 random stops of 2 to 6 steps each."""
    rows = [AISLE_ROW if y % AISLE_PITCH == 0 else SHELF_ROW for y in range(HEIGHT)]
    grid.write_text(f"type octile\nheight {HEIGHT}\nwidth {WIDTH}\nmap\n" + "\n".join(rows) + "\n")

    beside_shelves = [(x, y) for y in range(0, HEIGHT, AISLE_PITCH) for x in range(WIDTH) if SHELF_ROW[x] == "@"]
    robots = []
    for robot in range(ROBOTS):
        picks = sorted(RANDOM.choice(len(beside_shelves), STOPS, replace=False))
        stops = [{"at": beside_shelves[pick], "dwell": int(RANDOM.integers(2, 7))} for pick in picks]
        robots.append({"from": [0, robot], "stops": stops, "to": [WIDTH - 1, HEIGHT - 1 - robot]})
    tasks.write_text(json.dumps({"robots": robots}))


def route_figures(grid: Path, tasks: Path, order: str) -> list[float]:
    """Routes the robots in an order, and returns the figures of the table's columns."""
    began = time.perf_counter()
    plan = json.loads(output_of(BUILD / "hallmap", "route", grid, tasks, "--order", order, "--json"))
    seconds = time.perf_counter() - began

    waiting = np.mean([robot["waiting"] for robot in plan["robots"]])
    return [plan["cost"], plan["last_arrival"], plan["mean_arrival"], plan["halts"], waiting, seconds]


def compare_orders(folder: Path) -> None:
    grid, tasks = folder / "grid.map", folder / "tasks.json"
    results: dict[str, list[list[float]]] = {order: [] for order in ("given", "longest", "tabu", "best")}
    for _ in range(ROUNDS):
        write_supermarket(grid, tasks)
        for order, rounds in results.items():
            rounds.append(route_figures(grid, tasks, order))

    print_heading("`--order`", "Cost", "Last arrival", "Mean arrival", "Halts", "Mean waiting", "Seconds")
    for order, rounds in results.items():
        print_row(order, *(f"{mean:.1f}" for mean in np.mean(rounds, 0)))


def shifts_by_neighbour_lists(points: np.ndarray) -> np.ndarray:
    """A point's shift leads to the centroid of the points in its ball, of which it is one."""
    neighbours = cKDTree(points).query_ball_point(points, RADIUS, workers=THREADS, return_sorted=False)
    counts = np.array([len(indices) for indices in neighbours])
    sums = np.add.reduceat(points[np.concatenate(neighbours)], np.cumsum(counts) - counts)
    return sums / counts[:, None] - points


def shifts_by_pairs(points: np.ndarray) -> np.ndarray:
    """Each pair is listed once, so it adds to both its points. Each point then adds itself."""
    a, b = np.ascontiguousarray(cKDTree(points).query_pairs(RADIUS, output_type="ndarray").T)
    count = len(points)
    sums = [np.bincount(a, axis[b], count) + np.bincount(b, axis[a], count) + axis for axis in points.T.copy()]
    counts = np.bincount(a, None, count) + np.bincount(b, None, count) + 1
    return (np.array(sums) / counts).T - points


def random_objects() -> np.ndarray:
    """Returns the points of fifteen ellipsoids of a hand's size, which are about 4 mm apart."""
    objects, points_each = 15, 2400
    directions = RANDOM.normal(size=(objects, points_each, 3))
    half_axes = RANDOM.uniform(0.03, 0.08, (objects, 1, 3))
    centres = RANDOM.uniform(0, [0.7, 0.7, 0.05], (objects, 1, 3))

    on_sphere = directions / np.linalg.norm(directions, axis=2, keepdims=True)
    return (on_sphere * half_axes + centres).reshape(-1, 3)


def compare_shifts(folder: Path) -> None:
    points = random_objects()
    points.tofile(folder / "points")
    our_seconds = float(output_of(BUILD / "bench/bench_shifts", THREADS, folder / "points", folder / "shifts"))
    our_shifts = np.fromfile(folder / "shifts").reshape(-1, 3)

    print()
    print_heading("Zero-moment shifts", "ms", "Ratio")
    print(f"| hallmap | {1e3 * our_seconds:.1f} | |")
    for name, peer in (("query_ball_point", shifts_by_neighbour_lists), ("query_pairs", shifts_by_pairs)):
        errors = np.abs(peer(points) - our_shifts).max(1)
        assert np.mean(errors < SHIFT_TOLERANCE) > MIN_AGREEING_SHARE, "the shifts differ"

        seconds = best_time(partial(peer, points))
        print_row(f"cKDTree, `{name}`", f"{1e3 * seconds:.0f}", f"{seconds / our_seconds:.0f} x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare_orders(Path(scratch))
        compare_shifts(Path(scratch))
