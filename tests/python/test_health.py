"""Robots' health and clocks, from the outside."""

import signal
import subprocess
import time

import numpy as np
from fixtures import PROGRAM, ServerTest, eventually, run, scan

PLACES = {"west": [0, 5], "east": [10, 5], "south": [5, 0], "north": [5, 10], "junction": [5, 5]}
ROADMAP = {
    "vertices": [{"id": name, "position": position} for name, position in PLACES.items()],
    "edges": [{"from": name, "to": "junction"} for name in PLACES if name != "junction"],
}
YEAR = 3.15e7


def send(client, crate=False, **fields):
    return client.send_scan(*scan(5, crate, columns=200), sensor="ouster-os0", **fields)


def robots_of(client):
    reply = client.request("robots")
    assert all("position" in robot and "time" in robot for robot in reply["robots"])
    return {robot["robot"]: robot for robot in reply["robots"] + reply["unplaced"]}


def health_events(client):
    return [change for change in client.request("changes", since=0)["changes"] if change["type"] == "health"]


class Health(ServerTest):
    def test_a_refused_robot_is_reported_once_everywhere_and_outlasts_a_crash(self):
        server = self.serve()
        good, faulty = self.connect(server), self.connect(server, robot="faulty")
        for _ in range(5):
            send(good)
            self.refused("bad_request", "looks like milliseconds", send, faulty, time=1e3 * time.time())

        robots, events = robots_of(good), health_events(good)
        self.assertEqual(robots["r1"]["health"].keys(), {"state", "since"})
        self.assertEqual(robots["r1"]["health"]["state"], "good")
        self.assertNotIn("position", robots["faulty"])
        self.assertIn("milliseconds", robots["faulty"]["health"]["reason"])
        self.assertEqual([(event["robot"], event["state"]) for event in events], [("faulty", "suspect")])
        self.assertEqual(server.log.read_text().count("robot faulty is suspect"), 1)
        self.assertNotIn("r1", server.log.read_text())
        text = good.request("metrics", format="prometheus")["text"]
        self.assertIn('hallmap_robot_health{hall="",robot="faulty",state="suspect"} 1\n', text)
        self.assertIn('hallmap_robot_health{hall="",robot="faulty",state="good"} 0\n', text)

        table = subprocess.check_output([PROGRAM, "ask", "robots", "--server", server.endpoint], text=True)
        self.assertRegex(table, r"\nr1 +good .* 5.00, 4.00, 1.00 .*\nfaulty +suspect .*\n +a scan was refused: ")

        for how in (signal.SIGKILL, signal.SIGTERM):
            server.stop(how)
            server = self.serve()
            client = self.connect(server)
            self.assertEqual((robots_of(client), health_events(client)), (robots, events))

        # The heartbeat takes the stored robots into the metrics.
        listed = eventually(lambda: client.request("metrics")["halls"][0]["robots"])
        self.assertEqual(listed, [{"robot": "r1", "state": "good"}, {"robot": "faulty", "state": "suspect"}])

    def test_a_robot_whose_poses_are_corrected_is_drifting(self):
        server = self.serve()
        client = self.connect(server)
        for x in range(3, 9):
            client.send_scan(*scan(x), sensor="ouster-os0")
        client.request("snapshot", name="empty")
        client.request("adopt", snapshot="empty")
        points, pose = scan(5)
        for _ in range(3):
            client.send_scan(points, np.add(pose, [0.12, 0, 0, 0, 0, 0, 0]), sensor="ouster-os0")
        self.assertEqual([event["state"] for event in health_events(client)], ["drifting"])
        self.assertRegex(robots_of(client)["r1"]["health"]["reason"], r"0\.1\d m")


