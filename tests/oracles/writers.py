"""Scans, written by other people's libraries. With a folder as its argument it writes small seeds for scripts/fuzz."""

import struct
import sys
import zlib
from pathlib import Path

import laspy
import numpy as np
import pye57
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore


def pose_at(time):
    """The position and the quaternion (w first) of a robot that drives straight and turns steadily."""
    half_yaw = 0.35 * time
    return np.array([1 + 0.5 * time, -0.25 * time, 1.25]), np.array([np.cos(half_yaw), 0, 0, np.sin(half_yaw)])


def room(count, seed):
    rays = np.random.default_rng(seed).normal(size=(count, 3))
    return (rays / np.abs(rays / [6.03, 4.03, 1.23]).max(axis=1, keepdims=True)).astype(np.float32)


def write_pcd(path, points, pose):
    size, count = points.itemsize, len(points)
    viewpoint = " ".join(repr(float(number)) for number in np.concatenate(pose))
    header = (
        f"VERSION 0.7\nFIELDS x y z\nSIZE {size} {size} {size}\nTYPE F F F\nCOUNT 1 1 1\nWIDTH {count}\nHEIGHT 1\n"
        f"VIEWPOINT {viewpoint}\nPOINTS {count}\nDATA binary\n"
    )
    path.write_bytes(header.encode() + points.tobytes())
    return path


def write_e57(path, scans):
    with pye57.E57(str(path), mode="w") as file:
        for index, points in enumerate(scans):
            position, rotation = pose_at(index + 0.25)
            columns = {f"cartesian{name}": points[:, axis].astype(float) for axis, name in enumerate("XYZ")}
            columns["intensity"] = np.linspace(0, 1, len(points), dtype=np.float32)
            file.write_scan_raw(columns, rotation=rotation, translation=position)
    return path


def write_las(path, points, version, point_format):
    """Returns the points as the file rounds them."""
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = [0.001] * 3, np.floor(points.min(axis=0))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points.T
    cloud.write(path)
    return np.column_stack([cloud.x, cloud.y, cloud.z])


def write_depth_png(path, depths):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", depths.shape[1], depths.shape[0], 16, 0, 0, 0, 0)
    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in depths)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(b"IDAT" + zlib.compress(rows)) + chunk(b"IEND"))
    return path


def messages(store, scans, is_ros1):
    """A transform each second, and a cloud a quarter of a second after each. The next transform comes later."""
    types = store.types

    def header(time, frame):
        stamp = types["builtin_interfaces/msg/Time"](100 + int(time), int(time % 1 * 1e9))
        return types["std_msgs/msg/Header"](*([0] if is_ros1 else []), stamp, frame)

    def transform(time, parent, child, position, rotation):
        moved = types["geometry_msgs/msg/Transform"](
            types["geometry_msgs/msg/Vector3"](*position),
            types["geometry_msgs/msg/Quaternion"](*rotation[1:], rotation[0]),
        )
        stamped = types["geometry_msgs/msg/TransformStamped"](header(time, parent), child, moved)
        return types["tf2_msgs/msg/TFMessage"]([stamped])

    mount = np.array([0, 0, 0.5])
    fields = [types["sensor_msgs/msg/PointField"](name, 4 * axis, 7, 1) for axis, name in enumerate("xyz")]
    yield "/tf_static", 0, transform(0, "base", "lidar", mount, [1, 0, 0, 0])
    for index in range(len(scans) + 1):
        position, rotation = pose_at(index)
        yield "/tf", index, transform(index, "map", "base", position - mount, rotation)
        if index < len(scans):
            data, time = scans[index].view(np.uint8).ravel(), index + 0.25
            layout = (1, len(scans[index]), fields, False, 12, len(data))
            yield "/points", time, types["sensor_msgs/msg/PointCloud2"](header(time, "lidar"), *layout, data, True)


# Half the length and width of the room in which sweeps are measured.
WALLS = np.array([6.03, 4.03])
SWEEP_KINDS = ("laser", "ouster", "big-endian", "luminar")


