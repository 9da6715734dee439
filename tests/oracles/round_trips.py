"""Seeded random files of each format must read back as the points that went into them."""

import base64
import json
import os
import pty
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pye57
from pye57 import libe57
from writers import pose_at, write_depth_png, write_las, write_recording

SEEDS = range(8)


def hallmap(*words, **options):
    return subprocess.run([sys.argv[1], *map(str, words)], capture_output=True, text=True, **options)


def require_points(path, expected, *flags, **options):
    copy = path.parent / "copy.xyz"
    run = hallmap("convert", path, *flags, "-o", copy, **options)
    assert run.returncode == 0, run.stderr
    np.testing.assert_allclose(np.loadtxt(copy, ndmin=2), expected, rtol=0, atol=2e-4, err_msg=str(path))


def yaw_matrix(quaternion):
    yaw = 2 * np.arctan2(quaternion[3], quaternion[0])
    return np.array([[np.cos(yaw), -np.sin(yaw), 0], [np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])


def in_hall(points, pose):
    return points @ yaw_matrix(pose[1]).T + pose[0]


def add_e57_scan(file, fields, pose):
    """Each field is its values and the scale of its integers, or None for doubles."""
    image = file.image_file
    scan, prototype, placement = (libe57.StructureNode(image) for _ in range(3))
    for name, parts, numbers in [("translation", "xyz", pose[0]), ("rotation", "wxyz", pose[1])]:
        node = libe57.StructureNode(image)
        for part, number in zip(parts, numbers, strict=True):
            node.set(part, libe57.FloatNode(image, float(number)))
        placement.set(name, node)
    for name, (values, scale) in fields.items():
        if scale is None:
            prototype.set(name, libe57.FloatNode(image, 0.0))
        else:
            low, high = int(np.floor(values.min() / scale)), int(np.ceil(values.max() / scale))
            scaled = libe57.ScaledIntegerNode(image, low, low, high, scale, 0.0)
            prototype.set(name, libe57.IntegerNode(image, low, low, high) if scale == 1 else scaled)
    points = libe57.CompressedVectorNode(image, prototype, libe57.VectorNode(image, True))
    scan.set("pose", placement)
    scan.set("points", points)
    file.data3d.append(scan)
    buffers = libe57.VectorSourceDestBuffer()
    for name, (values, _) in fields.items():
        buffers.append(libe57.SourceDestBuffer(image, name, values, len(values), True, True))
    writer = points.writer(buffers)
    writer.write(len(values))
    writer.close()


def e57(folder, random):
    expected = []
    with pye57.E57(str(folder / "scans.e57"), mode="w") as file:
        for _ in range(3):
            count, pose = int(random.integers(2, 20000)), pose_at(random.uniform(0, 9))
            a, b, c = random.uniform([[1], [-3], [-1.5]], [[30], [3], [1.5]], (3, count))
            kind, names, points = "cartesian", ("X", "Y", "Z"), np.column_stack([a, b, c])
            if random.integers(2):
                kind, names = "spherical", ("Range", "Azimuth", "Elevation")
                points = a[:, None] * np.column_stack([np.cos(c) * np.cos(b), np.cos(c) * np.sin(b), np.sin(c)])
            states = random.choice([0.0, 0, 0, 1, 2], count)
            fields = {"intensity": (random.random(count), 1 / 255), f"{kind}InvalidState": (states, 1)}
            for name, values in zip(names, (a, b, c), strict=True):
                fields[kind + name] = (values, 2.0 ** -int(random.integers(19, 45)) if random.integers(4) else None)
            add_e57_scan(file, {name: fields[name] for name in random.permutation(list(fields)).tolist()}, pose)
            expected.append(in_hall(points[states == 0], pose))
    require_points(folder / "scans.e57", np.concatenate(expected))


def ptx(folder, random):
    lines, expected = [], []
    for _ in range(3):
        (columns, rows), pose = random.integers(2, 30, 2), pose_at(random.uniform(0, 9))
        points = random.uniform(-30, 30, (columns * rows, 3)) * (random.random((columns * rows, 1)) < 0.8)
        axes, colour = yaw_matrix(pose[1]).T, [9, 99, 200] * int(random.integers(2))
        lines += [[columns], [rows], pose[0], *axes, *([*axis, 0] for axis in axes), [*pose[0], 1]]
        lines += [[*point, 0.5, *colour] for point in points]
        expected.append(in_hall(points[points.any(axis=1)], pose))
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    (folder / "scans.ptx").write_text(text, newline=str(random.choice(["\n", "\r\n"])))
    require_points(folder / "scans.ptx", np.concatenate(expected))


def ply(folder, random):
    points = random.uniform(-30, 30, (int(random.integers(1, 500)), 3))
    columns = {"x": points[:, 0], "y": points[:, 1], "z": points[:, 2], "intensity": np.ones(len(points))}
    types = {str(name): str(random.choice(["float", "double"])) for name in random.permutation(list(columns))}
    for encoding, order in [("ascii", "<"), ("binary_little_endian", "<"), ("binary_big_endian", ">")]:
        records = np.rec.fromarrays(
            [columns[name] for name in types], formats=[order + kind[0] for kind in types.values()]
        )
        header = f"element vertex {len(points)}\n" + "".join(f"property {types[name]} {name}\n" for name in types)
        text = "".join(" ".join(map(str, record)) + "\n" for record in records.tolist()).encode()
        face = b"3 0 0 0\n" if encoding == "ascii" else b"\3" + bytes(12)
        elements = [
            (header, text if encoding == "ascii" else records.tobytes()),
            ("element face 1\nproperty list uchar int vertex_indices\n", face),
        ][:: random.choice([1, -1])]
        start = f"ply\nformat {encoding} 1.0\n{elements[0][0]}{elements[1][0]}end_header\n"
        (folder / "cloud.ply").write_bytes(start.encode() + elements[0][1] + elements[1][1])
        require_points(folder / "cloud.ply", points)


def recordings(folder, random):
    scans = [random.uniform(-30, 30, (int(random.integers(1, 900)), 3)).astype(np.float32) for _ in range(3)]
    expected = np.concatenate([in_hall(points, pose_at(index + 0.25)) for index, points in enumerate(scans)])
    for name, compressions in [("ros1.bag", ["", "LZ4", "BZ2"]), ("ros2", ["", "ZSTD"])]:
        require_points(write_recording(folder / name, scans, str(random.choice(compressions))), expected)


def depth_image(folder, random):
    depths = random.integers(0, 8, random.integers(4, 60, 2)) * 1000
    (rows, columns), (fx, fy, cx, cy) = np.nonzero(depths), random.uniform(20, 90, 4)
    z = depths[rows, columns] / 1000
    expected = np.column_stack([(columns - cx) / fx * z, (rows - cy) / fy * z, z])
    require_points(write_depth_png(folder / "depth.png", depths), expected, "--intrinsics", f"{fx},{fy},{cx},{cy}")


def laz(folder, random):
    """The unpacking tool is a mock, which checks its arguments and prints the plain file."""
    points = write_las(folder / "plain.las", random.uniform(-30, 30, (700, 3)), "1.4", 6)
    packed = bytearray((folder / "plain.las").read_bytes()[:400])
    packed[104] |= 0x80
    (folder / "packed.laz").write_bytes(packed)
    tools = {**os.environ, "PATH": str(folder)}
    assert "pdal translate" in hallmap("info", folder / "packed.laz", env=tools).stderr
    (folder / "laszip").write_text(f'#!/bin/sh\n[ "$*" = "-stdin -olas -stdout" ] && /bin/cat {folder}/plain.las\n')
    (folder / "laszip").chmod(0o700)
    require_points(folder / "packed.laz", points, env=tools)


def collada(corners, up_axis, metres):
    return f"""<?xml version="1.0"?><COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="{metres}"/><up_axis>{up_axis}</up_axis></asset><library_geometries><geometry id="g"><mesh>
<source id="s"><float_array id="a" count="9">{" ".join(map(str, corners.ravel() / metres))}</float_array>
<technique_common><accessor source="#a" count="3" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles></mesh></geometry>
</library_geometries><library_visual_scenes><visual_scene id="w"><node><instance_geometry url="#g"/></node>
</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#w"/></scene></COLLADA>"""


def gltf(corners):
    data = base64.b64encode(corners.astype("<f4").tobytes()).decode()
    return json.dumps({
        "asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "buffers": [{"byteLength": 36, "uri": "data:application/octet-stream;base64," + data}],
    })  # fmt: skip


def meshes(folder, random):
    corners = random.uniform(-5, 5, (3, 3))
    y_up, rows = corners[:, [0, 2, 1]] * [1, 1, -1], [" ".join(map(str, corner)) + "\n" for corner in corners]
    properties = "".join(f"property float {axis}\n" for axis in "xyz")
    files = {
        "a.stl": f"solid a\nfacet normal 0 0 1\nouter loop\nvertex {'vertex '.join(rows)}endloop\nendfacet\nendsolid\n",
        "b.ply": f"ply\nformat ascii 1.0\nelement vertex 3\n{properties}element face 1\n"
        f"property list uchar int vertex_indices\nend_header\n{''.join(rows)}3 0 1 2\n",
        "c.dae": collada(corners, "Z_UP", 0.01),
        "d.dae": collada(y_up, "Y_UP", 0.0254),
        "e.gltf": gltf(y_up),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
        (folder / "layout.csv").write_text(f"Node name,X,Y,Z,RX,RY,RZ,Filename\npart,0,0,0,0,0,0,{name[0]}\n")
        info = json.loads(hallmap("info", folder / "layout.csv", "--json").stdout)
        np.testing.assert_allclose(
            [info["min"], info["max"]], [corners.min(0), corners.max(0)], atol=1e-4, err_msg=name
        )


def piped_survey_coordinates(folder, random):
    points = random.uniform(-30, 30, (50, 3)) + 5e6
    text = "".join(" ".join(map(str, point)) + "\n" for point in points)
    assert hallmap("convert", "/dev/stdin", "-o", folder / "far.ply", input=text).returncode == 0
    require_points(folder / "far.ply", points)


def messages(folder):
    for name, advice in [("a.blk", "export E57"), ("a.lgs", "export E57"), ("a.rcp", "ReCap"), ("a.rcs", "ReCap")]:
        (folder / name).write_bytes(bytes(range(200)))
        assert advice in hallmap("info", folder / name).stderr


def progress_on_a_terminal(folder):
    """The second scan comes through a pipe, which stays open until the bar is due."""
    master, terminal = pty.openpty()
    scan = folder / "scan.xyz"
    scan.write_text("1 1 1\n" * 200_000)
    command = [sys.argv[1], "map", scan, "/dev/stdin", scan, scan, "--threads", "1", "-o", folder / "map.h5"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=terminal) as program:
        program.stdin.write(b"1 1 1\n" * 200_000)  # more than a pipe holds, so the first scan is done by now
        time.sleep(0.3)
    assert program.returncode == 0 and b" left" in os.read(master, 4096)


for check in (e57, ptx, ply, recordings, depth_image, laz, meshes, piped_survey_coordinates):
    for seed in SEEDS:
        with tempfile.TemporaryDirectory(prefix=f"{check.__name__}-{seed}-") as scratch:
            check(Path(scratch), np.random.default_rng(seed))
for check in (messages, progress_on_a_terminal):
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
