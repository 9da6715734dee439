"""A hall keeps its model and the edits of it, however the server is restarted or restored."""

import json
import shutil
import signal
import subprocess

import h5py
import numpy as np
from fixtures import CRATE, PROGRAM, ServerTest, eventually, run, scan, scan_boxes

FLAGS = ("--resolution", 0.1, "--sensor", "ouster-os0", "--confirm-seconds", 2)
FACES = ("1 2 4 3", "5 7 8 6", "1 5 6 2", "3 4 8 7", "1 3 7 5", "2 6 8 4")


def mesh_of(box):
    corners = [f"v {box[i][0]} {box[j][1]} {box[k][2]}" for i, j, k in np.ndindex(2, 2, 2)]
    return "\n".join(corners + [f"f {face}" for face in FACES]) + "\n"


def visit(client, crate, start=0):
    for step in range(6):
        client.send_scan(*scan(3.5 + step / 2, crate, 240), time=start + 3 * step, keep_time=True)


def state_of(client):
    return [
        client.request("status")["digest"],
        client.request("findings", all=True)["findings"],
        client.request("compare")["clusters"],
    ]


class Models(ServerTest):
    def start(self, *flags):
        self.data = self.folder / "data"
        self.server = self.serve(*FLAGS, *flags)
        return self.connect(self.server)

    def restart(self, how, *flags):
        self.server.stop(how)
        return self.start(*flags)

    def map_of(self, name, crate):
        client = self.start()
        visit(client, crate)
        self.server.stop()
        (self.data / "checkpoint.h5").rename(self.folder / name)
        shutil.rmtree(self.data)
        return self.folder / name

    def keep_only(self, snapshot):
        self.server.stop()
        content = (self.data / snapshot).read_bytes()
        shutil.rmtree(self.data)
        self.data.mkdir()
        (self.data / "checkpoint.h5").write_bytes(content)

    def test_a_map_outlasts_its_file_through_a_crash_a_stop_and_a_snapshot(self):
        model = self.map_of("empty.h5", False)
        client = self.start("--model", model)
        model.unlink()
        visit(client, True)
        before = state_of(client)
        self.assertEqual([finding["state"] for finding in before[1]], ["confirmed"])
        for how in (signal.SIGKILL, signal.SIGTERM):
            client = self.restart(how)
            self.assertEqual(state_of(client), before)

        self.keep_only(client.request("snapshot")["file"])
        self.assertEqual(state_of(self.start()), before)
        self.assertEqual(state_of(self.restart(signal.SIGKILL)), before)
        self.assertNotIn("warning", self.server.log.read_text())

    def test_a_twin_keeps_the_names_of_its_objects(self):
        twin = self.folder / "crate.obj"
        twin.write_text(mesh_of(CRATE))
        self.start("--model", twin)
        twin.unlink()
        client = self.restart(signal.SIGKILL)
        visit(client, False)
        before = state_of(client)
        self.assertIn("crate.obj", [cluster.get("object") for cluster in before[2]])
        self.assertEqual(run("info", next(self.data.glob("models/*.h5")))["scans"], 0)

        self.keep_only(client.request("snapshot")["file"])
        self.assertEqual(state_of(self.start()), before)

    def test_a_snapshot_carries_an_adopted_model_but_not_that_model_s_own(self):
        client, sizes = self.start(), []
        visit(client, False)
        for name in "abc":
            client.request("snapshot", name=name)
            client.request("adopt", snapshot=name)
            sizes.append((self.data / f"snapshots/{name}.h5").stat().st_size)
        self.assertLess(sizes[2], 1.1 * sizes[1])

        visit(client, True, 100)
        before = state_of(client)
        self.keep_only(client.request("snapshot")["file"])
        self.assertEqual(state_of(self.start()), before)

    def test_a_snapshot_without_its_model_says_so_and_takes_it_back(self):
        model = self.map_of("empty.h5", False)
        client = self.start("--model", model)
        visit(client, True)
        before = state_of(client)
        self.keep_only(client.request("snapshot")["file"])
        with h5py.File(self.data / "checkpoint.h5", "r+") as file:
            del file["model"]

        client = self.start()
        self.assertIn("NOTHING IS COMPARED", self.server.log.read_text())
        reply = client.request("findings")
        self.assertEqual((reply["findings"], reply["needs_model"]), (before[1], True))
        self.assertEqual(state_of(self.restart(signal.SIGTERM, "--model", model)), before)

    def test_a_new_model_after_a_crash_is_as_after_a_stop(self):
        old, new, results = self.map_of("empty.h5", False), self.map_of("crate.h5", True), []
        for how in (signal.SIGTERM, signal.SIGKILL):
            client = self.start("--model", old)
            visit(client, True)
            client.request("accept", finding=client.request("findings")["findings"][0]["id"], note="agreed")
            client = self.restart(how, "--model", new)
            kept = run("info", next(self.data.glob("snapshots/before-new-model-*.h5")))
            self.assertEqual((kept["scans"], kept["findings"][0]["note"]), (6, "agreed"))
            results.append((state_of(client), kept["findings"], client.request("status")["version"]))
            self.server.stop()
            shutil.rmtree(self.data)
        self.assertEqual(results[0], results[1])

    def test_edits_that_need_a_missing_model_are_not_dropped(self):
        model = self.map_of("empty.h5", False)
        client = self.start("--model", model)
        visit(client, True)
        client.request("accept", finding=client.request("findings")["findings"][0]["id"])
        before = state_of(client)
        self.server.stop(signal.SIGKILL)
        shutil.rmtree(self.data / "models")

        with self.assertRaisesRegex(AssertionError, "needs the model of the last start"):
            self.start()
        self.assertEqual(state_of(self.start("--model", model)), before)

    def test_differences_past_the_limit_of_findings_are_announced(self):
        places = [[2 + 0.15 * i, 0.5 + 0.15 * j, 0] for i, j in np.ndindex(40, 30)]
        cell = {"type": "cell", "size": [0.5, 0.5, 0.6], "check": True, "expect": "free"}
        world = self.folder / "world.json"
        world.write_text(
            json.dumps(
                {"version": 1, "nodes": [{"id": f"bay-{n}", "xyz": xyz, **cell} for n, xyz in enumerate(places)]}
            )
        )
        client = self.start("--model", world)
        for step in range(5):
            client.send_scan(
                *scan_boxes(
                    3 + step,
                    [[[1.5, 0.1, 0], [8.8, 5.6, 0.35]]],
                    np.linspace(-1.5, -0.12, 200),
                    np.arange(400) * np.pi / 200 + 0.001,
                ),
                time=3 * step,
                keep_time=True,
            )
        untracked = client.request("findings")["untracked"]
        self.assertGreater(untracked, 0)

        words = [PROGRAM, "ask", "findings", "--fail-on-findings", "--server", self.server.endpoint]
        listing = subprocess.run(words, capture_output=True, text=True)
        self.assertEqual(listing.returncode, 3)
        self.assertIn(f"Not listed: {untracked} more", listing.stdout)

        self.assertEqual(client.request("status")["untracked"], untracked)
        eventually(lambda: "not tracked" in self.server.log.read_text())
        self.assertEqual(self.restart(signal.SIGTERM).request("findings")["untracked"], untracked)
