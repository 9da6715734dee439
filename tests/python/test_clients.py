"""The Python client, the examples and the ROS bridge."""

import importlib.util
import os
import subprocess
import sys
import threading
import types
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
from fixtures import CRATE, PROGRAM, ServerTest, eventually, run, scan

HAS_ROS = all(importlib.util.find_spec(name) for name in ("rospy", "rosmaster", "tf2_ros", "visualization_msgs"))


def cloud_of(points, stamp, kind="<f4"):
    """With a field before x, and padding after each row."""
    from sensor_msgs.msg import PointCloud2, PointField

    size, rows = np.dtype(kind).itemsize, np.zeros((4, len(points) + 4 * (kind != "<f4")), kind)
    rows[:, : len(points)] = np.c_[np.ones(len(points)), points].reshape(4, -1)
    fields = [PointField(name, size * index, 7 + size // 8, 1) for index, name in enumerate("ixyz")]
    cloud = PointCloud2(
        None, 4, len(points) // 4, fields, kind[0] == ">", 4 * size, rows[0].nbytes, rows.tobytes(), True
    )
    cloud.header.frame_id, cloud.header.stamp = "lidar", stamp
    return cloud


def transform_of(stamp):
    from geometry_msgs.msg import TransformStamped

    message = TransformStamped(child_frame_id="lidar")
    message.header.frame_id, message.header.stamp, message.transform.rotation.w = "map", stamp, 1
    message.transform.translation.x, message.transform.translation.y, message.transform.translation.z = 5, 4, 1
    return message


class Clients(ServerTest):
    def test_regions_are_the_maps_voxels_at_each_level(self):
        client = self.connect(self.serve())
        points, _ = scan(3, True)
        turn = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
        client.send_scan(points @ turn, np.c_[turn, [-3, 4, 1]], sensor="ouster-os0")
        run("convert", self.folder / "data" / client.request("snapshot")["file"], "-o", self.folder / "all.xyz")
        centres = np.loadtxt(self.folder / "all.xyz")
        np.testing.assert_allclose(centres.min(0), [-5.95, 0.05, 0.05], atol=1e-6)
        inside = centres[((centres >= [-1.5, 0.5, 0.2]) & (centres <= [0.5, 2.5, 9])).all(1)]
        for level, box, expected in (
            (0, None, centres),
            (3, None, centres),
            (1, [-1.5, 0.5, 0.2, 0.5, 2.5, 9], inside),
        ):
            cells = [
                np.unique(np.floor(each / (0.1 * 2**level)), axis=0) for each in (client.voxels(box, level), expected)
            ]
            np.testing.assert_array_equal(*cells)
        self.assertEqual(len(client.voxels([-2, 4, 1, -1.8, 4.2, 1.2], state="free")), 8)
        self.assertEqual(client.request("region", since=client.request("region")["revision"])["nodes"], [])

    def test_the_examples_run(self):
        server = self.serve()
        for words in (
            [sys.executable, Path(__file__).parents[2] / "examples/robot.py"],
            [Path(PROGRAM).parent / "tests/example_robot"],
        ):
            self.assertIn(
                "[]", subprocess.run([*words, server.endpoint], check=True, capture_output=True, text=True).stdout
            )
        self.assertEqual(self.connect(server).request("status")["scans"], 2)

    def check_bridge(self, client, markers, stations):
        (_, marker), pose = (
            eventually(lambda: markers and markers[-1]).markers,
            eventually(lambda: stations and stations[-1]).poses[0],
        )
        self.assertEqual((marker.ns, marker.header.frame_id), ("exceeding", "map"))
        np.testing.assert_allclose([marker.pose.position.x, marker.pose.position.y], CRATE.mean(0)[:2], atol=0.3)
        self.assertAlmostEqual(pose.position.z, 1, delta=0.1)
        self.assertEqual(client.request("robots")["robots"][1]["position"], [5, 4, 1])
        self.assertEqual(len(client.request("findings", all=True)["findings"]), 1)

    @unittest.skipUnless(HAS_ROS, "ROS 1 is not installed")
    def test_the_ros1_bridge_against_a_real_master(self):
        import rosmaster.master
        import rospy
        import tf2_ros
        from geometry_msgs.msg import PoseArray
        from sensor_msgs.msg import PointCloud2
        from visualization_msgs.msg import MarkerArray

        self.enterContext(
            mock.patch.dict(os.environ, ROS_IP="127.0.0.1", ROS_HOSTNAME="127.0.0.1", ROS_HOME=str(self.folder))
        )
        master = rosmaster.master.Master(0)
        master.start()
        self.addCleanup(master.stop)
        os.environ["ROS_MASTER_URI"] = master.uri
        server, client = self.with_a_finding("--least-gain", 0)
        words = ["--server", server.endpoint, "--robot", "ros", "--sensor", "ouster-os0", "--next-seconds", "0.5"]
        bridge = self.enterContext(subprocess.Popen([sys.executable, "-m", "hallmap.ros1", *words]))
        self.addCleanup(bridge.kill)
        rospy.init_node("test", argv=[], disable_signals=True, disable_rosout=True)
        self.addCleanup(rospy.signal_shutdown, "done")
        markers, stations, publisher = [], [], rospy.Publisher("points", PointCloud2, queue_size=1, latch=True)
        rospy.Subscriber("hallmap/findings", MarkerArray, markers.append)
        rospy.Subscriber("hallmap/stations", PoseArray, stations.append)
        broadcaster = tf2_ros.StaticTransformBroadcaster()
        broadcaster.sendTransform(transform_of(rospy.Time(140)))
        eventually(lambda: broadcaster.pub_tf.get_num_connections())
        for count, kind in enumerate(("<f4", ">f8"), 19):
            publisher.publish(cloud_of(scan(5, True)[0], rospy.Time(140), kind))
            eventually(lambda: client.request("status")["scans"] == count)  # noqa: B023
        self.check_bridge(client, markers, stations)
        self.check_sweep_through_ros1(client, publisher)

    def check_sweep_through_ros1(self, client, publisher):
        """The sensor comes half a metre nearer to a wall during a sweep, which is stamped at its end."""
        import rospy
        from sensor_msgs.msg import PointCloud2, PointField
        from tf2_msgs.msg import TFMessage

        moves = [transform_of(rospy.Time(200, nanoseconds)) for nanoseconds in (0, 200_000_000)]
        for move, x in zip(moves, (30, 31), strict=True):
            move.child_frame_id, move.transform.translation.x = "moving", x
        transforms = rospy.Publisher("/tf", TFMessage, queue_size=1, latch=True)
        transforms.publish(TFMessage(moves))
        eventually(transforms.get_num_connections)

        points = np.array([[2.8, 0.05, 0.05, -0.1], [2.3, 1.05, 0.05, 0]], "<f4")
        fields = [PointField(name, 4 * index, 7, 1) for index, name in enumerate(("x", "y", "z", "time"))]
        cloud = PointCloud2(None, 1, 2, fields, False, 16, 32, points.tobytes(), True)
        cloud.header.frame_id, cloud.header.stamp = "moving", rospy.Time(200, 150_000_000)
        publisher.publish(cloud)
        eventually(lambda: client.request("status")["scans"] == 21)
        np.testing.assert_allclose(client.voxels([20, 0, 0, 40, 9, 9])[:, 0], [33.05, 33.05])

    @unittest.skipUnless(HAS_ROS, "ROS 1, whose messages stand in for those of ROS 2, is not installed")
    def test_the_ros2_bridge_against_a_mock_of_rclpy(self):
        server, client = self.with_a_finding("--least-gain", 0)
        rclpy, tf2, published, done = mock.MagicMock(), mock.MagicMock(), {}, threading.Event()
        node = rclpy.create_node.return_value
        node.create_publisher = lambda _, topic, depth: types.SimpleNamespace(
            publish=published.setdefault(topic, []).append
        )
        rclpy.spin = lambda _: done.wait(120)
        rclpy.utilities.remove_ros_args.return_value = [
            "",
            "--server",
            server.endpoint,
            "--robot",
            "ros",
            "--next-seconds",
            "0.5",
        ]
        tf2.Buffer.return_value.lookup_transform.return_value = transform_of(None)
        modules = {f"rclpy.{name}": getattr(rclpy, name) for name in ("duration", "qos", "time", "utilities")}
        with mock.patch.dict(sys.modules, modules, rclpy=rclpy, tf2_ros=tf2):
            threading.Thread(target=importlib.import_module("hallmap.ros2").main).start()
            self.addCleanup(done.set)
            take = eventually(lambda: node.create_subscription.call_args).args[2]
            take(cloud_of(scan(5, True)[0], types.SimpleNamespace(sec=140, nanosec=500_000_000)))
            self.check_bridge(client, published["hallmap/findings"], published["hallmap/stations"])
        self.assertEqual(client.request("robots")["robots"][1]["time"], 140.5)
