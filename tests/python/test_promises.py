"""What version 1 stored still opens, and a client of version 1 still gets its answers.

The files in version1/ are never written again. A later format or protocol gets a folder of its own.
"""

import json
import shutil
from pathlib import Path

import zmq
from fixtures import ServerTest, run

KEPT = Path(__file__).with_name("version1")


class Promises(ServerTest):
    def require_covered(self, recorded, now, path="reply"):
        """A reply may have gained fields. "*" stands for a value that varies."""
        if isinstance(recorded, dict):
            self.assertLessEqual(set(recorded), set(now), path)
            for name, value in recorded.items():
                self.require_covered(value, now[name], f"{path}.{name}")
        elif isinstance(recorded, list):
            self.assertEqual(len(recorded), len(now), path)
            for pair in zip(recorded, now, strict=True):
                self.require_covered(*pair, path)
        elif isinstance(recorded, float):
            self.assertAlmostEqual(recorded, now, 4, path)
        elif recorded != "*":
            self.assertEqual(recorded, now, path)

    def correct_coverage(self, recorded):
        """Version 1 called all that a ray had touched observed, even where no change could have been reported."""
        recorded.update(observed="*", unobserved="*")

    def play(self, server, name):
        """Scans that are integrated now may give other digests than they did, so those digests are not compared."""
        has_new_scans = False
        with zmq.Context.instance().socket(zmq.REQ) as socket:
            socket.rcvtimeo, socket.linger = 120_000, 0
            socket.connect(server.endpoint)
            for line in (KEPT / name).read_text().splitlines():
                step = json.loads(line)
                points = [(KEPT / step["points"]).read_bytes()] if "points" in step else []
                socket.send_multipart([json.dumps(step["request"]).encode(), *points])

                has_new_scans |= step["reply"].get("repeated") is False
                if has_new_scans and "digest" in step["reply"]:
                    step["reply"]["digest"] = "*"
                if step["request"]["op"] == "compare" and "nodes" not in step["reply"]:
                    self.correct_coverage(step["reply"]["coverage"])
                self.require_covered(step["reply"], socket.recv_json(), step["request"]["op"])

    def test_a_recorded_conversation_gets_the_same_answers(self):
        self.play(self.serve("--config", KEPT / "config.json"), "conversation.jsonl")

    def test_a_data_folder_that_a_crash_left_opens_whole(self):
        shutil.copytree(KEPT / "data", self.folder / "data")
        self.play(self.serve("--config", KEPT / "config.json"), "after_restart.jsonl")

    def test_a_world_model_is_judged_alike(self):
        answer = run("compare", KEPT / "world.json", KEPT / "data/snapshots/crate.h5")
        self.require_covered(json.loads((KEPT / "compare.json").read_text()), answer)

    def test_a_snapshot_opens_whole(self):
        self.require_covered(
            json.loads((KEPT / "info.json").read_text()), run("info", KEPT / "data/snapshots/crate.h5")
        )
