"""Sweeps that rosbags has written, for ROS 1 and ROS 2, must come out on the walls that their moving sensor saw."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from writers import SWEEP_KINDS, WALLS, write_sweeps


def worst_error(recording, *flags):
    output = recording.with_suffix(".xyz")
    done = subprocess.run([sys.argv[1], "convert", recording, "-o", output, *flags], check=True, capture_output=True)
    assert b"warning" not in done.stderr, done.stderr
    points = np.loadtxt(output)
    assert len(points) == 3 * 360, len(points)
    return np.abs((np.abs(points[:, :2]) - WALLS).max(axis=1)).max()


with tempfile.TemporaryDirectory() as scratch:
    for kind in SWEEP_KINDS:
        for suffix in (".bag", ""):
            recording = write_sweeps(Path(scratch, kind + suffix), kind, 360)
            assert worst_error(recording) < 0.001 and worst_error(recording, "--deskewed") > 0.2, recording
