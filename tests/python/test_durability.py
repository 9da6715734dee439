"""What the server keeps, whatever happens to it."""

import os
import random
import resource
import signal
import threading
import time

import hallmap
import numpy as np
from fixtures import CRATE, Server, ServerTest, drive, eventually, run, scan


class Durability(ServerTest):
    def test_the_digest_is_that_of_the_acknowledged_scans_after_every_kill(self):
        chance, endpoint = random.Random(1), f"ipc://{self.folder}/socket"
        (self.folder / "reference").mkdir()
        reference = Server(self.folder / "reference")
        self.addCleanup(reference.stop)
        mirror, digests, acknowledged, torn_snapshots = self.connect(reference), [], 0, 0

        def send(client, index):
            points, pose = scan(1 + index % 97 / 12, index % 3 == 0, 160)
            client.send_scan(points, pose, sensor="ouster-os0", boot="b", seq=index)

        # The kills spread over a few scans and snapshots, however slow this build is.
        digests.append(mirror.request("status")["digest"])
        began = time.monotonic()
        send(mirror, 0)
        mirror.request("snapshot")
        window = max(0.08, 4 * (time.monotonic() - began))

        for kill in range(int(os.environ.get("KILLS", 200))):
            server = Server(self.folder, "--journal-mb", 1, endpoint=endpoint)
            with hallmap.Client(endpoint, robot="r1", timeout=120) as client:
                status = client.request("status")
                # A scan whose acknowledgement was on its way may be there too.
                self.assertIn(status["scans"] - acknowledged, (0, 1))
                while len(digests) <= status["scans"]:
                    digests.append(mirror.request("status")["digest"])
                    send(mirror, len(digests) - 1)
                self.assertEqual(status["digest"], digests[status["scans"]], f"after {kill} kills")

                def give_up(*_, server=server):
                    server.stop(signal.SIGKILL)
                    raise TimeoutError

                signal.signal(signal.SIGALRM, give_up)
                try:
                    signal.setitimer(signal.ITIMER_REAL, chance.uniform(0.001, window))
                    while True:
                        send(client, acknowledged)
                        acknowledged += 1
                        if kill % 2:
                            client.request("snapshot")
                except TimeoutError:
                    torn_snapshots += any(self.folder.glob("data/**/*.h5*.partial"))
        print(f"{acknowledged} scans; {torn_snapshots} kills left a snapshot half written")
        self.assertGreater(acknowledged, 0)

    def test_a_client_carries_on_through_a_restart(self):
        endpoint = f"ipc://{self.folder}/socket"
        server = self.serve("--sync", endpoint=endpoint)
        client = self.connect(server)
        client.send_scan(*scan(3))
        server.process.send_signal(signal.SIGSTOP)
        sender = threading.Thread(target=client.send_scan, args=scan(4))
        sender.start()
        time.sleep(0.2)
        server.stop(signal.SIGKILL)
        with next(self.folder.glob("data/*.hmj")).open("ab") as journal:
            journal.write(bytes(5000))  # as a power cut can leave it
        server = self.serve(endpoint=endpoint)
        sender.join()
        self.assertEqual(client.request("status")["scans"], 2)
        self.assertIn("dropped the last 5000 bytes", server.log.read_text())

    def test_a_full_disk_refuses_scans_and_leaves_questions_working(self):
        server = self.serve()
        client = self.connect(server)
        client.send_scan(*scan(3))
        before, limits = client.request("status"), resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (2000, limits[1]))
        self.refused("storage", "cannot write", client.send_scan, *scan(4))
        self.refused("storage", "snapshots", client.request, "snapshot")
        self.assertEqual(client.request("status")["digest"], before["digest"])
        self.assertGreater(len(client.voxels()), 1000)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
        client.send_scan(*scan(4))
        server.stop(signal.SIGKILL)
        self.assertEqual(self.serve().answer["scans"], 2)

    def test_snapshots_are_named_compared_and_made_the_model(self):
        server, client = self.with_a_finding()
        client.request("snapshot", name="crate")
        self.assertEqual([item["name"] for item in client.request("snapshots")["snapshots"]], ["empty", "crate"])
        self.assertEqual([item["kind"] for item in client.request("compare", model="empty")["clusters"]], ["exceeding"])
        (cluster,) = run("ask", "compare", "crate", "empty", "--server", server.endpoint)["clusters"]
        self.assertEqual(cluster["kind"], "missing")
        np.testing.assert_allclose(cluster["centroid"], CRATE.mean(0), atol=0.6)
        self.refused("bad_request", "already", client.request, "snapshot", name="crate")
        self.refused("bad_request", "letters, digits", client.request, "snapshot", name="../crate")
        self.refused("bad_request", "letters, digits", client.request, "compare", model="../checkpoint")
        self.refused("bad_request", "no snapshot", client.request, "adopt", snapshot="monday")
        (self.folder / "data/snapshots/empty.h5").unlink()
        for how in (signal.SIGKILL, signal.SIGTERM):
            server.stop(how)
            server = self.serve()
            client = self.connect(server)
            self.assertEqual(len(client.request("compare")["clusters"]), 1)
        client.request("adopt", snapshot="crate")
        self.assertEqual(client.request("findings")["findings"], [])

    def test_periodic_snapshots_are_pruned_and_named_ones_are_not(self):
        client, seen = self.connect(self.serve("--snapshot-minutes", 0.005, "--keep-snapshots", 2)), set()
        client.request("snapshot", name="mine")

        def names():
            return {item["name"] for item in client.request("snapshots")["snapshots"]}

        for x in (3, 4, 5):
            client.send_scan(*scan(x, columns=100))
            seen |= eventually(lambda: names() - seen - {"mine"})  # noqa: B023
        eventually(lambda: names() == {"mine", *sorted(seen)[1:]})

    def test_a_journal_or_a_folder_replays_to_the_same_map(self):
        first = self.serve("--keep-journal", "--journal-mb", 1)
        client = self.connect(first)
        drive(client, True)
        client.request("forget", box=[0, 0, 2, 2])
        digest = client.request("status")["digest"]
        first.stop()
        (self.folder / "data").rename(self.folder / "old")
        second = self.serve()
        played = run("replay", self.folder / "old", "--pace", 0, "--server", second.endpoint)
        self.assertEqual((played["scans"], played["edits"]), (6, 1))
        self.assertEqual(self.connect(second).request("status")["digest"], digest)
        run("simulate", "--size", "8,6,4", "--scans", 3, "--rays", "128,32", "-o", self.folder / "scans")
        played = run("replay", self.folder / "scans", "--rate", 2, "--pace", 4, "--server", second.endpoint)
        self.assertGreaterEqual(played["seconds"], 0.25)
        self.assertEqual(self.connect(second).request("status")["scans"], 9)
