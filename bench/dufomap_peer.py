"""dufomap_peer.py RESOLUTION THREADS SCAN...: dufomap's seconds for a scan, at the faster of two settings.

The first scan is not timed, so that the map is not empty.
"""

import sys
import time
from pathlib import Path

import numpy as np
from dufomap import dufomap
from timing import Scan, read_scan

# dufomap's d_s, in metres, and d_p, in voxels.
SENSOR_MARGIN = 0.2
POSE_MARGIN = 1

# The map is checked at the last scan's points, and in the air at this share of their range. Less than the limit of
# the points, and more than it of the air, must be free.
AIR_RANGE_SHARE = np.float32(0.2)
FREE_SHARE_LIMIT = 0.2


def check_map(mapper: dufomap, scan: Scan) -> None:
    """A map that skipped its work would be fast too."""
    points, pose = scan
    mapper.oncePropagateCluster(if_propagate=True, if_cluster=False)
    surfaces = np.mean(mapper.segment(points, pose))
    air = np.mean(mapper.segment(points * AIR_RANGE_SHARE, pose))
    assert surfaces < FREE_SHARE_LIMIT < air, (
        f"it holds {surfaces:.2f} of the points and {air:.2f} of the air to be free"
    )


def seconds_per_scan(scans: list[Scan], resolution: float, threads: int, extends_hits: bool) -> float:
    mapper = dufomap(resolution, SENSOR_MARGIN, POSE_MARGIN, num_threads=threads, hit_extension=extends_hits)
    times = []
    for points, pose in scans:
        began = time.perf_counter()
        mapper.run(points, pose, cloud_transform=True)
        times.append(time.perf_counter() - began)

    check_map(mapper, scans[-1])
    return float(np.mean(times[1:]))


def main() -> None:
    resolution = float(sys.argv[1])
    threads = int(sys.argv[2])
    scans = [read_scan(Path(path)) for path in sys.argv[3:]]
    print(min(seconds_per_scan(scans, resolution, threads, extends_hits) for extends_hits in (True, False)))


if __name__ == "__main__":
    main()
