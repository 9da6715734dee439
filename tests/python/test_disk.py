"""A power cut at any moment, and a disk that fills up and is freed again. disk.c stands in for the disk."""

import os
import shutil
import signal
from unittest import mock

from fixtures import Server, ServerTest, run, scan

FLAGS = ("--resolution", 0.2, "--sensor", "ouster-os0", "--journal-mb", 1, "--confirm-seconds", 1, "--keep-poses")
PADDED = 27_000  # points, so that three scans fill a journal


def send(client, step, crate=True):
    points, pose = scan(3 + step % 5, crate, 120)
    client.send_scan(points[[index % len(points) for index in range(PADDED)]], pose, time=3 * step, keep_time=True)


def state_of(client):
    status, model = client.request("status"), client.request("model")
    return status["scans"], status["digest"], client.request("findings", all=True)["findings"], model["model_version"]


class SyncedDisk:
    """What has been synced, by inode."""

    def __init__(self):
        self.files, self.folders = {}, {}

    def add(self, record):
        heading, _, content = record.read_bytes().partition(b"\n")
        kind, inode = heading.decode().split()
        if kind == "file":
            self.files[int(inode)] = content
        else:
            self.folders[int(inode)] = [line.split(" ", 1) for line in content.decode().splitlines()]

    def write(self, inode, path):
        path.mkdir()
        for child, name in self.folders.get(inode, []):
            if name.endswith("/"):
                self.write(int(child), path / name)
            elif int(child):
                (path / name).write_bytes(self.files.get(int(child), b""))


class Disk(ServerTest):
    def serve_on_disk(self, *flags, **settings):
        sanitizer = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
        settings = {name: str(value) for name, value in settings.items()}
        with mock.patch.dict(os.environ, LD_PRELOAD=os.environ["DISK"], ASAN_OPTIONS=sanitizer, **settings):
            server = Server(self.folder / "disk", *FLAGS, *flags)
        self.addCleanup(server.stop)
        return server

    def setUp(self):
        super().setUp()
        server = self.serve(*FLAGS)
        send(self.connect(server), 0, crate=False)
        server.stop()
        self.model = (self.folder / "data/checkpoint.h5").rename(self.folder / "model.h5")
        (self.folder / "disk").mkdir()

    def test_with_sync_a_power_cut_loses_nothing_that_was_acknowledged(self):
        log = self.folder / "syncs"
        log.mkdir()
        server = self.serve_on_disk("--sync", "--model", self.model, DISK_LOG=log)
        client, syncs, states = self.connect(server), [], []

        def acknowledged():
            syncs.append(len(list(log.iterdir())))
            states.append(state_of(client))

        acknowledged()
        for step in range(6):
            send(client, step)
            acknowledged()
        client.request("acknowledge", finding=states[-1][2][0]["id"], note="seen")
        acknowledged()
        client.request("snapshot", name="crate")
        saved = len(list(log.iterdir()))
        client.request("adopt", snapshot="crate")
        acknowledged()
        server.stop()

        self.assertGreater(syncs[0], 0)
        disk, cut = SyncedDisk(), self.folder / "cut"
        for count in range(1, len(list(log.iterdir())) + 1):
            disk.add(log / str(count - 1))
            shutil.rmtree(cut, ignore_errors=True)
            disk.write((self.folder / "disk").stat().st_ino, cut)
            done = sum(needed <= count for needed in syncs)

            # Until it first listens, a server has promised nothing, and is started as it was then.
            survivor = Server(cut, *FLAGS, *([] if done else ["--model", self.model]))
            self.addCleanup(survivor.process.kill)
            with self.connect(survivor) as after:
                # The request whose reply was on its way may be there too.
                self.assertIn(state_of(after), states[max(done - 1, 0) : done + 1], f"after {count} syncs")
                self.assertTrue(after.request("model")["has_model"])
            survivor.stop(signal.SIGKILL)
            if count == saved:
                self.assertEqual(run("info", cut / "data/snapshots/crate.h5")["scans"], 6)
        print(f"{count} power cuts")

    def test_a_full_disk_recovers_once_space_is_freed(self):
        full = self.folder / "full"
        server = self.serve_on_disk("--model", self.model, DISK_FULL=full)
        client = self.connect(server)
        # The disk fills up at each place in a journal, and when the next is due.
        for step in range(6):
            before = state_of(client)
            full.touch()
            self.refused("storage", "No space left", send, client, step)
            self.refused("storage", "No space left", client.request, "forget", box=[0, 0, 2, 2])
            self.refused("storage", "No space left", client.request, "snapshot")
            self.assertEqual(state_of(client), before)
            full.unlink()
            send(client, step)
        self.assertEqual(client.request("robots")["robots"][0]["health"]["state"], "good")

        before = state_of(client)
        self.assertEqual(before[0], 6)
        full.touch()
        server.stop(signal.SIGKILL)
        server = self.serve_on_disk("--model", self.model, DISK_FULL=full)
        client = self.connect(server)
        self.assertEqual(state_of(client), before)
        self.refused("storage", "No space left", send, client, 6)

        full.unlink()
        send(client, 6)
        before = state_of(client)
        server.stop(signal.SIGKILL)
        self.assertTrue(run("check", self.folder / "disk/data")["sound"])
        self.assertEqual(state_of(self.connect(self.serve_on_disk())), before)
