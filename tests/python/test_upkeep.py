"""Backing up, checking and repairing a data folder."""

import json
import shutil
import signal
import struct
import subprocess
import threading
from pathlib import Path

from fixtures import PROGRAM, ServerTest, run, scan

FLAGS = ("--resolution", 0.2, "--sensor", "ouster-os0", "--confirm-seconds", 1, "--keep-poses")
DAMAGED = 5  # the exit status


def command(*words):
    return subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True)


def send(client, steps, crate=True, columns=120):
    for step in steps:
        client.send_scan(*scan(3 + step % 9 / 2, crate, columns), time=100 + 3 * step, keep_time=True)


def state_of(client):
    status = client.request("status")
    return status["scans"], status["digest"], client.request("findings", all=True)["findings"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def overwrite(path, offset, content):
    """The file is replaced, since it may have other names."""
    before = path.read_bytes()
    path.unlink()
    path.write_bytes(before[:offset] + content + before[offset + len(content) :])


def offsets_of(journal):
    content, offsets = journal.read_bytes(), [len("hallmap journal 2\n")]
    while offsets[-1] < len(content):
        offsets.append(offsets[-1] + 40 + sum(struct.unpack_from("<2Q", content, offsets[-1] + 8)))
    return offsets


class Upkeep(ServerTest):
    def start(self, *flags):
        self.data = self.folder / "data"
        self.server = self.serve(*FLAGS, *flags)
        return self.connect(self.server)

    def crash(self):
        self.server.stop(signal.SIGKILL)
        return max(self.data.glob("*.hmj"))

    def start_on(self, folder):
        self.server.stop(signal.SIGKILL)
        shutil.rmtree(self.data)
        folder.rename(self.data)
        return self.start()

    def state_after(self, steps):
        self.server.stop(signal.SIGKILL)
        shutil.rmtree(self.data)
        client = self.start()
        send(client, steps)
        return state_of(client)

    def repair(self):
        """Gives the report, and a client of the repaired folder."""
        before, repaired = contents(self.data), self.folder / "repaired"
        checked = command("check", self.data, "--json")
        self.assertEqual(checked.returncode, DAMAGED, checked.stdout + checked.stderr)
        report = run("repair", self.data, "-o", repaired)
        self.assertEqual(contents(self.data), before)
        self.assertEqual({**json.loads(checked.stdout), "output": str(repaired)}, report)
        self.assertEqual(json.loads((repaired / "repair.json").read_text()), report)
        return report, self.start_on(repaired)

    def test_backups_of_a_busy_server_have_what_was_acknowledged(self):
        client, digests, is_done = self.start("--journal-mb", 1), [], threading.Event()

        def keep_sending():
            while len(digests) < 200:
                digests.append(client.request("status")["digest"])
                if is_done.is_set():
                    return
                send(client, [len(digests)], columns=300)
            digests.append(client.request("status")["digest"])

        sender, least = threading.Thread(target=keep_sending), []
        sender.start()
        try:
            for number in range(4):
                least.append(len(digests) - 1)
                self.assertEqual(run("backup", self.data, "-o", self.folder / f"copies/{number}")["torn_bytes"], 0)
        finally:
            is_done.set()
            sender.join()

        for number, scans in enumerate(least):
            status = self.start_on(self.folder / f"copies/{number}").request("status")
            self.assertGreaterEqual(status["scans"], scans)
            self.assertEqual(status["digest"], digests[status["scans"]])
        self.assertNotIn("dropped", self.server.log.read_text())

    def test_a_backup_has_the_model_the_notes_and_the_snapshots(self):
        self.data = self.folder / "data"
        self.server, client = self.with_a_finding(*FLAGS)
        client.request("acknowledge", finding=client.request("findings")["findings"][0]["id"], note="seen")
        before = state_of(client), client.request("snapshots")["snapshots"]
        self.assertIn("All files are sound", command("backup", self.data, "-o", self.folder / "copy").stdout)
        client = self.start_on(self.folder / "copy")
        self.assertEqual((state_of(client), client.request("snapshots")["snapshots"]), before)

    def test_mistaken_folders_are_refused(self):
        self.start()
        new = self.folder / "new"
        for words, cause in (
            (("check", self.data), "a server is using"),
            (("repair", self.data, "-o", new), "a server is using"),
            (("backup", self.data, "-o", self.data / "a/b"), "lies in the data folder"),
            (("backup", self.data, "-o", self.folder), "not an empty folder"),
            (("backup", self.data), "give -o DIR"),
            (("check", self.folder), "no data folder"),
            (("check", new), "cannot list it"),
        ):
            done = command(*words)
            self.assertIn(done.returncode, (1, 2), words)
            self.assertIn(cause, done.stderr)
        self.assertEqual(list(self.folder.glob("new*")), [])

    def test_repair_keeps_the_records_on_both_sides_of_damage(self):
        send(self.start(), range(8))
        journal = self.crash()
        offsets = offsets_of(journal)
        overwrite(journal, offsets[2] - 100, b"damage")
        overwrite(journal, offsets[4], bytes(offsets[5] - offsets[4] + 50))
        with self.assertRaisesRegex(AssertionError, "record 2 is damaged; `hallmap repair`"):
            self.start()
        words = command("check", self.data).stdout
        self.assertIn('record 2 is damaged; it reads as "scan" from r1', words)
        self.assertIn("Lost: records 5 to 6, after ", words)

        report, client = self.repair()
        self.assertEqual([(loss["first"], loss["last"]) for loss in report["lost"]], [(2, 2), (5, 6)])
        repaired = state_of(client)
        self.server.stop()
        history = (self.data / "undo").rename(self.folder / "history")
        self.assertEqual(repaired, self.state_after([0, 2, 3, 6, 7]))
        played = run("replay", history, "--pace", 0, "--server", self.server.endpoint)
        self.assertEqual((played["scans"], played["skipped"]), (5, 3))

    def test_a_damaged_last_record_is_lost_and_a_torn_one_is_not_damage(self):
        send(self.start(), range(3))
        journal = self.crash()
        whole = journal.read_bytes()
        journal.write_bytes(whole[:-100])
        self.assertEqual(run("check", self.data)["records"], 2)

        journal.write_bytes(whole[:-100] + b"x" * 100)
        report, client = self.repair()
        self.assertEqual([(loss["first"], loss["last"]) for loss in report["lost"]], [(3, 3)])
        self.assertEqual(state_of(client)[0], 2)

    def test_a_snapshot_stands_in_for_a_damaged_checkpoint(self):
        client = self.start()
        send(client, range(2))
        client.request("snapshot", name="sound")
        send(client, range(2, 4))
        client.request("snapshot", name="damaged")
        self.server.stop()
        send(self.start(), range(4, 6))
        self.crash()
        shutil.rmtree(self.data / "undo")
        for name in ("checkpoint.h5", "snapshots/damaged.h5"):
            overwrite(self.data / name, 2000, bytes(20_000))

        report, client = self.repair()
        self.assertEqual(report["base"], "snapshots/sound.h5")
        self.assertEqual([(loss["first"], loss["last"]) for loss in report["lost"]], [(3, 4)])
        self.assertEqual([item["name"] for item in client.request("snapshots")["snapshots"]], ["sound"])
        self.assertEqual(state_of(client), self.state_after([0, 1, 4, 5]))

    def test_a_folder_whose_checkpoint_was_deleted_is_not_taken_for_a_new_one(self):
        client = self.start()
        send(client, range(2))
        before = state_of(client)
        self.server.stop()
        (self.data / "checkpoint.h5").unlink()
        with self.assertRaisesRegex(AssertionError, "checkpoint.h5 is missing; run `hallmap repair`"):
            self.start()

        report, client = self.repair()
        self.assertEqual(report["lost"], [{"first": 3, "last": None, "after": None, "before": None}])
        self.assertEqual(state_of(client), before)

    def test_kept_journals_make_up_for_a_missing_checkpoint(self):
        send(self.start("--keep-journal"), range(2))
        self.server.stop()
        client = self.start()
        send(client, range(2, 4))
        before = state_of(client)
        self.crash()
        (self.data / "checkpoint.h5").unlink()
        shutil.rmtree(self.data / "undo")

        report, client = self.repair()
        self.assertEqual((report["lost"], state_of(client)), ([], before))

    def test_the_history_for_undoing_makes_up_for_a_damaged_checkpoint(self):
        client = self.start()
        send(client, range(3))
        send(self.connect(self.server, robot="r2"), [3])
        client.request("undo", robot="r2", since=0)
        self.server.stop()
        client = self.start()
        send(client, range(4, 6))
        before = state_of(client)
        self.crash()
        with (self.data / "checkpoint.h5").open("r+b") as file:  # and so its other name in undo/
            file.truncate(3000)

        report, client = self.repair()
        self.assertEqual((report["lost"], state_of(client)), ([], before))
        self.connect(self.server, robot="r3").send_scan(*scan(5, True, 120))
        client.request("undo", robot="r3", since=client.request("undo")["earliest"])
        self.assertEqual(state_of(client)[1], before[1])

    def test_the_map_of_an_undo_is_not_taken_for_a_checkpoint(self):
        client = self.start()
        send(client, range(3))
        send(self.connect(self.server, robot="r2"), [3])
        client.request("undo", robot="r2", since=0)
        before = state_of(client)
        self.crash()
        shutil.rmtree(self.data / "snapshots")
        (self.data / "checkpoint.h5").unlink()

        report, client = self.repair()
        self.assertEqual((report["lost"], state_of(client)), ([], before))

    def test_a_damaged_model_is_taken_from_a_snapshot_and_later_edits_are_doubted(self):
        self.data = self.folder / "data"
        self.server, client = self.with_a_finding(*FLAGS)
        client.request("snapshot", name="crate")
        self.server.stop()
        client = self.start()
        send(client, [20])
        client.request("acknowledge", finding=client.request("findings")["findings"][0]["id"], note="seen")
        journal = self.crash()
        overwrite(journal, offsets_of(journal)[-2] - 100, b"damage")
        overwrite(next(self.data.glob("models/*.h5")), 2000, bytes(20_000))

        report, client = self.repair()
        self.assertIn("takes it from snapshots/crate.h5", str(report["problems"]))
        self.assertEqual([edit["op"] for edit in report["doubtful"]], ["acknowledge"])
        self.assertEqual([finding["note"] for finding in state_of(client)[2]], ["seen"])
        self.assertEqual(len(client.request("compare")["clusters"]), 1)

    def test_a_version_1_folder_is_sound_and_is_copied_as_version_1(self):
        old = Path(__file__).with_name("version1_map") / "crashed"
        self.assertTrue(run("repair", old, "-o", self.folder / "new")["sound"])
        (journal,) = old.glob("*.hmj")
        self.assertEqual((self.folder / "new" / journal.name).read_bytes(), journal.read_bytes())
