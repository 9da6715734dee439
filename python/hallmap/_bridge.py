"""What the ROS 1 and ROS 2 bridges share: their options, and the threads that talk to the server."""

import argparse
import math
import queue
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hallmap._messages import Sweep, markers_of, pose_of, poses_of, records_of, sweep_of
from hallmap._sweeps import time_scale_of
from hallmap.client import Client, Refused

NODE_NAME = "hallmap_bridge"
FINDINGS_TOPIC = "hallmap/findings"
STATIONS_TOPIC = "hallmap/stations"

# tf keeps its transforms for so many seconds, since a cloud may wait in the queue, and a lookup waits for so many.
TF_CACHE_SECONDS = 60
TF_WAIT_SECONDS = 1
# There is at most one warning in so many seconds.
WARNING_SECONDS = 5

# While this many clouds wait for the server, further ones are dropped.
_MAX_WAITING_CLOUDS = 20
_FINDINGS_SECONDS = 1.0
# A sweep's motion is sent as so many poses and one more. At 10 Hz that is as dense as odometry comes.
_MOTION_STEPS = 10
# A cloud in one of these frames does not move with its sensor.
_FIXED_FRAMES = ("map", "world", "odom")


@dataclass
class RosAdapter:
    """What the bridge needs from one version of ROS."""

    # Gives a cloud's TransformStamped so many seconds after its stamp, or raises LookupError where tf has none.
    transform_for: Callable[[Any, float], Any]
    seconds_of: Callable[[Any], float]  # gives a cloud's stamp
    publish_markers: Callable[[Any], None]
    publish_stations: Callable[[Any], None]
    warn: Callable[[str], None]  # at most once in WARNING_SECONDS
    warn_now: Callable[[str], None]


def parse_options(words: list[str]) -> argparse.Namespace:
    """Reads a bridge's arguments, from which those of ROS have been removed. It exits if they are wrong."""
    parser = argparse.ArgumentParser(description="Forward point clouds to hallmap, and publish what it finds.")
    parser.add_argument("--server", default="tcp://127.0.0.1:5555")
    parser.add_argument("--key", help="a file from hallmap keygen")
    parser.add_argument("--hall")
    parser.add_argument("--robot", help="its name, if not the key's")
    parser.add_argument("--topic", default="points", help="of PointCloud2 in the sensor's frame")
    parser.add_argument("--frame", default="map", help="the hall's")
    parser.add_argument("--sensor", help="a preset's name")
    parser.add_argument("--deskewed", action="store_true", help="the clouds are already compensated for motion")
    parser.add_argument("--next-seconds", type=float, default=10, help="between requests for stations; 0 for none")

    options = parser.parse_args(words)
    if not options.robot and not options.key:
        parser.error("give --robot NAME, or --key FILE")
    return options


