"""What the benchmarks in Python share."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

# The cores that this process may use. hallmap and its peers each get that many threads.
THREADS = len(os.sched_getaffinity(0))

# The points in the sensor's frame, of the shape (n, 3), and the sensor's pose as a 4 x 4 matrix.
Scan = tuple[np.ndarray, np.ndarray]


def output_of(*words: object) -> str:
    """Runs a command, which must succeed, and returns what it prints."""
    return subprocess.run([str(word) for word in words], check=True, stdout=subprocess.PIPE, text=True).stdout


def best_time(work: Callable[[], object]) -> float:
    """Returns the seconds of the fastest of three calls."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def print_row(*cells: object) -> None:
    """Prints a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*titles: str) -> None:
    """Prints the first two lines of a Markdown table."""
    print_row(*titles)
    print_row(*["---"] * len(titles))


def read_scan(path: Path) -> Scan:
    """Returns the finite points and the pose of a PCD file that hallmap wrote."""
    header, body = path.read_bytes().split(b"DATA binary\n", 1)
    points = np.frombuffer(body, "<f4").reshape(-1, 3)

    # The viewpoint is a position and a unit quaternion.
    *position, w, x, y, z = map(float, header.split(b"VIEWPOINT")[1].split()[:7])
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    pose = np.eye(4)
    pose[:3, :3] = np.eye(3) + 2 * w * cross + 2 * cross @ cross
    pose[:3, 3] = position

    return points[np.isfinite(points).all(1)], pose


def read_scans(folder: Path) -> list[Scan]:
    """Returns the scans that `hallmap simulate` wrote into a folder, in their order."""
    return [read_scan(path) for path in sorted(folder.glob("*.pcd"))]


@contextmanager
def server_in(program: object, folder: Path, *flags: object) -> Iterator[tuple[str, int]]:
    """Runs a server on loopback, with a new data folder inside `folder`. Gives its endpoint and its process id."""
    with tempfile.TemporaryDirectory(dir=folder) as data:
        words = program, "serve", "--json", "--bind", "tcp://127.0.0.1:*", "--data", data, *flags
        with subprocess.Popen([str(word) for word in words], stdout=subprocess.PIPE) as process:
            try:
                assert process.stdout
                yield json.loads(process.stdout.readline())["endpoint"], process.pid
            finally:
                process.terminate()
