"""Scans whose sensor moves during the sweep, through the Python client and the bridges' common part."""

import signal
from types import SimpleNamespace

import numpy as np
from fixtures import ServerTest, eventually, run
from hallmap._bridge import Bridge, RosAdapter, parse_options

ROOM = np.array([[0.05, 0.05, 0.05], [10.05, 6.05, 3.05]])
STAMP = 1_700_000_000.0


def pose_at(seconds, ahead=0.0):
    """x y z qx qy qz qw of a robot that drives and turns, or of a point that far ahead on it."""
    yaw = 0.2 + seconds
    position = [4 + 1.5 * seconds + ahead * np.cos(yaw), 3 + ahead * np.sin(yaw), 1 + 0 * seconds]
    return np.stack([*position, 0 * yaw, 0 * yaw, np.sin(yaw / 2), np.cos(yaw / 2)], -1)


def sweep(ahead=0.0, start=0.0):
    """Points, each in the sensor's frame at its own time, and those times in seconds after the stamp."""
    up, around = (grid.ravel() for grid in np.meshgrid(np.linspace(-0.7, 0.7, 30), np.arange(200) * np.pi / 100))
    times = start + 0.1 * around / (2 * np.pi)
    own, turned = (
        np.stack([np.cos(up) * np.cos(angle), np.cos(up) * np.sin(angle), np.sin(up)], -1)
        for angle in (around, around + 0.2 + times)
    )
    ranges = ((ROOM[:, None] - pose_at(times, ahead)[:, :3]) / turned).max(0).min(1)
    return (own * ranges[:, None]).astype("f4"), times


def stray_voxels(client):
    """The share of the occupied voxels that are not those of the room's faces."""
    centres = client.voxels()
    assert len(centres) > 3000
    return np.mean(abs(np.maximum(ROOM[0] - centres, centres - ROOM[1]).max(1)) > 0.01)


def motion(unit=1.0, origin=0.0):
    return [(origin + seconds / unit, pose_at(seconds)) for seconds in (0, 0.03, 0.1)]


class Motion(ServerTest):
    def test_the_server_compensates_and_its_journal_gives_the_same_map(self):
        server = self.serve("--sensor", "ouster-os0", "--keep-journal")
        client, (points, times) = self.connect(server), sweep()
        client.send_sweep(points, times, pose_at(0), motion())
        client.send_sweep(points, 1.7e18 + 1e9 * times, pose_at(0.05), motion(1e-9, 1.7e18))
        client.send_sweep(*sweep(ahead=0.6), pose_at(0), motion(), mount=[0.6, 0, 0, 0, 0, 0])
        self.assertEqual(stray_voxels(client), 0)

        client.send_scan(points, pose_at(0))
        self.assertGreater(stray_voxels(client), 0.1)
        digest = client.request("status")["digest"]
        server.stop(signal.SIGKILL)
        server = self.serve("--keep-journal")
        self.assertEqual(self.connect(server).request("status")["digest"], digest)
        server.stop()

        recorded = (self.folder / "data").rename(self.folder / "recorded")
        server = self.serve()
        run("replay", recorded, "--pace", 0, "--server", server.endpoint)
        self.assertEqual(self.connect(server).request("status")["digest"], digest)

    def test_a_still_sensor_or_equal_times_leave_the_points_alone(self):
        server = self.serve()
        client, (points, times) = self.connect(server), sweep()
        client.send_sweep(points, times, pose_at(0), [(0, pose_at(0)), (0.1, pose_at(0))])
        client.send_sweep(points, 0 * times, pose_at(0), motion())
        journal = next((self.folder / "data").glob("*.hmj")).read_bytes()
        for stored_times in (times, 0 * times):
            self.assertIn(np.rec.fromarrays([*points.T, stored_times]).tobytes(), journal)

    def test_motion_that_makes_no_sense_is_refused(self):
        client, (points, times) = self.connect(self.serve()), sweep()
        for words, own_times, poses in (
            ("run from 0 to 99.5, but", 1000 * times, motion()),
            ("not all finite", np.r_[np.nan, times[1:]], motion()),
            ("2 to 128 poses", times, motion()[:1]),
            ("2 to 128 poses", times, [(time, pose_at(0)) for time in range(129)]),
            ("later than the one before", times, motion()[::-1]),
            ("quaternion", times, [(0, [0] * 7), (1, [0] * 7)]),
        ):
            self.refused("bad_request", words, client.send_sweep, points, own_times, pose_at(0), poses)

        records = (np.c_[points, times].astype("f4").tobytes(), 16, (0, 4, 8), pose_at(0))
        for words, point_time in (
            ('needs "point_time"', None),
            ('needs a "type"', {"offset": 12}),
            ("beside x, y and z", {"offset": 8, "type": "float32"}),
            ("beside x, y and z", {"offset": 12, "type": "float64"}),
        ):
            self.refused("bad_request", words, client.send_records, *records, motion=motion(), point_time=point_time)
        self.assertEqual(client.request("status")["scans"], 0)
        with self.assertRaisesRegex(ValueError, "the times have the shape"):
            client.send_sweep(points, times[1:], pose_at(0), motion())


