"""registration.py BUILD DATA [PAIRS]: registration against small_gicp, and the recovery of lidar_yard's poses.

Both start from points in memory, so their times include thinning and normals. Each guess is off by 20 cm and 2 degrees.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import small_gicp
from timing import best_time, output_of, read_scan

Scan = tuple[np.ndarray, np.ndarray]
BUILD, DATA, THREADS = Path(sys.argv[1]), Path(sys.argv[2]), len(os.sched_getaffinity(0))
PAIRS = int(sys.argv[3]) if len(sys.argv) > 3 else 12
RANDOM = np.random.default_rng(1)


def hallmap(*words: object) -> dict:
    return json.loads(output_of(BUILD / "hallmap", *words, "--backend", "cpu", "--json"))


def disturbed(pose: np.ndarray) -> np.ndarray:
    shift, axis = (vector / np.linalg.norm(vector) for vector in RANDOM.normal(size=(2, 3)))
    cross, angle, error = np.cross(np.eye(3), axis), np.radians(2), np.eye(4)
    error[:3] = np.c_[np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross, 0.2 * shift]
    return pose @ error


def ours(target: np.ndarray, source: np.ndarray, guess: np.ndarray, folder: Path) -> tuple[float, np.ndarray]:
    files = folder / "target", folder / "source", folder / "guess"
    target.tofile(files[0])
    source.tofile(files[1])
    np.savetxt(files[2], guess)
    seconds, *rows = map(float, output_of(BUILD / "bench/bench_align", THREADS, *files).split())
    return seconds, np.array([*rows, 0, 0, 0, 1]).reshape(4, 4)


def theirs(target: np.ndarray, source: np.ndarray, guess: np.ndarray, voxel: float) -> tuple[float, np.ndarray]:
    clouds, results = (target.astype(float), source.astype(float)), []
    settings = {"downsampling_resolution": voxel, "num_threads": THREADS}
    return best_time(lambda: results.append(small_gicp.align(*clouds, guess, **settings))), results[0].T_target_source


def compare(name: str, pairs: list[tuple[Scan, Scan]], folder: Path) -> None:
    rows: dict[str, list[list[float]]] = {}
    for (target, target_pose), (source, source_pose) in pairs:
        truth = np.linalg.inv(target_pose) @ source_pose
        guess = disturbed(truth)
        results = {"hallmap": ours(target, source, guess, folder)}
        results |= {f"small_gicp, {voxel} m": theirs(target, source, guess, voxel) for voxel in (0.5, 0.25, 0.1)}
        for method, (seconds, pose) in results.items():
            error = np.linalg.inv(truth) @ pose
            angle = np.degrees(np.linalg.norm(error[:3, :3] - error[:3, :3].T) / np.sqrt(8))
            rows.setdefault(method, []).append([1000 * seconds, 1000 * np.linalg.norm(error[:3, 3]), angle])
    for method, row in rows.items():
        print("| {} | {} | {:.1f} | {:.1f} | {:.4f} |".format(name, method, *np.mean(row, axis=0)))


def real_scans(paths: list[Path], poses: np.ndarray, folder: Path) -> list[Scan]:
    scans = []
    for path, pose in zip(paths, poses, strict=True):
        hallmap("convert", path, "-o", folder / "plain.pcd")
        scans.append((read_scan(folder / "plain.pcd")[0], pose))
    return scans


def recover(paths: list[Path], poses: np.ndarray, folder: Path) -> None:
    print("\n| lidar_yard's poses | Occupied voxels at 5 cm | At 10 cm |\n| --- | --- | --- |")
    wrong = np.array([poses[0], *map(disturbed, poses[1:])])
    for name, given, flags in (
        ("As given", poses, []),
        ("Disturbed", wrong, []),
        ("Disturbed, then refined", wrong, ["--refine-poses"]),
    ):
        np.savetxt(folder / "poses.txt", given.reshape(-1, 16))
        counts = []
        for resolution in (0.05, 0.1):
            settings = ["--poses", folder / "poses.txt", "--resolution", resolution, "--clearing", "none", *flags]
            hallmap("map", *paths, *settings, "-o", folder / "map.h5")
            counts.append(hallmap("info", folder / "map.h5")["occupied_voxels"])
        print(f"| {name} | {counts[0]} | {counts[1]} |")


def main(folder: Path) -> None:
    print(f"| Scans, {THREADS} threads | Method | ms | Error [mm] | Error [deg] |\n| --- | --- | --- | --- | --- |")
    (folder / "exact.json").write_text('{"preset": "ouster-os0", "position_error": 0, "angle_error": 0}')
    hallmap("simulate", "--sensor", folder / "exact.json", "--scans", 5 * PAIRS, "-o", folder / "hall")
    scans = [read_scan(path) for path in sorted((folder / "hall").glob("*.pcd"))]
    compare("Simulated lidar", list(zip(scans[::5], scans[1::5], strict=True)), folder)
    paths = sorted((DATA / "lidar_yard").glob("*.pcd"))
    if not paths:
        print(f"skipped: the real scans need {DATA}")
        return
    poses = np.array([[*row, 0, 0, 0, 1] for row in np.loadtxt(DATA / "lidar_yard/poses.txt")]).reshape(-1, 4, 4)
    scans = real_scans(paths, poses, folder)
    compare("lidar_yard", list(zip(scans[:-1], scans[1:], strict=True))[: 2 * PAIRS], folder)
    recover(paths, poses, folder)


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