class Bridge:
    """Forwards clouds, and publishes findings and stations.

    Each of those tasks has a thread and a client of its own, so that no ROS callback waits for the server.
    """

    def __init__(self, options: argparse.Namespace, ros: RosAdapter) -> None:
        self._options = options
        self._ros = ros
        self._stopped = threading.Event()
        self._clouds: queue.Queue[Any] = queue.Queue(_MAX_WAITING_CLOUDS)
        self._position: list[float] | None = None  # of the last cloud that was sent
        self._first_stamp, self._cloud_count = 0.0, 0
        self._given_warnings: set[str] = set()

        self._start_task(self._forward_cloud, 0.0)
        self._start_task(self._publish_findings, _FINDINGS_SECONDS)
        if options.next_seconds > 0:
            self._start_task(self._publish_stations, options.next_seconds)

    def enqueue(self, cloud: Any) -> None:
        """Queues a PointCloud2 for the server without waiting, or drops it if the queue is full."""
        try:
            self._clouds.put_nowait(cloud)
        except queue.Full:
            self._ros.warn("hallmap is not keeping up, so a cloud is dropped")

    def stop(self) -> None:
        """Tells the tasks not to run again. It does not wait for them."""
        self._stopped.set()

    def _start_task(self, task: Callable[[Client], None], pause_seconds: float) -> None:
        options = self._options
        try:
            client = Client(options.server, robot=options.robot, key=options.key, hall=options.hall)
        except (OSError, ValueError, KeyError) as error:
            sys.exit(f"hallmap: error: cannot use the key {options.key}: {error}")

        threading.Thread(target=self._repeat, args=(task, client, pause_seconds), daemon=True).start()

    def _repeat(self, task: Callable[[Client], None], client: Client, pause_seconds: float) -> None:
        with client:
            while not self._stopped.wait(pause_seconds):
                try:
                    task(client)
                except (Refused, TimeoutError, LookupError, ValueError, TypeError) as error:
                    self._ros.warn(f"hallmap: {error}")

    def _forward_cloud(self, client: Client) -> None:
        cloud = self._clouds.get()
        stamp = self._ros.seconds_of(cloud)
        period = self._mean_period(stamp)
        pose = self._pose_of(cloud, 0)
        fields: dict[str, Any] = {"sensor": self._options.sensor, "time": stamp}

        is_fixed = cloud.header.frame_id.lstrip("/") in (self._options.frame, *_FIXED_FRAMES)
        sweep = None if self._options.deskewed or is_fixed else sweep_of(cloud)
        motion = self._motion_of(cloud, sweep, period) if sweep else []
        if sweep and any(other != pose for _, other in motion):
            client.send_records(*sweep.records, pose, point_time=sweep.point_time, motion=motion, **fields)
        else:
            client.send_records(*records_of(cloud), pose, **fields)
        self._position = pose[:3]

    def _pose_of(self, cloud: Any, seconds_after_stamp: float) -> list[float]:
        return pose_of(self._ros.transform_for(cloud, seconds_after_stamp).transform)

    def _mean_period(self, stamp: float) -> float:
        """Counts a cloud, and returns the seconds between clouds, or 0 if that is not known yet."""
        if self._cloud_count == 0 or stamp < self._first_stamp:
            self._first_stamp, self._cloud_count = stamp, 0
        self._cloud_count += 1
        return (stamp - self._first_stamp) / max(self._cloud_count - 1, 1)

    def _warn_once(self, kind: str, text: str) -> None:
        if kind not in self._given_warnings:
            self._given_warnings.add(kind)
            self._ros.warn_now(f"hallmap: {text}")

    def _motion_of(self, cloud: Any, sweep: Sweep, period: float) -> list[tuple[float, list[float]]]:
        """Returns poses at times of the points' own kind, or none where the times or tf do not give them."""
        if sweep.first == sweep.last and math.isfinite(sweep.first):
            return []

        scale = None
        if math.isfinite(sweep.last - sweep.first):
            scale = time_scale_of(sweep.first, sweep.last, sweep.is_integer, self._ros.seconds_of(cloud), period)
        times = f'the points\' times ("{sweep.field_name}") run from {sweep.first:.12g} to {sweep.last:.12g}'
        if scale is None:
            self._warn_once("unusable", f"{times}, which fits no sweep; such scans are not compensated for motion")
            return []
        if scale.assumption:
            self._warn_once("assumed", f"{times}; they are taken to be {scale.assumption}; if not, give --deskewed")

        # The last is looked up first, since that is the one which tf may have to wait for.
        steps = {sweep.first + (sweep.last - sweep.first) * i / _MOTION_STEPS for i in range(_MOTION_STEPS + 1)}
        try:
            motion = [(time, self._pose_of(cloud, (time - scale.origin) * scale.unit)) for time in sorted(steps)[::-1]]
        except LookupError as error:
            self._ros.warn(f"hallmap: a scan is not compensated for motion: {error}")
            return []
        return motion[::-1]

    def _publish_findings(self, client: Client) -> None:
        findings = client.request("findings")["findings"]
        self._ros.publish_markers(markers_of(findings, self._options.frame))

    def _publish_stations(self, client: Client) -> None:
        if not self._position:
            return

        stations = client.request("next", robot=client.robot, **{"from": self._position})["stations"]
        self._ros.publish_stations(poses_of(stations, self._options.frame))