class Clocks(ServerTest):
    def watching(self, *flags):
        """The empty room is the model, and only an hour confirms a finding, which no test waits for."""
        server = self.serve("--confirm-seconds", 3600, "--keep-poses", *flags)
        client = self.connect(server)
        for _ in range(4):
            send(client, time=time.time())
        client.request("snapshot", name="empty")
        client.request("adopt", snapshot="empty")
        return server, client

    def test_wrong_ones_confirm_nothing_and_the_journal_has_the_times_that_were_used(self):
        server, client = self.watching()
        clocks = {
            "ahead": lambda step: time.time() + YEAR,
            "behind": lambda step: time.time() - YEAR,
            "fast": lambda step: time.time() + 2000 * step,
            "uptime": lambda step: 2000 * step,
        }
        robots = {name: self.connect(server, robot=name) for name in clocks}
        began = time.time()
        for step in range(6):
            for name, clock in clocks.items():
                send(robots[name], True, time=clock(step))

        findings = client.request("findings", all=True)
        self.assertEqual({finding["state"] for finding in findings["findings"]}, {"transient"})
        self.assertTrue(began - 1 <= findings["findings"][0]["last_seen"] <= time.time() + 1)
        self.assertAlmostEqual(robots_of(client)["ahead"]["clock_offset"], YEAR, delta=600)
        self.assertAlmostEqual(robots_of(client)["behind"]["clock_offset"], -YEAR, delta=600)
        self.assertEqual(server.log.read_text().count("the clock of ahead is"), 1)
        self.assertIn('_seconds{hall="",robot="behind"} -31', client.request("metrics", format="prometheus")["text"])

        server.stop(signal.SIGKILL)
        client = self.connect(self.serve("--confirm-seconds", 3600))
        self.assertEqual(client.request("findings", all=True)["findings"], findings["findings"])

    def test_late_scans_do_not_count_the_same_time_twice(self):
        _, client = self.watching()
        for step in range(12):
            send(client, True, time=1000 + 1100 * (step % 2), keep_time=True)
        self.assertEqual(
            {finding["state"] for finding in client.request("findings", all=True)["findings"]}, {"transient"}
        )

    def test_kept_times_confirm_and_a_replay_keeps_them(self):
        server, client = self.watching("--keep-journal")
        self.refused("bad_request", "nanoseconds", send, client, time=1e9 * time.time())
        for step in range(8):
            send(client, True, time=time.time() + 2000 * step, keep_time=True)
        findings = client.request("findings")["findings"]
        self.assertEqual(len(findings), 1)
        server.stop()

        recorded = (self.folder / "data").rename(self.folder / "recorded")
        server = self.serve("--confirm-seconds", 3600, "--keep-poses", "--model", recorded / "snapshots/empty.h5")
        run("replay", recorded, "--pace", 0, "--server", server.endpoint)
        self.assertEqual(self.connect(server).request("findings")["findings"], findings)

    def test_routes_do_not_meet_and_each_robot_gets_its_own_times(self):
        server = self.serve()
        client = self.connect(server)
        client.request("edit", roadmap=ROADMAP)
        first = client.request("route", robot="first", to="east", speed=0.02, **{"from": "west"})["route"]
        for offset in (600, -600, YEAR, -YEAR):
            asked = time.time() + offset
            reply = client.request("route", robot="second", time=asked, to="north", speed=0.02, **{"from": "south"})
            own, shared = reply["route"], client.request("routes")["routes"][-1]
            self.assertTrue(asked - 0.2 <= own["path"][0][2] <= reply["time"] <= time.time() + offset + 0.2)
            np.testing.assert_allclose(np.subtract(own["path"], shared["path"])[:, 2], shared["clock_offset"])
            self.assertAlmostEqual(own["arrival"], own["path"][-1][2], delta=0.01)
            self.assertAlmostEqual(own["stops"][-1]["arrives"], own["arrival"], delta=0.01)

            moments = time.time() + np.arange(0, 1500, 0.5)
            paths = [np.array(route["path"]) for route in (first, shared)]
            one, other = (
                np.c_[np.interp(moments, t, x), np.interp(moments, t, y)] for x, y, t in map(np.transpose, paths)
            )
            self.assertGreater(np.linalg.norm(one - other, axis=1).min(), 0.99)

        server.stop(signal.SIGKILL)
        self.assertEqual(self.connect(self.serve()).request("route", robot="second")["route"], own)

    def test_a_mission_does_not_time_out_between_two_clocks(self):
        server = self.serve()
        client = self.connect(server)
        for x in (3, 5, 7):
            client.send_scan(*scan(x), sensor="ouster-os0")
        start = {"event": "start", "position": [3, 4, 1], "scan_at_start": False, "max_seconds": 3600}
        client.request("mission", robot="behind", time=time.time() - 7200, stations=[[7, 4, 1]], **start)
        client.request("mission", robot="ahead", stations=[[5, 2, 1]], **start)
        client.request("mission", robot="ahead", event="goal_accepted", time=time.time() + 7200)

        def reasons():
            return [mission.get("reason") for mission in client.request("mission")["missions"]]

        for how in (signal.SIGKILL, signal.SIGTERM):
            server.stop(how)
            server = self.serve()
            client = self.connect(server)
            client.request("mission", robot="ahead", time=time.time() + 7200)
            client.request("mission", robot="behind", time=time.time() + YEAR)
            client.request("mission", time=time.time() - 5)
            self.assertEqual(reasons(), [None, None])

        client.request("mission", robot="behind", time=time.time() - 3000)
        self.assertEqual(reasons(), ["max_seconds", None])
