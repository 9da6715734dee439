"""What the benchmarks in Python share."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np


def output_of(*words: object) -> str:
    return subprocess.run([str(word) for word in words], check=True, stdout=subprocess.PIPE, text=True).stdout


def best_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def read_scan(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The finite points and the pose of a PCD file that hallmap wrote."""
    header, body = path.read_bytes().split(b"DATA binary\n", 1)
    *position, w, x, y, z = map(float, header.split(b"VIEWPOINT")[1].split()[:7])
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    pose = np.eye(4)
    pose[:3] = np.c_[np.eye(3) + 2 * w * cross + 2 * cross @ cross, position]
    points = np.frombuffer(body, "<f4").reshape(-1, 3)
    return points[np.isfinite(points).all(1)], pose


@contextmanager
def server_in(program: object, folder: Path, *flags: object) -> Iterator[tuple[str, int]]:
    """The endpoint and the process of a server on loopback, with a new data folder."""
    with tempfile.TemporaryDirectory(dir=folder) as data:
        words = program, "serve", "--json", "--bind", "tcp://127.0.0.1:*", "--data", data, *flags
        with subprocess.Popen([str(word) for word in words], stdout=subprocess.PIPE) as process:
            try:
                assert process.stdout
                yield json.loads(process.stdout.readline())["endpoint"], process.pid
            finally:
                process.terminate()
