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
from scipy.spatial.transform import Rotation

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


def pose_from_rows(top_rows: list[float]) -> np.ndarray:
    """Completes the twelve numbers of a pose's top three rows to a 4 x 4 matrix."""
    return np.array([*top_rows, 0, 0, 0, 1]).reshape(4, 4)


def pose_from_quaternion(position: list[float], wxyz: list[float]) -> np.ndarray:
    w, x, y, z = np.array(wxyz) / np.linalg.norm(wxyz)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    pose = np.eye(4)
    pose[:3, :3] = np.eye(3) + 2 * w * cross + 2 * cross @ cross
    pose[:3, 3] = position
    return pose


def read_scan(path: Path) -> Scan:
    """Returns the finite points and the pose of a PCD file that hallmap wrote."""
    header, body = path.read_bytes().split(b"DATA binary\n", 1)
    points = np.frombuffer(body, "<f4").reshape(-1, 3)

    # The viewpoint is a position and a unit quaternion.
    viewpoint = [float(word) for word in header.split(b"VIEWPOINT")[1].split()[:7]]
    return points[np.isfinite(points).all(1)], pose_from_quaternion(viewpoint[:3], viewpoint[3:])


def read_scans(folder: Path) -> list[Scan]:
    """Returns the scans that `hallmap simulate` or write_scans wrote into a folder, in their order."""
    return [read_scan(path) for path in sorted(folder.glob("*.pcd"))]


def write_scans(folder: Path, scans: list[Scan]) -> None:
    """Writes a PCD file for each scan, with its pose as the viewpoint."""
    folder.mkdir(parents=True, exist_ok=True)
    for i, (points, pose) in enumerate(scans):
        x, y, z, w = Rotation.from_matrix(pose[:3, :3]).as_quat()
        viewpoint = " ".join(f"{value:.12f}" for value in (*pose[:3, 3], w, x, y, z))
        header = "VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\n"
        header += f"WIDTH {len(points)}\nHEIGHT 1\nVIEWPOINT {viewpoint}\nPOINTS {len(points)}\nDATA binary\n"
        (folder / f"{i:06}.pcd").write_bytes(header.encode() + points.astype("<f4").tobytes())


def align_in_memory(build: Path, target: Path, source: Path, *guess: Path) -> tuple[float, np.ndarray | None]:
    """Runs bench_align on two folders of scans. Returns its seconds, and its pose or None for a refusal."""
    seconds, *top_rows = map(float, output_of(build / "bench/bench_align", THREADS, target, source, *guess).split())
    return seconds, pose_from_rows(top_rows) if top_rows else None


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
