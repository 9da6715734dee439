"""Converts between ROS messages and hallmap's scans, findings and stations. ROS 1 and ROS 2 have the same fields."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hallmap._encoding import (
    PACKED_OFFSETS,
    PACKED_POINT_STEP,
    TIMED_POINT_STEP,
    TIMED_POINT_TIME,
    Json,
    pack_timed_points,
)

# The datatypes of a PointField, and NumPy's names for them.
_INT32, _UINT32, _FLOAT32, _FLOAT64 = 5, 6, 7, 8
_NUMPY_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", _INT32: "i4", _UINT32: "u4", _FLOAT32: "f4", _FLOAT64: "f8"}
# Those in which the server reads a point's time, and its names for them.
_TIME_TYPES = {_INT32: "int32", _UINT32: "uint32", _FLOAT32: "float32", _FLOAT64: "float64"}

# The names that drivers give to a point's time. Of several in one cloud, the first in this list counts.
_TIME_NAMES = ("t", "time", "timestamp", "offset_time", "time_offset", "time_stamp", "timestamps", "point_time_offset")

# The findings have the colours of the page, and all but the confirmed ones are paler.
_COLOURS = {"exceeding": (0.84, 0.37, 0.0), "missing": (0.0, 0.45, 0.7)}
_OTHER_COLOUR = (0.9, 0.62, 0.0)
_CONFIRMED_OPACITY = 0.8
_OTHER_OPACITY = 0.35


class Records(NamedTuple):
    """A cloud's points as Client.send_records takes them."""

    data: memoryview
    point_step: int
    offsets: Sequence[int]


class Sweep(NamedTuple):
    """A cloud whose points have times."""

    records: Records
    point_time: Json  # as a request has it
    field_name: str
    is_integer: bool
    first: float  # the earliest time of a valid point, as it is stored
    last: float


def _column_of(cloud: Any, data: memoryview, field: Any) -> Any:
    byte_order = ">" if cloud.is_bigendian else "<"
    shape = (cloud.height, cloud.width)
    strides = (cloud.row_step, cloud.point_step)
    return np.ndarray(shape, byte_order + _NUMPY_TYPES[field.datatype], data, field.offset, strides)


def records_of(cloud: Any) -> Records:
    """Returns the points of a PointCloud2. They are copied only if the server cannot read them as they are."""
    fields = {field.name: field for field in cloud.fields}
    if not all(axis in fields and fields[axis].datatype in (_FLOAT32, _FLOAT64) for axis in "xyz"):
        raise ValueError("the cloud has no floating-point x, y and z")
    axes = [fields[axis] for axis in "xyz"]
    data = memoryview(cloud.data).cast("B")

    has_row_padding = len(data) != cloud.height * cloud.width * cloud.point_step
    is_float32 = all(axis.datatype == _FLOAT32 for axis in axes)
    if is_float32 and not has_row_padding and not cloud.is_bigendian:
        return Records(data, cloud.point_step, [axis.offset for axis in axes])

    points = np.stack([_column_of(cloud, data, axis) for axis in axes], -1)
    return Records(memoryview(points.astype("<f4").tobytes()), PACKED_POINT_STEP, PACKED_OFFSETS)


def _time_field_of(cloud: Any) -> Any:
    fields = {field.name.lower(): field for field in cloud.fields if field.datatype in _NUMPY_TYPES}
    return next((fields[name] for name in _TIME_NAMES if name in fields), None)


def sweep_of(cloud: Any) -> Sweep | None:
    """Returns the points of a PointCloud2 with their times, or None if it has no times or no valid point."""
    field = _time_field_of(cloud)
    if field is None or cloud.width * cloud.height == 0:
        return None

    data, step, offsets = records = records_of(cloud)
    times = _column_of(cloud, memoryview(cloud.data).cast("B"), field).ravel()
    columns: list[Any] = [np.ndarray(len(times), "<f4", data, offset, step) for offset in offsets]
    with np.errstate(all="ignore"):
        sizes = abs(columns[0]) + abs(columns[1]) + abs(columns[2])
    valid_times = times[(sizes > 0) & (sizes < np.inf)]
    if len(valid_times) == 0:
        return None

    if step == cloud.point_step and field.datatype in _TIME_TYPES:
        point_time = {"offset": field.offset, "type": _TIME_TYPES[field.datatype]}
    else:
        records = Records(pack_timed_points(np.stack(columns, -1), times), TIMED_POINT_STEP, PACKED_OFFSETS)
        point_time = TIMED_POINT_TIME

    is_integer = field.datatype not in (_FLOAT32, _FLOAT64)
    return Sweep(records, point_time, field.name, is_integer, float(valid_times.min()), float(valid_times.max()))


def pose_of(transform: Any) -> list[float]:
    """Returns a Transform as x y z qx qy qz qw."""
    translation, rotation = transform.translation, transform.rotation
    return [translation.x, translation.y, translation.z, rotation.x, rotation.y, rotation.z, rotation.w]


def _set_fields(message: Any, names: str, values: Sequence[float]) -> None:
    """Each letter of `names` is a field. ROS 2 refuses an int for a float."""
    for name, value in zip(names, values, strict=True):
        setattr(message, name, float(value))


def _marker_of(finding: Json) -> Any:
    from visualization_msgs.msg import Marker

    marker = Marker(ns=finding["kind"], id=finding["id"], type=Marker.CUBE)
    box = finding["box"]
    _set_fields(marker.pose.position, "xyz", box["centre"])
    _set_fields(marker.pose.orientation, "zw", (math.sin(box["yaw"] / 2), math.cos(box["yaw"] / 2)))
    _set_fields(marker.scale, "xyz", box["size"])

    colour = _COLOURS.get(finding["kind"], _OTHER_COLOUR)
    opacity = _CONFIRMED_OPACITY if finding["state"] == "confirmed" else _OTHER_OPACITY
    _set_fields(marker.color, "rgba", (*colour, opacity))
    return marker


def markers_of(findings: list[Json], frame: str) -> Any:
    """Returns a MarkerArray that deletes the earlier markers, and has a box for each finding."""
    from visualization_msgs.msg import Marker, MarkerArray

    markers = [Marker(action=Marker.DELETEALL)] + [_marker_of(finding) for finding in findings]
    for marker in markers:
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)


def poses_of(stations: list[Json], frame: str) -> Any:
    """Returns a PoseArray with the position of each station."""
    from geometry_msgs.msg import Pose, PoseArray

    array = PoseArray(poses=[Pose() for _ in stations])
    array.header.frame_id = frame
    for pose, station in zip(array.poses, stations, strict=True):
        _set_fields(pose.position, "xyz", station["position"])
        pose.orientation.w = 1.0
    return array
