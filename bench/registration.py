"""registration.py BUILD DATA [PAIRS]: registration against small_gicp, and the recovery of lidar_yard's poses.

Both start from points in memory, so their times include thinning and normals. Each guess is off by 20 cm and 2 degrees.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import small_gicp
from timing import (
    THREADS,
    Scan,
    align_in_memory,
    best_time,
    output_of,
    pose_from_rows,
    print_heading,
    print_row,
    read_scan,
    read_scans,
    write_scans,
)

BUILD = Path(sys.argv[1])
DATA = Path(sys.argv[2])
PAIRS = int(sys.argv[3]) if len(sys.argv) > 3 else 12
RANDOM = np.random.default_rng(1)

GUESS_SHIFT = 0.2
GUESS_ANGLE = np.radians(2)
# small_gicp is tried with its clouds thinned to each of these voxels.
PEER_VOXELS = (0.5, 0.25, 0.1)
# Of the simulated scans, the first two in each so many are a pair.
PAIR_STRIDE = 5

# A registration's seconds, and the pose that it has found.
Result = tuple[float, np.ndarray]


def run_hallmap(*words: object) -> dict:
    return json.loads(output_of(BUILD / "hallmap", *words, "--backend", "cpu", "--json"))


def disturbed(pose: np.ndarray) -> np.ndarray:
    """Returns the pose with a guess's error, along and about random directions."""
    direction, axis = (vector / np.linalg.norm(vector) for vector in RANDOM.normal(size=(2, 3)))

    # Rodrigues' formula.
    cross = np.cross(np.eye(3), axis)
    error = np.eye(4)
    error[:3, :3] = np.eye(3) + np.sin(GUESS_ANGLE) * cross + (1 - np.cos(GUESS_ANGLE)) * cross @ cross
    error[:3, 3] = GUESS_SHIFT * direction
    return pose @ error


def register_with_hallmap(target: np.ndarray, source: np.ndarray, guess: np.ndarray, folder: Path) -> Result:
    """A refusal counts with the error of its guess."""
    write_scans(folder / "target", [(target, np.eye(4))])
    write_scans(folder / "source", [(source, np.eye(4))])
    np.savetxt(folder / "guess", guess)

    seconds, pose = align_in_memory(BUILD, folder / "target", folder / "source", folder / "guess")
    return seconds, guess if pose is None else pose


def register_with_peer(target: np.ndarray, source: np.ndarray, guess: np.ndarray, voxel: float) -> Result:
    clouds = target.astype(float), source.astype(float)
    results = []

    def align() -> None:
        results.append(small_gicp.align(*clouds, guess, downsampling_resolution=voxel, num_threads=THREADS))

    seconds = best_time(align)
    return seconds, results[0].T_target_source


def pose_error(truth: np.ndarray, pose: np.ndarray) -> tuple[float, float]:
    """Returns how far a pose is off in metres, and in degrees as long as those are few."""
    error = np.linalg.inv(truth) @ pose
    rotation = error[:3, :3]

    # The Frobenius norm of R - R^T is the root of 8 times the sine of the angle.
    angle = np.linalg.norm(rotation - rotation.T) / np.sqrt(8)
    return np.linalg.norm(error[:3, 3]), np.degrees(angle)


def compare_methods(name: str, pairs: list[tuple[Scan, Scan]], folder: Path) -> None:
    """Prints a row for each method, with its means over the pairs of a target and a source."""
    figures: dict[str, list[list[float]]] = {}
    for (target, target_pose), (source, source_pose) in pairs:
        truth = np.linalg.inv(target_pose) @ source_pose
        guess = disturbed(truth)

        results = {"hallmap": register_with_hallmap(target, source, guess, folder)}
        for voxel in PEER_VOXELS:
            results[f"small_gicp, {voxel} m"] = register_with_peer(target, source, guess, voxel)

        for method, (seconds, pose) in results.items():
            metres, degrees = pose_error(truth, pose)
            figures.setdefault(method, []).append([1000 * seconds, 1000 * metres, degrees])

    for method, rows in figures.items():
        milliseconds, millimetres, degrees = np.mean(rows, axis=0)
        print_row(name, method, f"{milliseconds:.1f}", f"{millimetres:.1f}", f"{degrees:.4f}")


def simulated_pairs(folder: Path) -> list[tuple[Scan, Scan]]:
    """The sensor has no pose error, so the scans' poses are the truth."""
    (folder / "exact.json").write_text('{"preset": "ouster-os0", "position_error": 0, "angle_error": 0}')
    run_hallmap("simulate", "--sensor", folder / "exact.json", "--scans", PAIR_STRIDE * PAIRS, "-o", folder / "hall")

    scans = read_scans(folder / "hall")
    return list(zip(scans[::PAIR_STRIDE], scans[1::PAIR_STRIDE], strict=True))


def real_pairs(paths: list[Path], poses: np.ndarray, folder: Path) -> list[tuple[Scan, Scan]]:
    """Pairs each scan with the next. They are converted first, since read_scan knows only hallmap's own layout."""
    scans = []
    for path, pose in zip(paths, poses, strict=True):
        run_hallmap("convert", path, "-o", folder / "plain.pcd")
        points, _ = read_scan(folder / "plain.pcd")
        scans.append((points, pose))
    return list(zip(scans[:-1], scans[1:], strict=True))


def count_occupied_voxels(paths: list[Path], poses: np.ndarray, flags: list[str], folder: Path) -> list[int]:
    """Maps the scans at 5 and at 10 cm. The better the poses, the thinner the surfaces and the fewer their voxels."""
    np.savetxt(folder / "poses.txt", poses.reshape(-1, 16))
    counts = []
    for resolution in (0.05, 0.1):
        settings = ["--poses", folder / "poses.txt", "--resolution", resolution, "--clearing", "none", *flags]
        run_hallmap("map", *paths, *settings, "-o", folder / "map.h5")
        counts.append(run_hallmap("info", folder / "map.h5")["occupied_voxels"])
    return counts


def recover_poses(paths: list[Path], poses: np.ndarray, folder: Path) -> None:
    wrong_poses = np.array([poses[0], *map(disturbed, poses[1:])])

    print()
    print_heading("lidar_yard's poses", "Occupied voxels at 5 cm", "At 10 cm")
    print_row("As given", *count_occupied_voxels(paths, poses, [], folder))
    print_row("Disturbed", *count_occupied_voxels(paths, wrong_poses, [], folder))
    print_row("Disturbed, then refined", *count_occupied_voxels(paths, wrong_poses, ["--refine-poses"], folder))


def main(folder: Path) -> None:
    print_heading(f"Scans, {THREADS} threads", "Method", "ms", "Error [mm]", "Error [deg]")
    compare_methods("Simulated lidar", simulated_pairs(folder), folder)

    paths = sorted((DATA / "lidar_yard").glob("*.pcd"))
    if not paths:
        print(f"skipped: the real scans need {DATA}")
        return

    poses = np.array([pose_from_rows(row) for row in np.loadtxt(DATA / "lidar_yard/poses.txt")])
    compare_methods("lidar_yard", real_pairs(paths, poses, folder)[: 2 * PAIRS], folder)
    recover_poses(paths, poses, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
