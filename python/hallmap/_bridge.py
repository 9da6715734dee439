"""What the ROS 1 and ROS 2 bridges share. Their messages have the same fields."""

import argparse
import math
import queue
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hallmap.client import Client, Json, Refused

_FLOAT32, _FLOAT64 = 7, 8
_COLOURS = {"exceeding": (0.84, 0.37, 0.0), "missing": (0.0, 0.45, 0.7)}
_OTHER_COLOUR = (0.9, 0.62, 0.0)
_WAITING_SCANS = 20
_REFRESH_SECONDS = 1.0


@dataclass
class Ros:
    """One version's ways. `transform_for` raises LookupError where tf has none for a cloud."""

    transform_for: Callable[[Any], Any]
    seconds_of: Callable[[Any], float]
    publish_markers: Callable[[Any], None]
    publish_stations: Callable[[Any], None]
    warn: Callable[[str], None]


def parse_options(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Forward point clouds to hallmap, and publish what it finds.")
    parser.add_argument("--server", default="tcp://127.0.0.1:5555")
    parser.add_argument("--key", help="a file from hallmap keygen")
    parser.add_argument("--hall")
    parser.add_argument("--robot", help="its name, if not the key's")
    parser.add_argument("--topic", default="points", help="of PointCloud2 in the sensor's frame")
    parser.add_argument("--frame", default="map", help="the hall's")
    parser.add_argument("--sensor", help="a preset's name")
    parser.add_argument("--next-seconds", type=float, default=10, help="between requests for stations; 0 for none")
    options = parser.parse_args(words)
    if not options.robot and not options.key:
        parser.error("give --robot NAME, or --key FILE")
    return options


def _records_of(cloud: Any) -> tuple[memoryview, int, list[int]]:
    fields = {field.name: field for field in cloud.fields}
    if not all(axis in fields and fields[axis].datatype in (_FLOAT32, _FLOAT64) for axis in "xyz"):
        raise ValueError("the cloud has no floating-point x, y and z")
    axes, data = [fields[axis] for axis in "xyz"], memoryview(cloud.data).cast("B")
    is_packed = len(data) == cloud.height * cloud.width * cloud.point_step
    if is_packed and not cloud.is_bigendian and all(axis.datatype == _FLOAT32 for axis in axes):
        return data, cloud.point_step, [axis.offset for axis in axes]
    shape, strides = (cloud.height, cloud.width), (cloud.row_step, cloud.point_step)
    kinds = [(">" if cloud.is_bigendian else "<") + ("f4" if axis.datatype == _FLOAT32 else "f8") for axis in axes]
    columns: list[Any] = [
        np.ndarray(shape, kind, data, axis.offset, strides) for axis, kind in zip(axes, kinds, strict=True)
    ]
    return memoryview(np.stack(columns, -1).astype("<f4").tobytes()), 12, [0, 4, 8]


def _set(vector: Any, values: Any, names: str = "xyz") -> None:
    for name, value in zip(names, values, strict=True):
        setattr(vector, name, float(value))


def _markers_of(findings: list[Json], frame: str) -> Any:
    from visualization_msgs.msg import Marker, MarkerArray

    markers = [Marker(action=Marker.DELETEALL)]
    for finding in findings:
        marker, box = Marker(ns=finding["kind"], id=finding["id"], type=Marker.CUBE), finding["box"]
        _set(marker.pose.position, box["centre"])
        _set(marker.pose.orientation, (math.sin(box["yaw"] / 2), math.cos(box["yaw"] / 2)), "zw")
        _set(marker.scale, box["size"])
        opacity = 0.8 if finding["state"] == "confirmed" else 0.35
        _set(marker.color, (*_COLOURS.get(finding["kind"], _OTHER_COLOUR), opacity), "rgba")
        markers.append(marker)
    for marker in markers:
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)


def _poses_of(stations: list[Json], frame: str) -> Any:
    from geometry_msgs.msg import Pose, PoseArray

    array = PoseArray(poses=[Pose() for _ in stations])
    array.header.frame_id = frame
    for pose, station in zip(array.poses, stations, strict=True):
        _set(pose.position, station["position"])
        pose.orientation.w = 1.0
    return array


class Bridge:
    """Works on threads of its own, so that no ROS callback waits for the server."""

    def __init__(self, options: argparse.Namespace, ros: Ros) -> None:
        self._options, self._ros, self._stopped = options, ros, threading.Event()
        self._clouds: queue.Queue[Any] = queue.Queue(_WAITING_SCANS)
        self._position: list[float] | None = None
        jobs = [(self._forward, 0.0), (self._show_findings, _REFRESH_SECONDS)]
        for job, pause in jobs + [(self._show_stations, options.next_seconds)] * (options.next_seconds > 0):
            try:
                client = Client(options.server, robot=options.robot, key=options.key, hall=options.hall)
            except (OSError, ValueError, KeyError) as error:
                sys.exit(f"hallmap: error: cannot use the key {options.key}: {error}")
            threading.Thread(target=self._repeat, args=(job, client, pause), daemon=True).start()

    def take(self, cloud: Any) -> None:
        try:
            self._clouds.put_nowait(cloud)
        except queue.Full:
            self._ros.warn("hallmap is not keeping up, so a cloud is dropped")

    def stop(self) -> None:
        self._stopped.set()

    def _repeat(self, job: Callable[[Client], None], client: Client, pause: float) -> None:
        with client:
            while not self._stopped.wait(pause):
                try:
                    job(client)
                except (Refused, TimeoutError, LookupError, ValueError, TypeError) as error:
                    self._ros.warn(f"hallmap: {error}")

    def _forward(self, client: Client) -> None:
        cloud = self._clouds.get()
        transform = self._ros.transform_for(cloud).transform
        position = [getattr(transform.translation, axis) for axis in "xyz"]
        pose = position + [getattr(transform.rotation, part) for part in "xyzw"]
        client.send_records(*_records_of(cloud), pose, sensor=self._options.sensor, time=self._ros.seconds_of(cloud))
        self._position = position

    def _show_findings(self, client: Client) -> None:
        self._ros.publish_markers(_markers_of(client.request("findings")["findings"], self._options.frame))

    def _show_stations(self, client: Client) -> None:
        if self._position:
            stations = client.request("next", robot=client.robot, **{"from": self._position})["stations"]
            self._ros.publish_stations(_poses_of(stations, self._options.frame))
