"""Keys and roles, on the sockets and over HTTP."""

import http.client
import json
import shutil

import hallmap
import zmq
from fixtures import ServerTest, eventually, run, scan


def fetch(server, method, path, request=None, **headers):
    connection = http.client.HTTPConnection(server.answer["page"].split("/")[2], timeout=60)
    connection.request(method, path, request and json.dumps(request), {"Content-Type": "application/json", **headers})
    response = connection.getresponse()
    return response.status, response.read().decode(), connection.close()


class Access(ServerTest):
    def with_keys(self):
        self.keys = self.folder / "keys"
        self.tokens = {
            role: run("keygen", role, "--role", role, "--keys", self.keys)["token"]
            for role in ("viewer", "robot", "operator")
        }
        self.assertEqual((self.keys / "robot.key").stat().st_mode & 0o077, 0)
        return self.serve("--keys", self.keys, "--events", "tcp://127.0.0.1:*", "--http", "*", "--log", "json")

    def party(self, server, name, **options):
        return self.connect(server, **{"key": self.keys / f"{name}.key", "robot": None, **options})

    def test_a_client_with_no_key_or_an_unlisted_one_gets_neither_replies_nor_events(self):
        server = self.with_keys()
        shutil.copytree(self.keys, self.folder / "copy")
        unlisted = run("keygen", "stranger", "--role", "operator", "--keys", self.folder / "copy")["file"]
        listeners = []
        for key in (None, unlisted, self.keys / "viewer.key"):
            listeners.append(self.enterContext(self.connect(server, key=key)._open(zmq.SUB, server.answer["events"])))
            listeners[-1].subscribe(b"")
        for key in (None, unlisted):
            with self.assertRaises(TimeoutError):
                self.connect(server, key=key, timeout=1).send_scan(*scan(3, columns=40))
        self.assertEqual(
            [listener.poll(wait) for listener, wait in zip(listeners[::-1], (60_000, 1200, 0), strict=True)], [1, 0, 0]
        )
        self.assertEqual(
            run("ask", "status", "--server", server.endpoint, "--key", self.keys / "viewer.key")["scans"], 0
        )
        self.assertTrue(
            any("not on the list" in json.loads(line)["message"] for line in server.log.read_text().splitlines())
        )

    def test_each_role_may_do_only_its_own(self):
        server = self.with_keys()
        viewer, robot, operator = (self.party(server, name) for name in ("viewer", "robot", "operator"))
        robot.send_scan(*scan(3))
        robot.request("mission", robot="robot", event="start", position=[3, 4, 1])
        self.refused("denied", "cannot speak as", self.party(server, "robot", robot="other").send_scan, *scan(3))
        self.refused("denied", "cannot speak as", robot.request, "mission", robot="other", event="pause")
        self.refused("denied", "needs operator", robot.request, "mission", time=2e9)
        self.refused("denied", "needs robot", viewer.send_scan, *scan(3))
        self.refused("denied", "needs robot", viewer.request, "mission", robot="robot", event="pause")
        self.refused("denied", "needs robot", viewer.request, "next", robot="robot")
        for op in ("edit", "acknowledge", "accept", "forget", "snapshot", "adopt"):
            self.refused("denied", "needs operator", robot.request, op)
        operator.request("mission", robot="robot", event="pause")
        self.assertEqual(viewer.request("mission")["missions"][0]["state"], "idle")

        run("keygen", "robot", "--revoke", "--keys", self.keys)
        run("keygen", "late", "--keys", self.keys)
        self.assertEqual(self.party(server, "late").request("halls")["role"], "robot")
        self.refused("denied", "revoked", robot.request, "status")

    def test_http_takes_tokens_with_the_same_roles(self):
        server, forget = self.with_keys(), {"op": "forget", "box": [0, 0, 1, 1]}
        self.assertEqual(fetch(server, "GET", "/")[0], 200)
        for headers in ({}, {"Authorization": "Bearer " + "0" * 64}):
            self.assertEqual(
                (fetch(server, "POST", "/api", forget, **headers)[0], fetch(server, "GET", "/metrics", **headers)[0]),
                (401, 401),
            )
        self.assertIn(
            "denied", fetch(server, "POST", "/api", forget, Authorization=f"Bearer {self.tokens['viewer']}")[1]
        )
        self.assertIn(
            '"ok":true', fetch(server, "POST", "/api", forget, Authorization=f"Bearer {self.tokens['operator']}")[1]
        )

    def test_http_serves_only_its_own_page_and_changes_nothing_on_a_get(self):
        server, forget = self.serve("--http", "*"), {"op": "forget", "box": [0, 0, 1, 1]}
        self.assertEqual(fetch(server, "POST", "/api", forget, Origin="http://other.invalid")[0], 403)
        self.assertEqual(
            fetch(server, "POST", "/api", forget, Host="other.invalid", Origin="http://other.invalid")[0], 403
        )
        self.assertEqual(fetch(server, "GET", "/api", forget)[0], 405)
        self.assertEqual(fetch(server, "POST", "/api", forget, **{"Content-Type": "text/plain"})[0], 405)
        client = self.connect(server, robot='a"b\\c')
        self.assertEqual(client.send_scan(*scan(3))["version"], 0)
        metrics = fetch(server, "GET", "/metrics")[1]
        self.assertIn('hallmap_scans_total{robot="a\\"b\\\\c"} 1\n', metrics)
        self.assertIn('hallmap_request_seconds_bucket{op="scan",le="+Inf"} 1\n', metrics)

    def test_events_come_in_order_and_missed_ones_are_fetched(self):
        server, client = self.with_a_finding("--events", "tcp://127.0.0.1:*")
        with hallmap.Events(self.connect(server), since=0) as events:
            missed = [events.next(60), events.next(60)]
            client.request("acknowledge", finding=missed[1]["finding"]["id"])
            client.request("mission", robot="r1", event="start", position=[3, 4, 1])
            received = [*missed, events.next(60), events.next(60)]
            self.assertIsNone(events.next(0))
        self.assertEqual(
            [(event["version"], event["type"]) for event in received],
            [(1, "model"), (2, "finding"), (3, "finding"), (4, "mission")],
        )
        eventually(lambda: client.request("status")["version"] == 4)
