"""Robots whose scans are wrong, and operators who overrule the server."""

import signal

import hallmap
import numpy as np
from fixtures import ServerTest, eventually, scan, scan_boxes

TURNED = np.array([0, 0, 0, 0, 0, 0.7071, -0.2929])


class Screening(ServerTest):
    def start(self, *flags):
        self.server = self.serve("--sensor", "ouster-os0", *flags)
        good = self.connect(self.server, robot="good")
        for step in range(6):
            good.send_scan(*scan(3 + step / 2))
        self.points, self.pose = scan(4.2)
        return good, self.connect(self.server, robot="bad")

    def test_bad_scans_are_refused_with_their_cause_and_change_nothing(self):
        good, bad = self.start()
        digest = good.request("status")["digest"]
        self.refused("bad_request", "millimetres", bad.send_scan, self.points * 1000, self.pose)
        self.refused("bad_request", "degrees off", bad.send_scan, self.points, self.pose + TURNED)
        self.refused(
            "bad_request", "km from", bad.send_scan, self.points[:20], np.add(self.pose, [1e4, 0, 0, 0, 0, 0, 0])
        )
        self.refused("bad_request", "blunt", bad.send_scan, self.points, self.pose, sensor={"position_error": 0.5})
        self.refused("bad_request", "m away", bad.send_scan, np.eye(3) * 1500, self.pose, sensor={"max_range": 1600})
        far = self.points[::50] / np.linalg.norm(self.points[::50], axis=1)[:, None] * 75
        self.refused("bad_request", "cubic metres", bad.send_scan, far, self.pose, sensor="lidar")
        self.assertEqual(good.request("status")["digest"], digest)
        self.assertEqual(bad.send_scan(self.points, self.pose)["scans"], 7)

    def test_stray_points_do_not_reach_further_than_the_rest_even_in_a_replay(self):
        good, bad = self.start()
        reply = bad.send_scan(np.vstack([self.points, np.eye(3) * 1500]), self.pose, sensor={"max_range": 1600})
        self.assertIn("max_range", reply["corrected"])
        self.assertEqual(reply["point_counts"]["too_far"], 3)
        self.assert_survives_a_crash(good)

    def test_an_operator_trusts_one_robot_for_a_time_and_a_replay_judges_nothing(self):
        good, bad = self.start()
        good.request("trust", robot="bad", seconds=3600)
        self.refused("bad_request", "degrees off", good.send_scan, self.points, self.pose + TURNED)
        self.assertEqual(bad.send_scan(self.points, self.pose + TURNED)["scans"], 7)
        good.request("trust", robot="bad", seconds=0)
        self.refused("bad_request", "millimetres", bad.send_scan, self.points * 1000, self.pose)
        self.assert_survives_a_crash(good)

    def test_a_lost_robot_is_told_where_it_probably_is(self):
        machines = [[[5, 0.5, 0], [7, 2, 2]], [[1, 0.5, 0], [2, 1.5, 1.5]], [[8.5, 2.5, 0], [9.5, 5.5, 2.5]]]
        rays = np.linspace(-0.78, 0.78, 80), np.arange(320) * np.pi / 160 + 0.001
        client = self.connect(self.serve("--sensor", "ouster-os0"))
        for step in range(6):
            client.send_scan(*scan_boxes(2 + step, machines, *rays))
        points, _ = scan_boxes(4.5, machines, *rays)

        def is_told():
            with self.assertRaises(hallmap.Refused) as caught:
                client.send_scan(points, [6.5, 2.7, 1, 0, 0, np.sin(0.3), np.cos(0.3)])
            return "probably at 4.5 4.0 1.0" in str(caught.exception)

        eventually(is_told)

    def test_a_server_can_trust_every_scan(self):
        _, bad = self.start("--trust-scans")
        self.assertEqual(bad.send_scan(self.points, self.pose + TURNED)["scans"], 7)

    def assert_survives_a_crash(self, client):
        digest = client.request("status")["digest"]
        self.server.stop(signal.SIGKILL)
        self.assertEqual(self.connect(self.serve()).request("status")["digest"], digest)
