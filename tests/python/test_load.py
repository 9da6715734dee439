"""Fairness, back-pressure and large scans."""

import json

import hallmap
import numpy as np
import zmq
from fixtures import ServerTest, eventually, run, scan

POSE = {"position": [3, 4, 1], "orientation": {"w": 1, "x": 0, "y": 0, "z": 0}}


class Load(ServerTest):
    def dealer(self, server):
        socket = self.enterContext(zmq.Context.instance().socket(zmq.DEALER))
        socket.linger, socket.rcvtimeo = 0, 120_000
        socket.connect(server.endpoint)
        return socket

    def flood(self, socket, count, **fields):
        body = scan(3)[0].astype("<f4").tobytes()
        for seq in range(count):
            socket.send_multipart(
                [json.dumps({"op": "scan", "robot": "flood", "seq": seq, "pose": POSE, **fields}).encode(), body]
            )

    def test_a_robot_does_not_wait_behind_another_ones_backlog(self):
        server = self.serve("--resolution", 0.02)
        socket, client = self.dealer(server), self.connect(server)
        self.flood(socket, 60)
        while client.request("metrics")["open_requests"] < 30:
            pass
        place = client.send_scan(*scan(4))["scans"]
        replies = [json.loads(socket.recv()) for _ in range(60)]
        self.assertLess(place, 45)
        self.assertTrue(all(reply["ok"] for reply in replies) and max(reply["backlog"] for reply in replies) >= 29)

    def test_a_full_queue_makes_a_lone_client_wait_and_tells_one_among_others(self):
        server = self.serve("--queue-mb", 2, "--resolution", 0.04)
        socket = self.dealer(server)
        self.flood(socket, 20)
        self.assertTrue(all(json.loads(socket.recv())["ok"] for _ in range(20)))
        client = self.connect(server)
        client.request("status")
        self.flood(socket, 20, boot="second")
        codes = [json.loads(socket.recv()).get("error", {}).get("code") for _ in range(20)]
        self.assertEqual(set(codes), {None, "busy"})
        self.assertEqual(client.request("status")["scans"], 20 + codes.count(None))

    def queue_questions(self, server, count):
        """Returns a socket once the server has taken that many long questions from it."""
        self.connect(server).send_scan(*scan(3), sensor="ouster-os0")
        socket = self.dealer(server)
        for number in range(count):
            socket.send_json({"op": "next", "id": number, "count": 20})
        socket.send_json({"op": "halls", "id": "last"})
        replies = []
        while (reply := socket.recv_json())["id"] != "last":
            replies.append(reply)
        return socket, replies

    def test_the_questions_of_a_client_that_has_left_are_dropped(self):
        server = self.serve()
        socket, _ = self.queue_questions(server, 500)
        socket.send_json({"op": "next", "robot": "last"})
        socket.send_json({"op": "snapshot", "name": "wanted"})
        socket.send_json({"op": "halls", "id": "taken"})
        while socket.recv_json().get("id") != "taken":
            pass
        socket.close()

        # Had the last question been answered, its station would now be kept from other robots.
        client = self.connect(server)
        eventually(lambda: client.request("metrics")["open_requests"] == 0)
        offered = client.request("next")["stations"]
        self.assertEqual(client.request("next", robot="last")["stations"], offered)
        self.assertEqual([snapshot["name"] for snapshot in client.request("snapshots")["snapshots"]], ["wanted"])

    def test_a_stop_refuses_a_long_queue_and_answers_every_request(self):
        server = self.serve()
        socket, replies = self.queue_questions(server, 1000)
        server.stop()
        replies += [socket.recv_json() for _ in range(1000 - len(replies))]
        self.assertEqual(sorted(reply["id"] for reply in replies), list(range(1000)))
        self.assertEqual({reply["error"]["code"] for reply in replies if not reply["ok"]}, {"busy"})
        self.assertEqual(run("info", self.folder / "data/checkpoint.h5")["scans"], 1)

    def test_a_client_that_reads_no_replies_is_told_so_and_recovers(self):
        server = self.serve("--resolution", 0.02)
        client = self.connect(server)
        client.send_scan(*scan(3), sensor="ouster-os0")
        count = 100_000_000 // len(client.request("region")["bricks"])
        socket = self.enterContext(zmq.Context.instance().socket(zmq.DEALER))
        socket.linger, socket.rcvtimeo, socket.rcvhwm = 0, 120_000, 1
        socket.connect(server.endpoint)
        for _ in range(count):
            socket.send_json({"op": "region"})
        answered = f'hallmap_request_seconds_count{{op="region"}} {count + 1}\n'
        eventually(lambda: answered in client.request("metrics", format="prometheus")["text"])

        refusals = [reply["error"] for reply in (socket.recv_json() for _ in range(count)) if not reply["ok"]]
        self.assertIn("unread", refusals[0]["message"])
        socket.send_json({"op": "region"})
        self.assertTrue(socket.recv_json()["ok"])

    def test_a_short_edit_that_would_take_long_is_refused_and_changes_nothing(self):
        client = self.connect(self.serve())
        vertices = [
            {"id": "a", "position": [0, 0]},
            {"id": "b", "position": [1500, 0]},
            {"id": "c", "position": [1, 0]},
        ]
        straight, curved = {"from": "a", "to": "b"}, {"from": "a", "to": "c", "controls": [[0, 700], [1, 700]]}
        for edge in (straight, curved):
            self.refused(
                "limit", "km long", client.request, "edit", roadmap={"vertices": vertices, "edges": [edge] * 500}
            )
        nodes = [{"id": number, "type": "cell", "size": [20, 20, 20], "check": True} for number in range(500)]
        self.refused("limit", "voxels to be judged", client.request, "edit", put=nodes)
        self.assertEqual(client.request("status")["version"], 0)
        client.request("edit", roadmap={"vertices": vertices, "edges": [straight, curved]})

    def test_a_route_with_many_stops_on_a_large_roadmap_is_refused(self):
        client = self.connect(self.serve())
        vertices = [{"id": number, "position": [1500 * number, 0]} for number in range(31)]
        edges = [{"from": number, "to": number + 1} for number in range(30)]
        client.request("edit", roadmap={"vertices": vertices, "edges": edges})
        stops = [{"at": number % 2} for number in range(199)]
        self.refused("limit", "stops", client.request, "route", robot="r1", stops=stops, **{"from": 1})

    def test_clients_that_vanish_or_never_read_harm_no_other(self):
        server = self.serve("--queue-mb", 2)
        deaf, gone, client = self.dealer(server), self.dealer(server), self.connect(server)
        for _ in range(5000):
            deaf.send(b'{"op": "halls"}')
        self.flood(gone, 10)
        gone.close()
        self.assertFalse(client.send_scan(*scan(4))["repeated"])

    def test_a_robot_is_held_to_the_rate(self):
        server = self.serve("--max-rate", 4)
        socket, client = self.dealer(server), self.connect(server)
        self.flood(socket, 12)
        self.assertIn("4 scans a second", "".join(socket.recv().decode() for _ in range(12)))
        for x in range(6):
            client.send_scan(*scan(2 + x, columns=40))
        robots = {robot["robot"]: robot for robot in client.request("metrics")["robots"]}
        self.assertEqual((robots["r1"]["scans"], robots["flood"]["scans"] + robots["flood"]["refused"]), (6, 12))

    def test_a_scan_in_pieces_is_the_scan(self):
        points, pose = scan(3, True)
        records = np.zeros((len(points), 512), "<f4")
        records[:, 1:4] = points
        (self.folder / "halls.json").write_text('{"whole": {}, "pieces": {}, "replayed": {}}')
        server = self.serve("--halls", self.folder / "halls.json")
        whole, pieces = self.connect(server, hall="whole"), self.connect(server, hall="pieces")
        whole.send_scan(points, pose)
        self.assertEqual(pieces.send_records(records.tobytes(), 2048, (4, 8, 12), pose)["scans"], 1)
        run("replay", self.folder / "data/pieces", "--server", server.endpoint, "--hall", "replayed", "--timeout", 120)
        self.assertEqual(
            len({whole.request("status", hall=hall)["digest"] for hall in ("whole", "pieces", "replayed")}), 1
        )
        socket = self.dealer(server)
        self.flood(socket, 1, hall="whole", piece=1, pieces=3)
        self.assertIn("again from piece 0", socket.recv().decode())

    def test_halls_keep_their_own_maps_and_settings(self):
        (self.folder / "halls.json").write_text('{"north": {"resolution": 0.2}, "south": {}}')
        server = self.serve("--halls", self.folder / "halls.json", "--resolution", 0.05)
        north = self.connect(server, hall="north")
        north.send_scan(*scan(3))
        states = [north.request("status", hall=hall) for hall in north.request("halls")["halls"]]
        self.assertEqual([(state["scans"], state["resolution"]) for state in states], [(1, 0.2), (0, 0.05)])
        self.refused("bad_request", "several halls", self.connect(server).request, "status")
        self.refused("bad_request", 'did you mean "south"', north.request, "status", hall="suoth")
        with self.assertRaises(TimeoutError), hallmap.Client(f"ipc://{self.folder}/nobody", timeout=0.1) as lost:
            lost.request("status")
