"""soak.py HALLMAP LAPS: drives a real server past the caps of its lists, lap after lap, and prints its resident memory.

Each lap uses new names, boots and ids, so whatever the server keeps without a bound shows as growth from lap to lap.
With 0 laps it makes one short lap that reaches no cap, which shows only that the benchmark works.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import hallmap
import numpy as np
import zmq
from scipy.spatial.transform import Rotation
from timing import Scan, output_of, print_heading, print_row, read_scans, server_in

PROGRAM, LAPS = sys.argv[1], int(sys.argv[2])
IS_QUICK = LAPS == 0
TIMEOUT_SECONDS = 120
# To pass the caps soon, only one scan in this many is whole, and goes to the hall "map". The others have only their
# nearest points, and go to the hall "world" while that has no nodes to judge.
WHOLE_SCAN_PERIOD, SHORT_SCAN_POINTS = 23, 200
# Of these, 2,048 go to the hall "world".
SCANS_FOR_CAP = 2048 * WHOLE_SCAN_PERIOD // (WHOLE_SCAN_PERIOD - 1)
ORIGIN = {"position": [0, 0, 0], "orientation": {"w": 1, "x": 0, "y": 0, "z": 0}}


def past(cap: int) -> range:
    """A twentieth more steps than a cap."""
    return range(3 if IS_QUICK else cap + cap // 20 + 1)


def require(is_reached: object, cap: str) -> None:
    assert IS_QUICK or is_reached, f"the cap on {cap} was not reached"


def encode(scan: Scan) -> tuple[dict, bytes]:
    points, pose = scan
    orientation = dict(zip("xyzw", Rotation.from_matrix(pose[:3, :3]).as_quat().tolist(), strict=True))
    nearest_first = points[np.argsort(np.linalg.norm(points, axis=1), kind="stable")]
    return {"position": pose[:3, 3].tolist(), "orientation": orientation}, nearest_first.astype("<f4").tobytes()


class Soak:
    """The stages of a lap. The hall "map" has a map as its model, and the hall "world" a world model."""

    def __init__(self, endpoint: str, socket: zmq.Socket, rounds: list[list[Scan]]) -> None:
        self.endpoint, self.socket = endpoint, socket
        self.rounds = [[encode(scan) for scan in scans] for scans in rounds]
        self.lap = self.scans = 0

    def try_to(self, op: str, *points: bytes, hall: str = "map", **fields: object) -> dict:
        """Unlike the client, it neither raises nor sends again when it is refused."""
        self.socket.send_multipart([json.dumps({"op": op, "hall": hall, **fields}).encode(), *points])
        return json.loads(self.socket.recv())

    def ask(self, op: str, *points: bytes, **fields: object) -> dict:
        reply = self.try_to(op, *points, **fields)
        assert reply["ok"], reply
        return reply

    def scan(self, robot: str, seq: int, **fields: object) -> None:
        """Sends the next scan. The scene changes back and forth every 500 scans."""
        scans = self.rounds[self.scans // 500 % 2]
        pose, points = scans[self.scans % len(scans)]
        if self.scans % WHOLE_SCAN_PERIOD:
            points, fields = points[: 12 * SHORT_SCAN_POINTS], {"hall": "world", **fields}
        self.ask("scan", points, robot=robot, seq=seq, pose=pose, sensor="ouster-os0", **fields)
        self.scans += 1

    def robots_and_boots(self) -> None:
        """Robots (1,000) and boots (2,048)"""
        for i in past(SCANS_FOR_CAP):
            self.scan(f"r{self.lap}-{i}", 0, boot=f"b{i}")
        require(len(self.ask("robots", hall="world")["robots"]) == 1000, "robots")

    def sequence_ranges(self) -> None:
        """A boot's runs of sequence numbers (2,048)"""
        for _ in past(SCANS_FOR_CAP):
            self.scan("skipper", 2 * self.scans)

    def findings(self) -> None:
        """Open findings (1,000) and closed ones (1,000)"""
        for pose, points in self.rounds[0][::2]:
            self.ask("scan", points, hall="world", robot="judge", seq=self.scans, pose=pose, sensor="ouster-os0")
            self.scans += 1

        places = [[1 + 0.5 * x, 1 + 0.5 * y, 0.6 + 0.4 * z] for x in range(24) for y in range(12) for z in range(6)]
        cell = {"type": "cell", "size": [0.5, 0.5, 0.4], "check": True, "expect": "occupied"}
        nodes = [{"id": f"{self.lap}-{i}", "xyz": at, **cell} for i, at in enumerate(places[: 3 if IS_QUICK else None])]
        for first in range(0, len(nodes), 400):
            self.ask("edit", hall="world", put=nodes[first : first + 400])

        answer = self.ask("findings", hall="world", all=True)
        require(answer["untracked"], "open findings")
        for finding in answer["findings"]:
            if finding["state"] == "transient":
                self.ask("acknowledge", hall="world", finding=finding["id"], note="Seen")
        self.ask("edit", hall="world", remove=[node["id"] for node in nodes])
        require(len(self.ask("findings", hall="world", all=True)["findings"]) == 1000, "closed findings")

    def events(self) -> None:
        """Events (1,000)"""
        since = self.ask("status", hall="world")["version"]
        for _ in past(1000):
            self.ask("forget", hall="world", box=[100, 100, 101, 101])
        require(not self.ask("changes", hall="world", since=since)["complete"], "events")

    def missions(self) -> None:
        """Missions (256) and unreachable places (1,000)"""
        start = {"hall": "world", "event": "start", "position": [2, 2, 1]}
        for i in past(256):
            self.try_to("mission", robot=f"m{self.lap}-{i}", **start)
        require(len(self.ask("mission", hall="world")["missions"]) == 256, "missions")
        for i in past(1000):
            self.ask("unreachable", hall="world", position=[100 + 2 * i, 2 * self.lap, 1])

    def routes(self) -> None:
        """Routes (1,000)"""
        vertices = [{"id": "a", "position": [100, 0]}, {"id": "b", "position": [400, 0]}]
        self.ask("edit", roadmap={"vertices": vertices, "edges": [{"from": "a", "to": "b"}]})
        places = {f"t{self.lap}-{i}": [100 + i / 4, 0] for i in past(1000)}
        replies = [self.try_to("route", robot=name, to=at, radius=0.05, **{"from": at}) for name, at in places.items()]
        require(replies[-1].get("error", {}).get("code") == "limit", "routes")
        for route in self.ask("routes")["routes"]:
            self.ask("route", robot=route["robot"], event="release")

    def offers(self) -> None:
        """Offered stations, until none is left or 1,000 are"""
        offered = 0
        for i in past(1000):
            if not self.ask("next", robot=f"n{self.lap}-{i}", count=1)["stations"]:
                break
            offered += 1
        print(f"{offered} stations were offered", file=sys.stderr)

    def pieces(self) -> None:
        """Unfinished scans in pieces (1,000)"""
        pose, points = self.rounds[0][0]
        first = {"hall": "world", "seq": self.lap, "pose": pose, "piece": 0, "pieces": 2}
        replies = [self.try_to("scan", points[:1200], robot=f"p{i}", **first) for i in past(1000)]
        require(replies[0]["ok"] and not replies[-1]["ok"], "scans in pieces")

    def many_views(self) -> None:
        """All robots' views (16,000)"""
        point = np.ones(3, "<f4").tobytes()
        replies = [self.try_to("view", point, robot=f"v{i // 16}", pose=ORIGIN, first=i % 16 == 0) for i in past(16000)]
        require(replies[0]["ok"] and not all(reply["ok"] for reply in replies), "all views")
        for i in past(1000):
            self.try_to("view", point, robot=f"v{i}", pose=ORIGIN, first=True)

    def undo(self) -> None:
        """An undo of one robot's scan"""
        pose, points = self.rounds[0][0]
        since = time.time()
        self.ask("scan", points, robot="undone", seq=self.lap, pose=pose, sensor="ouster-os0")
        assert self.ask("undo", robot="undone", since=since - 0.01)["undone_scans"] == 1

    def views(self) -> None:
        """A robot's views (16) and all views' points (2^24)"""
        view = np.ones((1000 if IS_QUICK else 1 << 20, 3), "<f4").tobytes()
        replies = [self.try_to("view", view[:1200], robot="arm0", pose=ORIGIN) for _ in past(16)]
        require(not replies[-1]["ok"], "a robot's views")
        replies = [self.try_to("view", view, robot=f"arm{i}", pose=ORIGIN, first=True) for i in past(16)]
        require(not all(reply["ok"] for reply in replies), "the views' points")
        for i in past(16):
            self.ask("view", view[:12], robot=f"arm{i}", pose=ORIGIN, first=True)

    def clients(self) -> None:
        """Open requests (2,048), and 200 clients that come and go"""
        self.socket.send_json({"op": "next", "hall": "map", "count": 5})
        for _ in past(2048):
            self.socket.send_json({"op": "region", "hall": "map", "level": 3})
        for _ in range(len(past(2048)) + 1):
            self.socket.recv()
        for _ in range(2 if IS_QUICK else 200):
            with hallmap.Client(self.endpoint, hall="map", timeout=TIMEOUT_SECONDS) as client, hallmap.Events(client):
                client.request("findings")


