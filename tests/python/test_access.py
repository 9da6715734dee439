"""Keys and roles, on the sockets and over HTTP."""

import http.client
import json
import shutil
import signal
import subprocess

import hallmap
import proxy
import zmq
from fixtures import PROGRAM, ServerTest, eventually, run, scan


def fetch(server, method, path, request=None, **headers):
    connection = http.client.HTTPConnection(server.answer["page"].split("/")[2], timeout=60)
    connection.request(method, path, request and json.dumps(request), {"Content-Type": "application/json", **headers})
    response = connection.getresponse()
    return response.status, response.read().decode(), connection.close()


def exchange(server, method, path, body=None, **headers):
    connection = http.client.HTTPConnection(server.answer["page"].split("/")[2], timeout=60)
    connection.request(method, path, body, {"Content-Type": "application/json", **headers})
    response = connection.getresponse()
    response.read()
    connection.close()
    return response


def next_forget(subscriber):
    """The version of the next event of that type."""
    while subscriber.poll(60_000):
        topic, event = subscriber.recv_multipart()
        if topic == b"forget":
            return json.loads(event)["version"]
    return None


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

    def test_a_finding_records_the_key_that_decided_on_it(self):
        server, client = self.with_a_finding()
        (finding,) = client.request("findings")["findings"]
        self.assertNotIn("key_name", client.request("acknowledge", finding=finding["id"])["finding"])
        server.stop()

        server = self.with_keys()
        operator = self.party(server, "operator")
        self.refused("bad_request", "key_name", operator.request, "acknowledge", finding=finding["id"], key_name="x")
        seen = operator.request("acknowledge", finding=finding["id"], by="Zoe")["finding"]
        self.assertEqual((seen["by"], seen["key_name"]), ("Zoe", "operator"))
        token = run("keygen", "foreman", "--role", "operator", "--keys", self.keys)["token"]
        fetch(server, "POST", "/api", {"op": "accept", "finding": finding["id"]}, Authorization=f"Bearer {token}")

        # The first start replays the journal, and the second reads the checkpoint.
        for how in (signal.SIGKILL, signal.SIGTERM):
            server.stop(how)
            server = self.serve()
            (kept,) = self.connect(server).request("findings", all=True)["findings"]
            self.assertEqual((kept["state"], kept["key_name"]), ("accepted", "foreman"))

        # No key is named for what was decided without one.
        self.assertNotIn("key_name", self.connect(server).request("unaccept", finding=finding["id"])["finding"])

    def subscriber(self, server, name):
        """A plain socket, which fetches nothing that it has missed."""
        return self.enterContext(self.party(server, name)._open(zmq.SUB, server.answer["events"]))

    def test_a_revoked_key_loses_its_events_at_once_and_a_listed_one_loses_none(self):
        for events in ("tcp://127.0.0.1:*", f"ipc://{self.folder}/events"):
            with self.subTest(events):
                self.keys = self.folder / events[:3]
                token = run("keygen", "leaver", "--role", "viewer", "--keys", self.keys)["token"]
                run("keygen", "stayer", "--role", "operator", "--keys", self.keys)
                server = self.serve("--keys", self.keys, "--events", events, "--http", "*")
                late, leaver, stayer = (self.subscriber(server, name) for name in ("leaver", "leaver", "stayer"))
                for socket in (leaver, stayer):
                    socket.subscribe(b"")
                self.assertTrue(leaver.poll(60_000) and stayer.poll(60_000))

                operator = self.party(server, "stayer")
                run("keygen", "leaver", "--revoke", "--keys", self.keys)
                self.assertEqual(fetch(server, "GET", "/metrics", Authorization=f"Bearer {token}")[0], 401)
                versions = [operator.request("forget", box=[0, 0, 1, 1])["version"] for _ in range(20)]
                self.assertEqual([next_forget(stayer) for _ in versions], versions)
                while leaver.poll(0):
                    self.assertEqual(leaver.recv_multipart()[0], b"alive")

                # This connection was admitted before the key was revoked, and subscribes only now.
                with late.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
                    late.subscribe(b"forget")
                    self.assertTrue(monitor.poll(60_000))
                    late.disable_monitor()
                server.stop()

    def test_http_refusals_say_what_is_needed(self):
        server = self.with_keys()
        self.assertIn("Bearer", exchange(server, "GET", "/metrics").getheader("WWW-Authenticate"))
        self.assertEqual(exchange(server, "GET", "/api").getheader("Allow"), "POST")
        self.assertEqual(fetch(server, "HEAD", "/")[:2], (200, ""))
        for body in (b" " * 3_000_000, iter([b" " * 100_000] * 3)):
            self.assertEqual(exchange(server, "POST", "/api", body).status, 413)
        self.assertEqual(exchange(server, "POST", "/api", **{"Content-Length": str(10**12)}).status, 413)

        # These are the headers that a proxy sends if it is told nothing about them.
        proxied = {"Origin": "https://hall.invalid", "Authorization": f"Bearer {self.tokens['viewer']}"}
        self.assertIn('"ok":true', fetch(server, "POST", "/api", {"op": "status"}, **proxied)[1])

    def refusal_to_start(self, *flags):
        words = [PROGRAM, "serve", "--backend", "cpu", "--data", self.folder / "other", *flags]
        done = subprocess.run(words, capture_output=True, text=True, timeout=60)
        self.assertGreater(done.returncode, 0)
        return done.stderr

    def test_a_second_server_takes_neither_socket_and_a_crash_frees_both(self):
        requests, events, free = (f"ipc://{self.folder}/{name}" for name in ("requests", "events", "free"))
        server = self.serve("--events", events, endpoint=requests)
        for bind, publish in ((requests, free), (free, events), (events, free), (free, free)):
            self.assertIn("in use", self.refusal_to_start("--bind", bind, "--events", publish))
        client = self.connect(server)
        with client._open(zmq.SUB, events) as subscriber:
            subscriber.subscribe(b"")
            self.assertTrue(subscriber.poll(60_000))
        client.request("forget", box=[0, 0, 1, 1])

        server.stop(signal.SIGKILL)
        self.assertEqual(
            self.connect(self.serve("--events", events, endpoint=requests)).request("status")["version"], 1
        )

    def test_binding_replaces_no_file_and_no_link(self):
        file, link = self.folder / "notes", self.folder / "link"
        file.write_text("kept")
        link.symlink_to(file)
        for path in (file, link, self.folder):
            self.assertIn("is no socket", self.refusal_to_start("--bind", f"ipc://{path}"))
        self.assertIn("is no socket", self.refusal_to_start("--bind", "tcp://127.0.0.1:*", "--events", f"ipc://{file}"))
        self.assertEqual(link.read_text(), "kept")

    def test_the_page_works_behind_nginx_as_the_manual_sets_it_up(self):
        nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
        if not nginx or not shutil.which("openssl"):
            self.skipTest("nginx or openssl is not installed; scripts/setup test installs them")
        server = self.with_keys()
        with proxy.running(nginx, server.answer["page"]) as ask:
            status, page = ask("GET", "/hallmap/")
            self.assertEqual((status, page), fetch(server, "GET", "/")[:2])
            self.assertEqual(ask("GET", "/hallmap")[0], 301)
            self.assertEqual(ask("POST", "/hallmap/api", {"op": "status"})[0], 401)
            status, reply = ask("POST", "/hallmap/api", {"op": "forget", "box": [0, 0, 1, 1]}, self.tokens["operator"])
            self.assertEqual((status, json.loads(reply)["version"]), (200, 1))
            self.assertIn('op="forget"', ask("GET", "/hallmap/metrics", None, self.tokens["viewer"])[1])
