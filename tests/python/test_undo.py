"""Taking back a robot's scans, rolling back to a snapshot, and taking back an acceptance."""

import base64
import json
import resource
import shutil
import signal
import subprocess
import threading
import time
import unittest

import numpy as np
from fixtures import CRATE, PROGRAM, Server, ServerTest, eventually, run, scan_boxes

GHOST = np.array([[8, 1, 0], [9, 2, 1]])
ELEVATIONS, AZIMUTHS = np.linspace(-0.78, 0.78, 75), np.arange(300) * 2 * np.pi / 300 + 0.001
FLAGS = ("--sensor", "ouster-os0", "--keep-poses", "--confirm-seconds", 1, "--threads", 1)


def send(client, x, boxes, **fields):
    return client.send_scan(*scan_boxes(x, boxes, ELEVATIONS, AZIMUTHS), **fields)


def patrol(client, boxes, start, scans=6):
    for step in range(scans):
        send(client, 3 + step % 6, boxes, time=start + step)


def digest(client):
    return client.request("status")["digest"]


def findings(client, **fields):
    return {finding["id"]: finding for finding in client.request("findings", **fields)["findings"]}


class UndoTest(ServerTest):
    def start(self, *flags, how=signal.SIGTERM):
        """Starts the server, after ending the last one in this way."""
        if hasattr(self, "server"):
            self.server.stop(how)
        self.server = self.serve(*FLAGS, *flags)
        self.good, self.bad = self.connect(self.server), self.connect(self.server, robot="r2")

    def control(self):
        """A client of a second server, which gets only the scans that are to count."""
        (self.folder / "control").mkdir()
        server = Server(self.folder / "control", *FLAGS)
        self.addCleanup(server.stop)
        return self.connect(server)

    def ask(self, *words):
        return run("ask", *words, "--server", self.server.endpoint)

    def with_acknowledged_crate(self):
        self.start()
        patrol(self.good, [], 100)
        self.ask("snapshot", "empty")
        self.ask("adopt", "empty")
        patrol(self.good, [CRATE], 200, 8)
        (crate,) = findings(self.good)
        self.ask("acknowledge", crate, "--note", "until Friday")
        return crate

    def mislead(self, crate):
        """A robot misses the crate and sees a ghost, whose id is returned."""
        patrol(self.bad, [GHOST], 300, 18)
        listed = findings(self.good, all=True)
        self.assertEqual((listed[crate]["state"], listed[crate]["reason"]), ("resolved", "restored"))
        (ghost,) = findings(self.good)
        return ghost

    def assert_set_right(self, crate, ghost):
        self.assertEqual(list(findings(self.good)), [crate])
        listed = findings(self.good, all=True)
        self.assertEqual((listed[crate]["state"], listed[crate]["note"]), ("acknowledged", "until Friday"))
        self.assertNotIn("reason", listed[crate])
        self.assertEqual((listed[ghost]["state"], listed[ghost]["reason"]), ("resolved", "undone"))


