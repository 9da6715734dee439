"""Files from pye57, laspy and rosbags must give the map that the same scans give as PCD."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from writers import pose_at, room, write_e57, write_las, write_pcd, write_recording


def digest(folder, *words):
    command = [sys.argv[1], "map", *words, "-o", folder / "map.h5", "--json"]
    answer = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    assert answer["point_counts"]["used"] == 70_000 * answer["scans"], answer
    return answer["digest"]


def main(folder):
    scans = [room(70_000, seed) for seed in range(3)]
    expected = digest(folder, *(write_pcd(folder / f"{i}.pcd", scans[i], pose_at(i + 0.25)) for i in range(3)))
    assert digest(folder, write_e57(folder / "all.e57", scans)) == expected
    for name, compression in [("a.bag", None), ("b.bag", "LZ4"), ("c.bag", "BZ2"), ("d", None), ("e", "ZSTD")]:
        assert digest(folder, write_recording(folder / name, scans, compression)) == expected, name

    station = np.array([512345.25, 5412345.5, 310.75])
    (folder / "poses.txt").write_text(f"0 {station[0]} {station[1]} {station[2]} 0 0 0 1\n")
    flags = ["--poses", folder / "poses.txt", "--points-in", "world"]
    for version, point_format in [("1.1", 1), ("1.2", 3), ("1.3", 5), ("1.4", 6), ("1.4", 10)]:
        rounded = write_las(folder / "scan.las", scans[0] + station, version, point_format)
        same = write_pcd(folder / "same.pcd", rounded, ([0, 0, 0], [1, 0, 0, 0]))
        assert digest(folder, folder / "scan.las", *flags) == digest(folder, same, *flags), version


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
