"""Routes that the server reserves and plans anew, and grasps that it finds."""

import signal
import time

import numpy as np
from fixtures import ServerTest, drive, eventually, scan

# Two ways from a to c. The crate stands on the short one.
CORNERS = {"a": [2, 1.5], "c": [9, 1.5], "b": [2, 4], "d": [9, 4]}
ROADMAP = {
    "vertices": [{"id": name, "position": at} for name, at in CORNERS.items()],
    "edges": [{"from": a, "to": b} for a, b in ("ac", "ab", "bd", "dc")],
}


def positions(route, times):
    path = np.array(route["path"])
    return np.c_[np.interp(times, path[:, 2], path[:, 0]), np.interp(times, path[:, 2], path[:, 1])]


def route_of(client, robot):
    return client.request("route", robot=robot)["route"]


class Grasps(ServerTest):
    def test_a_finding_is_looked_at_through_the_views_of_its_robot(self):
        _, client = self.with_a_finding()
        (finding,) = client.request("findings")["findings"]
        self.assertEqual(client.send_view(*scan(5.5, True, 1200), first=True)["views"], 1)
        (part,) = client.request("grasp", robot="r1", finding=finding["id"])["parts"]
        self.assertAlmostEqual(part["centroid"][1], 2, delta=0.05)
        self.refused("bad_request", "no open exceeding finding", client.request, "grasp", robot="r1", finding=999)


class Routes(ServerTest):
    def require_apart(self, client):
        first, second = client.request("routes")["routes"]
        times = np.arange(
            max(first["path"][0][2], second["path"][0][2]), max(first["arrival"], second["arrival"]), 0.02
        )
        self.assertGreater(np.linalg.norm(positions(first, times) - positions(second, times), axis=1).min(), 0.599)

    def test_reserved_routes_never_meet_and_outlast_a_crash(self):
        server = self.serve("--resolution", 0.1)
        client = self.connect(server)
        drive(client, False)
        for robot, start, goal in (("r1", [2, 3], [8, 3]), ("r2", [8.5, 4], [2, 2])):
            client.request("route", robot=robot, to=goal, radius=0.3, speed=0.1, **{"from": start})
        self.require_apart(client)
        routes = client.request("routes")["routes"]
        server.stop(signal.SIGKILL)
        client = self.connect(self.serve())
        self.assertEqual(client.request("routes")["routes"], routes)
        client.request("route", robot="r2", event="release")
        self.refused("bad_request", "has no route", route_of, client, "r2")

    def test_a_confirmed_finding_closes_the_short_way(self):
        client = self.connect(self.serve("--resolution", 0.1))
        drive(client, False)
        client.request("snapshot", name="empty")
        client.request("adopt", snapshot="empty")
        client.request("edit", roadmap=ROADMAP)
        route = client.request("route", robot="tug", to="c", speed=0.02, radius=0.3, **{"from": "a"})["route"]
        self.assertEqual({y for _, y, _ in route["path"]}, {1.5})
        drive(client, True, 100)
        drive(client, True, 118)
        eventually(lambda: max(y for _, y, _ in route_of(client, "tug")["path"]) == 4)

    def test_others_go_round_a_stuck_robot_and_a_late_one_gets_a_new_route(self):
        client = self.connect(self.serve())
        client.request("edit", roadmap=ROADMAP)
        client.request("route", robot="r1", to="d", speed=0.1, radius=0.3, **{"from": [5, 1.5]})
        client.request("route", robot="r2", to="c", speed=0.1, radius=0.3, **{"from": "a"})
        self.assertEqual(client.request("route", robot="r1", event="stuck")["route"]["state"], "held")
        self.assertEqual(max(y for _, y, _ in route_of(client, "r2")["path"]), 4)
        self.require_apart(client)
        time.sleep(0.05)
        client.request("pose", robot="r2", position=[2, 3, 1])
        eventually(lambda: abs(route_of(client, "r2")["path"][0][1] - 3) < 0.3)