def cloud_of(points, name, times):
    """With a ray that has neither a return nor a time."""
    records = np.rec.fromarrays([*points.T, times], names=["x", "y", "z", name])
    records[7] = 0
    datatypes = {"u2": 4, "u4": 6, "f4": 7, "f8": 8}
    fields = [
        SimpleNamespace(name=name, offset=offset, datatype=datatypes[kind.str[1:]])
        for name, (kind, offset) in records.dtype.fields.items()
    ]
    layout = {"height": 1, "width": len(records), "point_step": records.itemsize, "row_step": records.nbytes}
    header = SimpleNamespace(frame_id="lidar")
    return SimpleNamespace(header=header, fields=fields, is_bigendian=False, data=records.tobytes(), **layout)


def transform_for(_, seconds):
    x, y, z, *quaternion = pose_at(seconds).tolist()
    rotation = SimpleNamespace(**dict(zip("xyzw", quaternion, strict=True)))
    return SimpleNamespace(transform=SimpleNamespace(translation=SimpleNamespace(x=x, y=y, z=z), rotation=rotation))


class QuietBridge(Bridge):
    """It makes no markers, which would need ROS."""

    def _publish_findings(self, client):
        pass


class Bridges(ServerTest):
    def setUp(self):
        super().setUp()
        self.server = self.serve("--sensor", "ouster-os0")
        self.client = self.connect(self.server)

    def forward(self, cloud, *flags, transform_for=transform_for):
        """Returns the share of stray voxels in a map of this cloud alone, and the bridge's warnings."""
        self.client.request("forget", box=[-20, -20, -20, 20, 20, 20])
        scans, warnings = self.client.request("status")["scans"], []
        options = parse_options(["--server", self.server.endpoint, "--robot", "ros", "--next-seconds", "0", *flags])
        bridge = QuietBridge(
            options, RosAdapter(transform_for, lambda _: STAMP, None, None, warnings.append, warnings.append)
        )
        self.addCleanup(bridge.stop)
        bridge.enqueue(cloud)
        eventually(lambda: self.client.request("status")["scans"] > scans, 20)
        return stray_voxels(self.client), "".join(warnings)

    def test_each_drivers_times_are_passed_on(self):
        (points, times), (early_points, early_times) = sweep(), sweep(start=-0.1)
        for cloud in (
            cloud_of(points, "time", times.astype("f4")),
            cloud_of(early_points, "time", early_times.astype("f4")),
            cloud_of(points, "t", (1e9 * times).astype("u4")),
            cloud_of(points, "timestamp", STAMP + times),
            cloud_of(points, "timestamp", 1e9 * (STAMP + times)),
            cloud_of(points.astype("f8"), "offset_time", (1e9 * times).astype("u4")),
        ):
            self.assertEqual(self.forward(cloud), (0, ""))

    def test_what_is_assumed_or_left_undone_is_said(self):
        def only_at_the_stamp(cloud, seconds):
            if seconds != 0:
                raise LookupError("tf is late")
            return transform_for(cloud, 0)

        points, times = sweep()
        for name, own_times, lookup, is_sharp, words in (
            ("time", (1e3 * times).astype("f4"), transform_for, True, "taken to be milliseconds"),
            ("timestamp", STAMP - 37 + times, transform_for, True, "on another clock"),
            ("time", (30 * times).astype("f4"), transform_for, False, "fits no sweep"),
            ("time", times.astype("f4"), only_at_the_stamp, False, "not compensated for motion: tf is late"),
        ):
            stray, warnings = self.forward(cloud_of(points, name, own_times), transform_for=lookup)
            self.assertEqual(stray == 0, is_sharp, words)
            self.assertIn(words, warnings)

        self.assertGreater(self.forward(cloud_of(points, "time", times.astype("f4")), "--deskewed")[0], 0.1)
