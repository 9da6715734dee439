"""surveys.py BUILD [POINTS]: E57 decoding against pye57, and two MPI ranks against one. Times are the best of 3."""

import json
import sys
import tempfile
from pathlib import Path

import pye57
from timing import best_time, output_of
from writers import room, write_e57

# write_e57 gives its first scan a pose that raises the points by this much.
E57_POSE_HEIGHT = 1.25

MPI_SCANS = 12
MPI_LAUNCHER = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--mca", "btl", "self,vader"]


def read_with_pye57(path: Path, count: int) -> None:
    with pye57.E57(str(path)) as file:
        # The buffers point into the arrays, which must therefore be kept.
        arrays, buffers = file.make_buffers(["cartesianX", "cartesianY", "cartesianZ"], count)
        reader = file.get_header(0).points.reader(buffers)
        points_read = reader.read()
        assert points_read == len(arrays["cartesianX"]) == count
        reader.close()


def compare_decoding(build: Path, folder: Path, count: int) -> None:
    points = room(count, 1)
    path = write_e57(folder / "large.e57", [points])

    info = json.loads(output_of(build / "hallmap", "info", path, "--json"))
    assert info["points"] == count, info
    assert abs(info["max"][2] - E57_POSE_HEIGHT - points[:, 2].max()) < 1e-5, info

    theirs = best_time(lambda: read_with_pye57(path, count))
    ours = best_time(lambda: output_of(build / "bench/bench_decode", path))
    print(f"E57, {count} points: pye57 {theirs:.2f} s, hallmap {ours:.2f} s, {theirs / ours:.1f} times as fast")


def compare_ranks(build: Path, folder: Path, count: int) -> None:
    # Each scan has about a quarter of that many rays.
    rays = f"{round(count**0.5 * 0.8)},{round(count**0.5 * 0.315)}"
    scans = folder / "scans"
    output_of(build / "hallmap", "simulate", "--sensor", "blk360", "--scans", MPI_SCANS, "--rays", rays, "-o", scans)

    command = [build / "hallmap", "map", scans, "--sensor", "blk360", "--resolution", 0.05, "--threads", 1]
    command += ["--backend", "cpu", "--json", "-o", folder / "map.h5"]
    digests = set()

    def map_scans(*launcher: object) -> None:
        digests.add(json.loads(output_of(*launcher, *command))["digest"])

    one = best_time(map_scans)
    two = best_time(lambda: map_scans(*MPI_LAUNCHER, "-n", 2))
    assert len(digests) == 1

    times = f"one process {one:.2f} s, two ranks {two:.2f} s, {one / two:.2f} times as fast"
    print(f"MPI, {MPI_SCANS} scans of {rays} rays: {times}")


def main(folder: Path) -> None:
    build = Path(sys.argv[1])
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 20_000_000
    compare_decoding(build, folder, count)
    compare_ranks(build, folder, count)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
