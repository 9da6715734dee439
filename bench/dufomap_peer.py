"""dufomap_peer.py RESOLUTION THREADS SCAN...: dufomap's seconds for a scan, at the faster of two settings.

The first scan is not timed, so that the map is not empty.
"""

import sys
import time
from pathlib import Path

import numpy as np
from dufomap import dufomap
from timing import read_scan

SCANS = [read_scan(Path(path)) for path in sys.argv[3:]]


def seconds_with(extends_hits: bool) -> float:
    mapper, times = dufomap(float(sys.argv[1]), 0.2, 1, num_threads=int(sys.argv[2]), hit_extension=extends_hits), []
    for points, pose in SCANS:
        began = time.perf_counter()
        mapper.run(points, pose, cloud_transform=True)
        times.append(time.perf_counter() - began)
    mapper.oncePropagateCluster(if_propagate=True, if_cluster=False)
    points, pose = SCANS[-1]
    surfaces, air = (np.mean(mapper.segment(points * share, pose)) for share in (np.float32(1), np.float32(0.2)))
    assert surfaces < 0.2 < air, f"it holds {surfaces:.2f} of the points and {air:.2f} of the air to be free"
    return float(np.mean(times[1:]))


print(min(seconds_with(True), seconds_with(False)))
