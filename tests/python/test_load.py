"""Fairness, back-pressure and large scans."""

import json

import hallmap
import numpy as np
import zmq
from fixtures import ServerTest, run, scan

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