STAGES = (
    Soak.robots_and_boots,
    Soak.sequence_ranges,
    Soak.findings,
    Soak.events,
    Soak.missions,
    Soak.routes,
    Soak.offers,
    Soak.pieces,
    Soak.many_views,
    Soak.undo,
    Soak.views,
    Soak.clients,
)


def resident_megabytes(process_id: int) -> float:
    kilobytes = Path(f"/proc/{process_id}/status").read_text().split("VmRSS:")[1].split()[0]
    return int(kilobytes) / 1000


def simulate_round(folder: Path, *flags: object) -> list[Scan]:
    output_of(PROGRAM, "simulate", "--scans", 60, "--size", "14,8,4", "--rays", "192,32", "-o", folder, *flags)
    return read_scans(folder)


def run_laps(soak: Soak, process_id: int) -> None:
    laps = range(max(LAPS, 1))
    megabytes: dict[str | None, list[str]] = {stage.__doc__: [] for stage in STAGES}
    began = time.monotonic()
    for soak.lap in laps:
        for stage in STAGES:
            stage(soak)
            resident = f"{resident_megabytes(process_id):.1f}"
            megabytes[stage.__doc__].append(resident)
            print(f"lap {soak.lap + 1}, {stage.__name__}: {resident} MB", file=sys.stderr)

    print_heading("After passing the caps on", *(f"Lap {lap + 1} [MB]" for lap in laps))
    for title, cells in megabytes.items():
        print_row(title, *cells)
    assert sum(soak.ask("status", hall=hall)["scans"] for hall in ("map", "world")) == soak.scans
    print(f"\n{soak.scans} scans in {time.monotonic() - began:.0f} s, and all are in the maps")


def main(folder: Path) -> None:
    rounds = [simulate_round(folder / "before"), simulate_round(folder / "after", "--changes", 4, "--round", 2)]
    output_of(PROGRAM, "map", folder / "before", "--sensor", "ouster-os0", "-o", folder / "model.h5")
    halls = folder / "halls.json"
    halls.write_text(json.dumps({"map": {"model": str(folder / "model.h5")}, "world": {}}))

    flags = "--halls", halls, "--events", "tcp://127.0.0.1:*", "--confirm-seconds", 0, "--threads", 1
    limits = "--journal-mb", 50, "--snapshot-minutes", 0.05, "--keep-snapshots", 3
    with (
        server_in(PROGRAM, folder, *flags, *limits) as (endpoint, process_id),
        zmq.Context.instance().socket(zmq.DEALER) as socket,
    ):
        socket.linger, socket.rcvtimeo, socket.rcvhwm = 0, 1000 * TIMEOUT_SECONDS, 0
        socket.connect(endpoint)
        run_laps(Soak(endpoint, socket, rounds), process_id)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
