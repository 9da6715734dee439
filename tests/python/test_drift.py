"""Robots that drift against the server's model, and the poses that the journal holds."""

import json
import shutil
import signal
import struct

import numpy as np
from fixtures import CRATE, ServerTest, run, scan

FLAGS = ("--sensor", "ouster-os0", "--confirm-seconds", 1, "--keep-journal")
OFFSET = np.array([0.22, -0.16, 0, 0, 0, 0.005, 0])


def look(client, steps, offset=0, crate=False, **fields):
    """Five scans a second. Returns the last reply."""
    for step in steps:
        points, pose = scan(3 + step % 20 / 5, crate, columns=240)
        reply = client.send_scan(points, np.add(pose, offset), time=100 + step / 5, **fields)
    return reply


def state_of(client):
    return client.request("status")["digest"], client.request("robots")["robots"]


def records_of(journal):
    data, at = journal.read_bytes(), len("hallmap journal 2\n")
    while at < len(data):
        _, text_size, points_size = struct.unpack_from("<3Q", data, at)
        yield json.loads(data[at + 40 : at + 40 + text_size])
        at += 40 + text_size + points_size


class Drift(ServerTest):
    def setUp(self):
        super().setUp()
        self.data, self.model = self.folder / "data", self.folder / "model.h5"
        run("map", *self.scan_files(range(0, 20, 2), 400), "--sensor", "ouster-os0", "-o", self.model)

    def scan_files(self, steps, columns, crate=False):
        folder = self.folder / f"scans-{columns}"
        folder.mkdir()
        for step in steps:
            points, (x, y, z, *_) = scan(3 + step % 20 / 5, crate, columns)
            header = f"FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH {len(points)}\nHEIGHT 1\n"
            header += f"VIEWPOINT {x} {y} {z} 1 0 0 0\nPOINTS {len(points)}\nDATA binary\n"
            (folder / f"{step}.pcd").write_bytes(header.encode() + points.astype("<f4").tobytes())
        return [folder]

    def start(self, *flags):
        server = self.serve(*FLAGS, *flags)
        return server, self.connect(server)

    def start_afresh(self, server, *flags):
        server.stop()
        shutil.rmtree(self.data)
        return self.start(*flags)

    def test_good_scans_give_the_same_digest_offline_and_through_the_server(self):
        offline = run(
            "map", *self.scan_files(range(12), 240, True), "--sensor", "ouster-os0", "-o", self.folder / "a.h5"
        )
        _, client = self.start("--model", self.model)
        reply = look(client, range(12), crate=True)
        self.assertEqual(client.request("status")["digest"], offline["digest"])
        self.assertEqual([reply["drift"][name] for name in ("scans", "corrected", "unmatched")], [12, 0, 0])
        self.assertNotIn("pose", reply)

    def test_a_drifting_robot_raises_no_false_alarm_and_is_reported(self):
        server, client = self.start("--model", self.model)
        reply = look(client, range(20), OFFSET, crate=True)
        (finding,) = client.request("findings")["findings"]
        np.testing.assert_allclose(finding["box"]["centre"][:2], CRATE.mean(0)[:2], atol=0.3)

        np.testing.assert_allclose(reply["pose"]["position"], [6.8, 4, 1], atol=0.05)
        drift = reply["drift"]
        self.assertEqual((drift["scans"], drift["corrected"], drift["unmatched"]), (20, 20, 0))
        self.assertAlmostEqual(drift["present"]["shift"], np.hypot(0.22, 0.16), delta=0.05)
        self.assertAlmostEqual(drift["present"]["turn"], 0.01, delta=0.003)
        self.assertEqual(client.request("robots")["robots"][0]["drift"], drift)
        self.assertEqual(client.request("metrics")["robots"][0]["drift"], drift)
        text = client.request("metrics", format="prometheus")["text"]
        self.assertIn(f'hallmap_drift_meters{{robot="r1"}} {drift["present"]["shift"]}\n', text)
        self.assertIn('hallmap_corrected_scans_total{robot="r1"} 20\n', text)

        self.assertNotIn("drift", look(client, [20], OFFSET, keep_pose=True))
        self.refused("bad_request", "cannot both", look, client, [21], keep_pose=True, refine_pose=True)
        self.refused("bad_request", "refine_pose", look, client, [21], refine_pose="done")

        _, client = self.start_afresh(server, "--model", self.model, "--keep-poses")
        self.assertNotIn("drift", look(client, range(20), OFFSET, crate=True))
        self.assertGreater(len(client.request("findings")["findings"]), 1)
        self.assertEqual(look(client, [20], OFFSET, keep_pose=False)["drift"]["corrected"], 1)

    def test_a_restart_changes_nothing(self):
        def drive(client, steps):
            """Ten scans a second, so that every other one is predicted. The drift grows."""
            for step in steps:
                look(client, [step / 2], OFFSET * (0.6 + step / 40), boot="one", seq=step, mount=[0, 0, 0.02, 0, 0, 0])

        server, client = self.start("--model", self.model)
        drive(client, range(15))
        expected = state_of(client)
        self.assertEqual(expected[1][0]["drift"]["corrected"], 15)

        server, client = self.start_afresh(server, "--model", self.model)
        for steps, how in ((range(5), signal.SIGKILL), (range(5, 9), signal.SIGTERM), (range(9, 15), signal.SIGKILL)):
            drive(client, steps)
            server.stop(how)
            server, client = self.start("--model", self.model)
        self.assertEqual(state_of(client), expected)

    def test_recovery_and_replay_use_the_journals_poses_and_align_nothing(self):
        server, client = self.start("--model", self.model)
        corrected = look(client, range(4), OFFSET)["pose"]
        refined = look(client, range(4, 7), OFFSET / 2, refine_pose=True)["refined"]
        expected = state_of(client)
        server.stop(signal.SIGKILL)

        records = [record for record in records_of(next(self.data.glob("*.hmj"))) if record["op"] == "scan"]
        np.testing.assert_allclose(records[3]["pose"]["position"], corrected["position"], atol=1e-9)
        np.testing.assert_allclose(records[3]["given"]["pose"]["position"], [3.82, 3.84, 1], atol=1e-9)
        np.testing.assert_allclose(records[6]["pose"]["position"], refined["pose"]["position"], atol=1e-6)

        # Without a model, there is nothing to align with.
        shutil.rmtree(self.data / "models")
        server, client = self.start()
        self.assertEqual(state_of(client), expected)
        server.stop()

        recorded = self.data.rename(self.folder / "recorded")
        server, client = self.start("--refine-poses")
        run("replay", recorded, "--pace", 0, "--server", server.endpoint)
        self.assertEqual(client.request("status")["digest"], expected[0])

    def test_refining_goes_on_alike_after_a_crash(self):
        def drive(client, steps):
            for step in steps:
                look(client, [step], OFFSET * step / 8, refine_pose=step > 0, boot="one", seq=step)

        server, client = self.start()
        drive(client, range(6))
        expected = state_of(client)

        server, client = self.start_afresh(server)
        drive(client, range(4))
        server.stop(signal.SIGKILL)
        _, client = self.start()
        drive(client, range(4, 6))
        self.assertEqual(state_of(client), expected)

    def test_an_adopted_model_is_followed_at_once(self):
        _, client = self.start("--model", self.model)
        look(client, range(10), OFFSET, keep_pose=True)
        client.request("snapshot", name="shifted")
        self.assertIn("pose", look(client, [10], OFFSET))

        client.request("adopt", snapshot="shifted")
        self.assertNotIn("pose", look(client, [10.5], OFFSET))
        self.assertIn("pose", look(client, [12]))

    def test_scans_in_a_burst_without_times_are_each_measured(self):
        _, client = self.start("--model", self.model)
        for x, offset in ((2, OFFSET), (8, -OFFSET), (2, OFFSET)):
            points, pose = scan(x, columns=240)
            reply = client.send_scan(points, pose + offset)
            np.testing.assert_allclose(reply["pose"]["position"], pose[:3], atol=0.05)

    def test_a_lost_robot_is_not_corrected_and_is_named_once(self):
        server, client = self.start("--model", self.model, "--trust-scans")
        reply = look(client, range(3), [30, 0, 0, 0, 0, 0, 0])
        self.assertEqual((reply["drift"]["corrected"], reply["drift"]["unmatched"]), (0, 3))
        self.assertEqual(server.log.read_text().count("a scan of r1 does not match the model"), 1)
