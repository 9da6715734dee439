"""surveys.py BUILD [POINTS]: E57 decoding against pye57, and two MPI ranks against one. Times are the best of 3."""

import json
import sys
import tempfile
from pathlib import Path

import pye57
from timing import best_time, output_of
from writers import room, write_e57


def decoding(build: Path, folder: Path, count: int) -> None:
    points = room(count, 1)
    path = write_e57(folder / "large.e57", [points])
    info = json.loads(output_of(build / "hallmap", "info", path, "--json"))
    assert info["points"] == count and abs(info["max"][2] - 1.25 - points[:, 2].max()) < 1e-5, info

    def read_with_peer() -> None:
        with pye57.E57(str(path)) as file:
            _, buffers = kept = file.make_buffers(["cartesianX", "cartesianY", "cartesianZ"], count)
            reader = file.get_header(0).points.reader(buffers)
            assert reader.read() == len(kept[0]["cartesianX"]) == count
            reader.close()

    theirs, ours = best_time(read_with_peer), best_time(lambda: output_of(build / "bench/bench_decode", path))
    print(f"E57, {count} points: pye57 {theirs:.2f} s, hallmap {ours:.2f} s, {theirs / ours:.1f} times as fast")


def ranks(build: Path, folder: Path, count: int) -> None:
    scans, rays = folder / "scans", f"{round(count**0.5 * 0.8)},{round(count**0.5 * 0.315)}"
    output_of(build / "hallmap", "simulate", "--sensor", "blk360", "--scans", 12, "--rays", rays, "-o", scans)
    command = [build / "hallmap", "map", scans, "--sensor", "blk360", "--resolution", 0.05, "--threads", 1]
    command += ["--backend", "cpu", "--json", "-o", folder / "map.h5"]
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--mca", "btl", "self,vader"]
    digests = set()
    one = best_time(lambda: digests.add(json.loads(output_of(*command))["digest"]))
    two = best_time(lambda: digests.add(json.loads(output_of(*launcher, "-n", 2, *command))["digest"]))
    assert len(digests) == 1
    print(
        f"MPI, 12 scans of {rays} rays: one process {one:.2f} s, two ranks {two:.2f} s, {one / two:.2f} times as fast"
    )


with tempfile.TemporaryDirectory() as scratch:
    for part in (decoding, ranks):
        part(Path(sys.argv[1]), Path(scratch), int(sys.argv[2]) if len(sys.argv) > 2 else 20_000_000)