class Scans(UndoTest):
    def test_the_map_is_that_of_a_server_which_never_got_them(self):
        self.start("--journal-mb", 1)
        control = self.control()
        for step in range(12):
            for client in self.good, control:
                send(client, 3 + step / 2, [CRATE], time=100 + step)
            send(self.bad, 8 - step / 2, [GHOST], time=100 + step)
            if not 2 <= step <= 9:
                send(control, 8 - step / 2, [GHOST], time=100 + step)
            if step == 4:
                for client in self.good, control:
                    client.request("forget", box=[0, 0, 0, 2, 2, 3])
            if step == 6:
                self.start("--journal-mb", 1, how=signal.SIGKILL)

        whole = digest(self.good)
        first = self.ask("undo", 106, 109, "--robot", "r2")
        self.assertEqual([first[name] for name in ("undone_scans", "since", "until", "scans")], [4, 106, 109, 20])
        self.start("--journal-mb", 1, how=signal.SIGKILL)
        self.assertEqual(digest(self.good), first["digest"])

        second = self.ask("undo", 102, 107, "--robot", "r2")
        self.assertEqual((second["undone_scans"], second["digest"]), (4, digest(control)))
        self.refused("bad_request", "taken back already", self.good.request, "undo", robot="r2", since=102, until=109)

        for client in self.good, control:
            send(client, 5, [], time=120)
        send(self.bad, 6, [GHOST], time=121)
        self.assertEqual(self.ask("undo", 121, "--robot", "r2")["digest"], digest(control))
        self.assertEqual(self.ask("snapshot")["digest"], digest(control))
        self.assertEqual(self.ask("rollback", first["before"])["digest"], whole)

    def test_findings_are_set_right_and_a_crash_changes_nothing(self):
        crate = self.with_acknowledged_crate()
        ghost = self.mislead(crate)
        self.ask("edit", "--min-voxels", 9)
        version = self.ask("status")["version"]

        # Without a checkpoint after it, the undo is recovered from its record.
        data, saved = self.folder / "data", self.folder / "saved"
        shutil.copytree(data, saved)
        checkpoint = data / "checkpoint.h5"
        checkpoint.unlink()
        checkpoint.mkdir()
        reply = self.ask("undo", 300, "--robot", "r2")
        self.assert_set_right(crate, ghost)
        changes = self.ask("changes", version)["changes"]
        self.assertEqual([change["type"] for change in changes], ["undo", "finding", "finding"])
        self.assertEqual((changes[0]["robot"], changes[0]["undone_scans"]), ("r2", 18))

        self.server.stop(signal.SIGKILL)
        checkpoint.rmdir()
        shutil.copy(saved / "checkpoint.h5", checkpoint)
        shutil.copytree(data / "undo", saved / "undo", dirs_exist_ok=True)
        self.start()
        self.assert_set_right(crate, ghost)
        self.assertEqual(digest(self.good), reply["digest"])
        self.assertEqual(self.ask("model")["rules"]["min_voxels"], 9)

        # A server that died just before the record has the undo's files, and must take no notice of them.
        self.server.stop()
        shutil.rmtree(data)
        saved.rename(data)
        self.start()
        self.assertEqual(list((data / "undo").glob("taken-*")), [])
        self.assertEqual(list(findings(self.good)), [ghost])
        self.assertEqual(self.ask("undo", 300, "--robot", "r2")["digest"], reply["digest"])
        self.assert_set_right(crate, ghost)

    def test_a_finding_that_was_begun_again_gives_way_to_the_first(self):
        crate = self.with_acknowledged_crate()
        ghost = self.mislead(crate)
        patrol(self.good, [CRATE], 400, 12)
        self.assertTrue(set(findings(self.good)) - {crate, ghost})
        self.ask("undo", 300, "--robot", "r2")
        self.assertEqual(findings(self.good)[crate]["note"], "until Friday")
        self.assertEqual(list(findings(self.good)), [crate])

    def test_a_scan_that_is_sent_again_does_not_come_back(self):
        self.start()
        send(self.good, 3, [])
        clean = digest(self.good)
        send(self.bad, 4, [GHOST], boot="b", seq=7)
        self.ask("undo", "10m", "--robot", "r2")
        for _ in range(2):
            self.assertTrue(send(self.bad, 4, [GHOST], boot="b", seq=7)["repeated"])
            self.assertEqual(digest(self.good), clean)
            self.start()

    def test_scans_that_arrive_meanwhile_are_kept(self):
        self.start("--journal-mb", 1)
        patrol(self.bad, [GHOST], 100, 10)
        sender = threading.Thread(target=patrol, args=(self.good, [CRATE], 200, 30))
        sender.start()
        self.bad.request("undo", robot="r2", since=0)
        sender.join()

        control = self.control()
        patrol(control, [CRATE], 200, 30)
        self.assertEqual(digest(self.good), digest(control))

    def test_the_planner_forgets_what_a_tripod_seemed_to_cover(self):
        self.start()
        control = self.control()
        for client in self.good, control:
            send(client, 2, [CRATE], sensor="blk360", time=100)
        send(self.bad, 8, [CRATE], sensor="blk360", time=101)
        misled, sound = (client.request("next", count=1)["stations"] for client in (self.good, control))
        self.assertNotEqual(misled, sound)

        self.ask("undo", 0, "--robot", "r2")
        self.assertEqual(self.good.request("next", count=1)["stations"], sound)

    def test_a_full_disk_refuses_it_and_changes_nothing(self):
        self.start()
        send(self.good, 3, [])
        clean = digest(self.good)
        send(self.bad, 4, [GHOST])
        misled = digest(self.good)

        limits = resource.prlimit(self.server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.server.process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
        self.refused("storage", "", self.good.request, "undo", robot="r2", since=0)
        self.assertEqual(digest(self.good), misled)
        resource.prlimit(self.server.process.pid, resource.RLIMIT_FSIZE, limits)
        self.assertEqual(self.ask("undo", 0, "--robot", "r2")["digest"], clean)

    def test_a_client_that_follows_the_revisions_loses_the_voxels(self):
        self.start()
        self.ask("snapshot", "nothing")
        send(self.bad, 4, [GHOST])
        shown = self.good.request("region")
        self.ask("rollback", "nothing")
        changed = self.good.request("region", since=shown["revision"])
        self.assertEqual((changed["nodes"], base64.b64decode(changed["bricks"])), (shown["nodes"], b""))

    def test_the_past_is_bounded_and_says_how_far_it_reaches(self):
        self.start("--journal-mb", 1, "--undo-mb", 3)
        self.assertEqual(self.ask("undo")["earliest"], 0)
        began = time.time()
        for step in range(24):
            send(self.bad, 3 + step % 6, [])
        self.start("--undo-mb", 3)

        reach = self.ask("undo")
        self.assertGreater(reach["earliest"], began)
        self.assertLessEqual(sum(file.stat().st_size for file in (self.folder / "data/undo").iterdir()), 3e6)
        self.refused("limit", f"{reach['earliest']:.3f}", self.good.request, "undo", robot="r2", since=began)
        send(self.bad, 4, [GHOST])
        self.assertGreater(self.ask("undo", reach["earliest"], "--robot", "r2")["undone_scans"], 0)

        self.start("--undo-mb", 0)
        self.assertNotIn("earliest", self.ask("undo"))
        self.refused("limit", "keeps no past", self.good.request, "undo", robot="r2", since=-1)
        self.server.stop()
        self.assertEqual(list((self.folder / "data/undo").iterdir()), [])

    def test_a_restored_checkpoint_does_not_inherit_another_past(self):
        self.start()
        send(self.bad, 3, [], time=100)
        self.ask("snapshot", "early")
        send(self.bad, 4, [GHOST], time=101)
        self.server.stop()
        data = self.folder / "data"
        shutil.copy(data / "snapshots/early.h5", data / "checkpoint.h5")

        self.start()
        early = digest(self.good)
        since = self.ask("undo")["earliest"]
        self.assertGreater(since, 0)
        eventually(lambda: time.time() > since + 0.01)
        send(self.bad, 5, [CRATE])
        self.assertEqual(self.ask("undo", since, "--robot", "r2")["digest"], early)

    def test_mistakes_are_named_and_change_nothing(self):
        self.start()
        send(self.bad, 4, [], time=100)
        self.start()
        before, request = self.ask("status"), self.good.request
        self.refused("bad_request", '"since"', request, "undo", robot="r2")
        self.refused("bad_request", '"robot"', request, "undo", since=5)
        self.refused("bad_request", 'no robot "r9"', request, "undo", robot="r9", since=5)
        self.refused("bad_request", "is before", request, "undo", robot="r2", since=9, until=5)
        self.refused("bad_request", "no scan", request, "undo", robot="r2", since=200)
        self.refused("bad_request", "no snapshot", request, "rollback", snapshot="absent")
        for text in "yesterday", "2026-02-30T10:00", "0m", "5x":
            words = [PROGRAM, "ask", "undo", text, "--robot", "r2", "--server", self.server.endpoint]
            self.assertIn("is no time", subprocess.run(words, capture_output=True, text=True).stderr)

        (segment,) = (self.folder / "data/undo").glob("*.hmj")
        segment.rename(self.folder / "aside")
        self.refused("bad_request", "no longer kept", request, "undo", robot="r2", since=0)
        self.assertEqual(digest(self.good), before["digest"])
        self.assertEqual(self.ask("snapshots")["snapshots"], [])

        (self.folder / "aside").rename(segment)
        self.assertEqual(self.ask("undo", "1970-01-01T00:01:40Z", "--robot", "r2")["undone_scans"], 1)


class Rollback(UndoTest):
    def test_it_keeps_notes_and_can_itself_be_undone(self):
        crate = self.with_acknowledged_crate()
        sound = self.ask("snapshot", "sound")["digest"]
        ghost = self.mislead(crate)
        misled = digest(self.good)

        reply = self.ask("rollback", "sound")
        self.start(how=signal.SIGKILL)
        self.assertEqual((reply["digest"], digest(self.good)), (sound, sound))
        self.assert_set_right(crate, ghost)
        self.refused("limit", "reaches back only", self.good.request, "undo", robot="r1", since=0)

        self.assertEqual(self.ask("rollback", reply["before"])["digest"], misled)
        self.assertEqual(list(findings(self.good)), [ghost])

    def test_the_map_before_has_the_scans_that_arrive_meanwhile(self):
        self.start()
        patrol(self.good, [CRATE], 100, 2)
        self.ask("snapshot", "sound")
        sender = threading.Thread(target=patrol, args=(self.good, [CRATE], 200, 40))
        sender.start()
        reply = self.bad.request("rollback", snapshot="sound")
        sender.join()

        before = run("info", self.folder / "data" / "snapshots" / f"{reply['before']}.h5")
        since = self.good.request("status")["scans"] - reply["scans"]
        self.assertEqual(before["scans"] + since, 42)

    def test_for_one_robot_it_keeps_the_scans_of_the_others(self):
        self.start()
        control = self.control()
        for client in self.bad, control:
            send(client, 3, [], time=100)
        self.ask("snapshot", "sound")
        send(self.bad, 4, [GHOST], time=101)
        for client in self.good, control:
            send(client, 5, [CRATE], time=102)
        reply = self.ask("rollback", "sound", "--robot", "r2")
        self.assertEqual((reply["undone_scans"], reply["digest"]), (1, digest(control)))


class Acceptance(UndoTest):
    def test_a_map_says_again_what_it_said(self):
        crate = self.with_acknowledged_crate()
        clusters = self.ask("compare")["clusters"]
        self.refused("bad_request", "not accepted", self.good.request, "unaccept", finding=crate)

        for how in signal.SIGTERM, signal.SIGKILL:
            self.ask("accept", crate)
            self.assertEqual(self.ask("compare")["clusters"], [])
            self.start(how=how)
            finding = self.ask("unaccept", crate)["finding"]
            self.assertEqual((finding["state"], finding["note"]), ("acknowledged", "until Friday"))
            self.start(how=how)
            self.assertEqual(self.ask("compare")["clusters"], clusters)
            self.assertEqual(list(findings(self.good)), [crate])

        self.ask("accept", crate)
        patrol(self.good, [], 300, 18)
        (gone,) = findings(self.good)
        self.ask("accept", gone)
        self.refused("bad_request", "take that one back first", self.good.request, "unaccept", finding=crate)
        self.ask("adopt", "empty")
        self.refused("bad_request", "no longer has", self.good.request, "unaccept", finding=gone)

    def test_a_world_model_gets_its_nodes_back(self):
        cell = {"type": "cell", "size": [1.6, 1.6, 1.4], "check": True}
        nodes = [
            {"id": "bay", "xyz": [5.5, 1.5, 0.02], **cell, "expect": "free"},
            {"id": "spare", "xyz": [8.5, 1.5, 0.02], **cell},
            {"id": "store", "xyz": [2.5, 1.5, 0.02], **cell},
            {"id": "load", "type": "box", "parent": "store", "size": [1, 1, 1]},
        ]
        world = self.folder / "world.json"
        world.write_text(json.dumps({"version": 1, "nodes": nodes}))
        self.start("--model", world)
        patrol(self.good, [CRATE, GHOST], 100, 12)
        ids = list(findings(self.good))
        self.assertEqual(len(ids), 3)

        def model():
            return {node["id"]: node for node in self.ask("model")["world"]["nodes"]}

        before = model()
        for finding in ids:
            self.ask("accept", finding)
        self.assertNotIn("load", model())
        self.start("--model", world)
        for finding in ids:
            self.assertEqual(self.ask("unaccept", finding)["finding"]["state"], "confirmed")
        self.assertEqual((model(), list(findings(self.good))), (before, ids))

        (in_bay,) = (finding["id"] for finding in findings(self.good).values() if finding["node"] == "bay")
        self.ask("accept", in_bay)
        self.good.request("edit", put=[{"id": "bay", "size": [2, 2, 2]}])
        self.refused("bad_request", "has been edited since", self.good.request, "unaccept", finding=in_bay)


if __name__ == "__main__":
    unittest.main()
