"""The check of includes notices each kind of fault."""

import tempfile
import unittest
from pathlib import Path

from includes import faults


def faults_of(files):
    with tempfile.TemporaryDirectory() as root:
        for name, header in files.items():
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_text(f'#include "{header}"\n')
        return list(faults(Path(root)))


class Includes(unittest.TestCase):
    def test_a_layer_may_include_all_that_is_under_it(self):
        self.assertEqual(faults_of({"host/cli/a.c": "base/b.h", "base/b.h": "hallmap/base.h"}), [])

    def test_an_include_may_point_neither_up_nor_sideways(self):
        for source, header in (
            ("host/core/map/a.c", "host/analysis/plan/b.h"),
            ("kernels/a.cu", "formats/io/b.h"),
            ("host/core/map/a.c", "ipc/b.h"),
            ("base/a.c", "base/../ipc/b.h"),
        ):
            self.assertEqual(faults_of({source: header}), [f"{source} may not include {header}"])

    def test_folders_of_one_layer_may_not_form_a_ring(self):
        ring = {"formats/a/a.c": "formats/b/b.h", "formats/b/b.c": "formats/c/c.h", "formats/c/c.c": "formats/a/a.h"}
        (fault,) = faults_of(ring)
        self.assertIn("in a ring", fault)

    def test_every_source_is_in_a_layer(self):
        self.assertEqual(faults_of({"host/new/a.c": "base/b.h"}), ["host/new/a.c is in no layer"])
