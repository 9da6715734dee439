"""A server with a map as its model goes on from the data folders that version 1 left.

Version 1 wrote the files in version1_map/, which are never written again. It mapped the room with the cabinet, took the
snapshot "before" and was stopped. It then adopted that snapshot and saw the other boxes come, the cabinet go and
someone walk by, with a tripod scan and a corrected pose among its scans. Findings were acknowledged, accepted and
forgotten in between, and then it was killed, which left crashed/. answers.json has its last answers, and stopped.h5 is
the checkpoint that it wrote when it was started on that folder and stopped.
"""

import json
import resource
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from fixtures import ServerTest, run, scan_boxes

KEPT = Path(__file__).with_name("version1_map")
FLAGS = ("--resolution", 0.1, "--sensor", "ouster-os0", "--confirm-seconds", 3, "--min-voxels", 12)

CABINET = [[3.1, 1.4, 0], [3.9, 2, 1.3]]
CRATE = [[4.5, 1.4, 0], [5.3, 2, 1]]
PALLET = [[6, 1.4, 0], [6.9, 2, 0.8]]

# How a finding is described may improve. What names it and what people said of it may not change.
LASTING = ("id", "kind", "state", "first_seen", "last_seen", "robots", "by", "note", "reason", "min", "max", "voxels")


def look(client, boxes, times, **fields):
    """Scans towards the wall behind the boxes. They cover only a sector, which keeps the journal small."""
    for time in times:
        azimuths = np.linspace(-0.9, 0.9, 64) - np.pi / 2
        points, pose = scan_boxes(4.7 + 0.2 * (time % 4), boxes, np.linspace(-0.5, 0.2, 26), azimuths)
        client.send_scan(points, pose, time=time, **fields)


def state_of(client):
    status = client.request("status")
    return {
        **{name: status[name] for name in ("scans", "digest", "version", "model_version")},
        "findings": client.request("findings", all=True)["findings"],
    }


def outline(state):
    return {**state, "findings": [{name: finding.get(name) for name in LASTING} for finding in state["findings"]]}


@contextmanager
def files_limited_to(size):
    """Stands in for a nearly full disk, for the programs that are started meanwhile."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


class Upgrade(ServerTest):
    def setUp(self):
        super().setUp()
        self.data = self.folder / "data"
        self.recorded = json.loads((KEPT / "answers.json").read_text())
        shutil.copytree(KEPT / "crashed", self.data)

    def start(self):
        server = self.serve(*FLAGS)
        return server, self.connect(server)

    def leave_only_a_checkpoint(self):
        shutil.copy(KEPT / "stopped.h5", self.data / "checkpoint.h5")
        for journal in self.data.glob("*.hmj"):
            journal.unlink()

    def require_findings_to_last_until_put_right(self, client):
        known = {f["id"]: f for f in self.recorded["findings"] if f["state"] in ("confirmed", "acknowledged")}
        self.assertEqual(sorted(f["kind"] for f in known.values()), ["exceeding", "missing"])

        look(client, [CRATE, PALLET], range(200, 208))
        now = {finding["id"]: finding for finding in client.request("findings")["findings"]}
        self.assertEqual(set(now), set(known))
        for number, finding in known.items():
            for name in ("state", "by", "note", "first_seen"):
                self.assertEqual(now[number].get(name), finding.get(name), (number, name))

        # The pallet was accepted, so this is how the model has the room.
        look(client, [CABINET, PALLET], range(300, 324))
        now = {finding["id"]: finding for finding in client.request("findings", all=True)["findings"]}
        for number, finding in known.items():
            self.assertEqual((now[number]["state"], now[number].get("reason")), ("resolved", "restored"))
            self.assertEqual(now[number].get("note"), finding.get("note"))

    def test_a_crashed_folder_recovers_with_every_scan_id_and_note(self):
        server, client = self.start()
        self.assertEqual(outline(state_of(client)), outline(self.recorded))
        self.assertNotIn("warning", server.log.read_text())
        self.require_findings_to_last_until_put_right(client)

    def test_a_stopped_folder_goes_on_with_every_id_and_note(self):
        self.leave_only_a_checkpoint()
        _, client = self.start()
        self.assertEqual(state_of(client), self.recorded)
        self.require_findings_to_last_until_put_right(client)

    def test_a_crash_after_the_upgrade_recovers_alike(self):
        server, client = self.start()
        look(client, [CRATE, PALLET], range(200, 203))
        before = state_of(client)
        server.stop(signal.SIGKILL)

        _, client = self.start()
        self.assertEqual(state_of(client), before)
        self.require_findings_to_last_until_put_right(client)

    def test_journals_of_both_versions_recover_alike_where_the_checkpoint_failed(self):
        (old_journal,) = self.data.glob("*.hmj")
        # One scan fits into a journal, and the map does not fit into a checkpoint.
        with files_limited_to(24_000):
            server, client = self.start()
        look(client, [CRATE, PALLET], [200])
        client.request("acknowledge", finding=client.request("findings")["findings"][-1]["id"], note="Seen again")
        before = state_of(client)
        server.stop(signal.SIGKILL)

        for name in (old_journal.name, "checkpoint.h5"):
            self.assertEqual((self.data / name).read_bytes(), (KEPT / "crashed" / name).read_bytes())
        first_lines = [path.read_bytes().split(b"\n")[0] for path in sorted(self.data.glob("*.hmj"))]
        self.assertEqual(first_lines, [b"hallmap journal 1", b"hallmap journal 2"])
        self.assertEqual(state_of(self.start()[1]), before)

    def test_replay_plays_a_version_1_journal(self):
        shutil.rmtree(self.data)
        server, client = self.start()
        played = run("replay", KEPT / "crashed", "--pace", 0, "--server", server.endpoint)
        in_checkpoint = run("info", KEPT / "crashed/checkpoint.h5")["scans"]
        self.assertEqual(played["scans"], self.recorded["scans"] - in_checkpoint)
        self.assertEqual(client.request("status")["scans"], played["scans"])

    def test_a_version_1_snapshot_compares_with_a_new_one(self):
        shutil.rmtree(self.data)
        _, client = self.start()
        look(client, [CRATE], range(8))
        old, new = KEPT / "crashed/snapshots/before.h5", self.data / client.request("snapshot")["file"]

        for model, visit, boxes in ((old, new, (CRATE, CABINET)), (new, old, (CABINET, CRATE))):
            clusters = sorted(run("compare", model, visit)["clusters"], key=lambda cluster: cluster["kind"])
            self.assertEqual([cluster["kind"] for cluster in clusters], ["exceeding", "missing"])
            for cluster, (low, high) in zip(clusters, np.array(boxes), strict=True):
                self.assertTrue(np.all((low - 0.1 <= cluster["centroid"]) & (cluster["centroid"] <= high + 0.1)))
