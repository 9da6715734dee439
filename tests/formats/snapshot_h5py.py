"""The reader in docs/snapshots.md agrees with hallmap, and hallmap refuses what h5py can make of a snapshot."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import h5py
import numpy as np

PROGRAM = sys.argv.pop(1)
MANUAL = Path(__file__).resolve().parents[2] / "docs" / "snapshots.md"


def hallmap(*words):
    return subprocess.run([PROGRAM, *map(str, words), "--json"], capture_output=True, text=True, check=False)


class Snapshots(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, cls.folder)
        cls.snapshot = cls.folder / "hall.h5"
        hallmap("simulate", "--size", "9,7,4", "--scans", 2, "-o", cls.folder).check_returncode()
        hallmap("map", *sorted(cls.folder.glob("*.pcd")), "-o", cls.snapshot).check_returncode()

    def refusal_after(self, edit):
        copy = shutil.copy(self.snapshot, self.folder / "edited.h5")
        with h5py.File(copy, "r+") as file:
            edit(file)
        done = hallmap("info", copy)
        self.assertEqual(done.returncode, 1)
        self.assertIn("edited.h5", done.stderr)
        return done.stderr

    def test_the_documented_reader_gives_the_states_that_query_gives(self):
        reader = {}
        exec(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1], reader)
        points = np.random.default_rng(1).uniform(-0.5, (9.5, 7.5, 4.5), (3000, 3))
        np.savetxt(self.folder / "points.xyz", points)
        expected = json.loads(hallmap("query", self.snapshot, self.folder / "points.xyz").stdout)["states"]
        self.assertEqual(set(expected), {"free", "occupied", "unknown"})
        self.assertEqual(reader["states"](self.snapshot, points), expected)

    def test_every_table_is_compressed(self):
        with h5py.File(self.snapshot) as file:
            self.assertEqual(len(tables := [table for table in file.values() if table.size]), 6)
            for table in tables:
                self.assertEqual(table.compression, "gzip")

    def test_a_newer_version_is_refused(self):
        self.assertIn("upgrade", self.refusal_after(lambda file: file.attrs.modify("version", 99)))

    def test_an_edited_voxel_fails_the_digest(self):
        def flip(file):
            file["bricks"][0, 0, 0] ^= np.uint64(1)

        self.assertIn("digest", self.refusal_after(flip))

    def test_the_surface_points_lie_on_the_floor_as_documented(self):
        with h5py.File(self.snapshot) as file:
            records = file["points"][:].view([("key", "<i4", 3), ("place", "<u4"), ("cells", "<u2", 64)])[:, 0]
            resolution = file.attrs["resolution"]
        rows, cells = np.nonzero(records["cells"])
        voxels = 64 * records["key"][rows, 2] + 8 * (records["place"][rows] >> 6) + 2 * (cells >> 4)
        heights = resolution * (voxels + ((records["cells"][rows, cells] >> 8 & 15) + 0.5) / 8)
        low = heights[heights < resolution]
        self.assertGreater(len(low), 500)
        self.assertLess(np.median(np.abs(low)), resolution / 4)

    def test_damaged_surface_points_are_refused(self):
        def change(row, column, value):
            def edit(file):
                file["points"][row, column] = value(file["points"])

            return edit

        def first_point(table):
            return 16 + 2 * int(np.flatnonzero(table[0, 16:].view("<u2"))[0])

        def nudge(file):
            file["points"][0, first_point(file["points"])] ^= np.uint8(1)

        self.assertIn("digest", self.refusal_after(nudge))
        self.assertIn("digest", self.refusal_after(lambda file: file.attrs.modify("version", 1)))
        self.assertIn("points", self.refusal_after(lambda file: file.pop("points")))
        for name, edit in {
            "a brick twice": change(1, slice(None), lambda table: table[0]),
            "a place beyond the node": change(-1, 14, lambda _: 1),
            "a key beyond the lattice": change(-1, 3, lambda _: 127),
            "no point": change(0, slice(16, None), lambda _: 0),
            "spare bits": change(0, 17, lambda _: 255),
        }.items():
            with self.subTest(name):
                self.assertIn("out of order or out of range", self.refusal_after(edit))

    def test_other_files_are_not_followed(self):
        def link(file):
            del file["stands"]
            file["stands"] = h5py.ExternalLink(str(self.snapshot), "stands")

        def store_outside(file):
            del file["history"]
            file.create_dataset("history", (10,), "u1", external=[(str(self.snapshot), 0, 10)])

        for edit in (link, store_outside):
            self.assertIn("another file", self.refusal_after(edit))

    def test_a_size_that_the_file_cannot_hold_is_refused(self):
        def inflate(file):
            del file["history"]
            file.create_dataset("history", (10**12,), "u1", chunks=(1024,))

        self.assertIn("history", self.refusal_after(inflate))


if __name__ == "__main__":
    unittest.main()