def sweep_message(types, header, start, kind, rays):
    """One ring, whose rays are each cast from the pose at their own time."""
    angles, delays = np.arange(rays) * 2 * np.pi / rays + 0.01, np.arange(rays) * 0.1 / rays
    poses = [pose_at(start + delay) for delay in delays]
    headings = angles + [2 * np.arctan2(rotation[3], rotation[0]) for _, rotation in poses]
    directions, origins = np.c_[np.cos(headings), np.sin(headings)], np.array([at[:2] for at, _ in poses])
    ranges = ((np.sign(directions) * WALLS - origins) / directions).min(axis=1)
    if kind == "laser":
        numbers = (angles[0], angles[-1], angles[1] - angles[0], delays[1], 0.1, 0.1, 30.0)
        return types["sensor_msgs/msg/LaserScan"](header, *numbers, ranges.astype("f4"), np.ones(rays, "f4"))

    nanoseconds = np.round((100 + start + delays) * 1e9).astype("i8")
    times = {
        "ouster": {"t": (delays * 1e9).astype("<u4")},
        "big-endian": {"timestamp": (nanoseconds / 1e9).astype(">f8")},
        "luminar": {"time_sec": (nanoseconds // 10**9).astype("<u4"), "time_nsec": (nanoseconds % 10**9).astype("<u4")},
    }[kind]
    xyz = np.stack([ranges * np.cos(angles), ranges * np.sin(angles), 0 * ranges])
    columns = dict(zip("xyz", xyz.astype(">f8" if kind == "big-endian" else "<f4"), strict=True)) | times
    records = np.rec.fromarrays(list(columns.values()), names=list(columns))
    fields = [
        types["sensor_msgs/msg/PointField"](name, offset, {"u4": 6, "f4": 7, "f8": 8}[datatype.str[1:]], 1)
        for name, (datatype, offset) in records.dtype.fields.items()
    ]

    # There are two rows, with padding after each.
    rows = np.pad(np.frombuffer(records.tobytes(), "u1").reshape(2, -1), ((0, 0), (0, 3)))
    layout = (2, rays // 2, fields, kind == "big-endian", records.itemsize, rows.shape[1])
    return types["sensor_msgs/msg/PointCloud2"](header, *layout, rows.ravel(), True)


def write_sweeps(path, kind, rays):
    def sweeps(store, scans, is_ros1):
        for topic, time, message in messages(store, scans, is_ros1):
            is_cloud = topic == "/points"
            yield topic, time, sweep_message(store.types, message.header, time, kind, rays) if is_cloud else message

    return write_recording(path, [room(1, 0)] * 3, make_messages=sweeps)


def write_recording(path, scans, compression=None, make_messages=messages):
    is_ros1 = path.suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    if is_ros1:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin.MCAP)
        if compression:
            writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat[compression])
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    connections = {}
    with writer:
        for topic, time, message in make_messages(store, scans, is_ros1):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], int((100 + time) * 1e9), serialize(message, message.__msgtype__))
    return path if is_ros1 else next(path.glob("*.mcap"))


def write_seeds(folder):
    scans = [room(12, seed) for seed in range(2)]
    for name in ("e57", "las", "pcd", "bag", "mcap", "depth"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    write_e57(folder / "e57/posed.e57", scans)
    write_depth_png(folder / "depth/ramp.png", np.arange(12).reshape(3, 4) * 500)
    write_pcd(folder / "pcd/binary.pcd", scans[0], pose_at(1))
    write_las(folder / "las/old.las", scans[0], "1.2", 3)
    write_las(folder / "las/new.las", scans[0], "1.4", 6)
    for compression in (None, "LZ4", "BZ2"):
        write_recording(folder / f"bag/{compression}.bag", scans, compression)
    for compression in (None, "ZSTD"):
        write_recording(folder / f"mcap/{compression}", scans, compression)
    for kind in SWEEP_KINDS:
        write_sweeps(folder / f"bag/{kind}.bag", kind, 12)
        write_sweeps(folder / f"mcap/{kind}", kind, 12)


if __name__ == "__main__":
    write_seeds(Path(sys.argv[1]))
