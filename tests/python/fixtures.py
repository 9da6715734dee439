"""A real server on loopback, and scans of a room with or without a crate."""

import json
import os
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

import hallmap
import numpy as np

PROGRAM = os.environ["HALLMAP"]
CRATE = np.array([[5, 1, 0], [6, 2, 1]])


def run(*words):
    done = subprocess.run([PROGRAM, *map(str, words), "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@np.errstate(divide="ignore", invalid="ignore")
def scan_boxes(x, boxes, elevations, azimuths):
    """Points and a pose, from (x, 4, 1) in a room of 10 x 6 x 3 m. A box is its two corners."""
    up, around = np.meshgrid(elevations, azimuths)
    rays = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1).reshape(-1, 3)
    origin = np.array([x, 4, 1])
    ranges = np.maximum(*((np.array([[0.02] * 3, [10.02, 6.02, 3.02]]) - origin)[:, None] / rays)).min(1)
    for box in boxes:
        ends = (np.array(box) - origin)[:, None] / rays
        enter, leave = ends.min(0).max(1), ends.max(0).min(1)
        ranges = np.where((enter < leave) & (enter > 0), np.minimum(enter, ranges), ranges)
    return rays * ranges[:, None], [*origin, 0, 0, 0, 1]


def scan(x, crate=False, columns=400):
    elevations, azimuths = np.linspace(-0.78, 0.78, columns // 4), np.arange(columns) * 2 * np.pi / columns + 0.001
    return scan_boxes(x, [CRATE] if crate else [], elevations, azimuths)


def drive(client, crate, start=0.0):
    for step in range(6):
        client.send_scan(*scan(3 + step, crate), sensor="ouster-os0", time=start + 3 * step)


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.05)
    return result


class Server:
    def __init__(self, folder, *flags, endpoint="tcp://127.0.0.1:*"):
        self.log = folder / "server.log"
        words = [PROGRAM, "serve", "--json", "--backend", "cpu", "--bind", endpoint, "--data", folder / "data", *flags]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, stderr=log)
        line = self.process.stdout.readline()
        self.process.stdout.close()
        if not line:
            self.process.wait(120)
        assert line, self.log.read_text()
        self.answer = json.loads(line)
        self.endpoint = self.answer["endpoint"]

    def stop(self, how=signal.SIGTERM):
        if self.process.poll() is None:
            self.process.send_signal(how)
            assert self.process.wait(120) == (0 if how == signal.SIGTERM else -how), self.log.read_text()
        assert "Sanitizer" not in self.log.read_text(), self.log.read_text()


class ServerTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def serve(self, *flags, **options):
        server = Server(self.folder, *flags, **options)
        self.addCleanup(server.stop)
        return server

    def connect(self, server, **options):
        return self.enterContext(hallmap.Client(server.endpoint, **{"robot": "r1", "timeout": 120, **options}))

    def with_a_finding(self, *flags, robot="r1"):
        """The empty room is the model, and then the crate has stood there long enough."""
        server = self.serve(*flags)
        client = self.connect(server, robot=robot)
        drive(client, False)
        client.request("snapshot", name="empty")
        client.request("adopt", snapshot="empty")
        drive(client, True, 100)
        drive(client, True, 118)
        return server, client

    def refused(self, code, words, call, *arguments, **fields):
        with self.assertRaises(hallmap.Refused) as caught:
            call(*arguments, **fields)
        self.assertEqual(caught.exception.code, code)
        self.assertIn(words, str(caught.exception))
