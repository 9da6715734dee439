"""The problems that global_registration.py sets, as folders of scans and a list in cases.json."""

import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from timing import Scan, output_of, read_scans, write_scans

GARAGE, HALLS = "Garage", "Simulated"

# The sizes differ, since halls of one size share their walls and columns and so do have a right pose in each other.
HALL_SIZES = ((50, 34, 10), (36, 22, 7), (64, 24, 10))
QUICK_HALL_SIZES = ((22, 14, 6), (16, 10, 5))

# A survey has a station for each so many square metres, which puts them 12 to 15 m apart.
AREA_FOR_EACH_STATION = 150
LEAST_STATIONS = 3
# Between two surveys, an object is taken away and another is put down for each so many square metres.
AREA_FOR_EACH_CHANGE = 170
# So many single scans are tried in a hall for each kind of problem.
TRIES = 2
# A frame's origin is up to this far from the hall's, in x, y and z.
FRAME_REACH = np.array([100, 100, 10])

# The sensors have no pose error, so the scans' poses are the truth.
TRIPOD = {"preset": "blk360", "position_error": 0, "angle_error": 0}
TRIPOD_FLAGS = ("--rays", "600,250", "--effects", "mixed-pixels")
RINGS = {**TRIPOD, "preset": "ouster-os0", "min_elevation": -0.2618, "max_elevation": 0.2618, "max_range": 100}
RINGS_FLAGS = ("--scanner", "rings-16", "--effects", "people,dust,lost-returns")


@dataclass
class Case:
    kind: str  # GARAGE or HALLS, a colon, and the problem
    target: str  # the name of a folder of scans
    source: str
    target_from_source: list[list[float]] | None  # None where the two have no place in common

    @property
    def scene(self) -> str:
        return self.kind.partition(":")[0]


@dataclass
class Side:
    """A folder of scans, and the frame that their poses are written in."""

    name: str
    frame_from_hall: np.ndarray


class CaseWriter:
    """Writes scans into a folder, each side in a random frame of its own, and keeps the list of cases."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        self.random = np.random.default_rng(1)
        self.cases: list[Case] = []

    def side(self, name: str, scans: list[Scan]) -> Side:
        heading = self.random.uniform(-np.pi, np.pi)
        frame_from_hall = np.eye(4)
        frame_from_hall[:2, :2] = [[np.cos(heading), -np.sin(heading)], [np.sin(heading), np.cos(heading)]]
        frame_from_hall[:3, 3] = self.random.uniform(-FRAME_REACH, FRAME_REACH)

        write_scans(self.folder / name, [(points, frame_from_hall @ pose) for points, pose in scans])
        return Side(name, frame_from_hall)

    def add(self, kind: str, target: Side, source: Side) -> None:
        truth = target.frame_from_hall @ np.linalg.inv(source.frame_from_hall)
        self.cases.append(Case(kind, target.name, source.name, truth.tolist()))

    def add_unrelated(self, target: Side, source: Side) -> None:
        self.cases.append(Case(f"{HALLS}: different halls", target.name, source.name, None))

    def simulate(self, sensor: dict, *flags: object) -> list[Scan]:
        scratch = self.folder / "simulated"
        scratch.mkdir(parents=True)
        (scratch / "sensor.json").write_text(json.dumps(sensor))
        output_of(self.program, "simulate", "--sensor", scratch / "sensor.json", *flags, "--json", "-o", scratch)

        scans = read_scans(scratch)
        shutil.rmtree(scratch)
        return scans


def add_garage(writer: CaseWriter, scans: list[Scan]) -> None:
    singles = [writer.side(f"garage-{i}", [scan]) for i, scan in enumerate(scans)]
    for target, source in zip(singles[:-1], singles[1:], strict=True):
        writer.add(f"{GARAGE}: scan to neighbour", target, source)

    even = writer.side("garage-even", scans[::2])
    for source in singles[1::2]:
        writer.add(f"{GARAGE}: scan to survey", even, source)


def add_hall(writer: CaseWriter, seed: int, size: tuple[int, int, int], tries: int) -> tuple[Side, Side]:
    """Adds the cases within one hall. Returns its first survey, and a scan of the later one."""
    area = size[0] * size[1]
    stations = max(area // AREA_FOR_EACH_STATION, LEAST_STATIONS)
    hall = ("--seed", seed, "--size", ",".join(map(str, size)))
    changed = (*hall, "--changes", max(area // AREA_FOR_EACH_CHANGE, 1))

    # The later survey has one station more, so that it stands in other places.
    first = writer.simulate(TRIPOD, *TRIPOD_FLAGS, *hall, "--scans", stations)
    later = writer.simulate(TRIPOD, *TRIPOD_FLAGS, *changed, "--scans", stations + 1, "--round", 2)
    frames = writer.simulate(RINGS, *RINGS_FLAGS, *changed, "--scans", 2 * stations + 1, "--round", 3)

    def single(name: str, scans: list[Scan], index: int) -> Side:
        return writer.side(f"hall{seed}-{name}-{index}", [scans[index]])

    def some(count: int) -> list[int]:
        return sorted(writer.random.choice(count, tries, replace=False))

    for i in some(len(first) - 1):
        writer.add(f"{HALLS}: scan to neighbour", single("station", first, i), single("neighbour", first, i + 1))

    survey = writer.side(f"hall{seed}-survey", first)
    later_scans = [single("later", later, i) for i in some(len(later))]
    for source in later_scans:
        writer.add(f"{HALLS}: scan to survey", survey, source)
    for i in some(len(frames)):
        writer.add(f"{HALLS}: 16 rings to survey", survey, single("rings", frames, i))

    writer.add(f"{HALLS}: survey to later survey", survey, writer.side(f"hall{seed}-later", later))
    return survey, later_scans[0]


def write_cases(program: Path, data: Path, folder: Path, is_quick: bool) -> None:
    """Fills a folder with the cases. A quick run has small halls, fewer tries and no real scans."""
    writer = CaseWriter(program, folder)
    garage = [] if is_quick else read_scans(data / "garage")
    if garage:
        add_garage(writer, garage)
    else:
        print(f"skipped: a part that needs a full run and {data / 'garage'}")

    sizes = QUICK_HALL_SIZES if is_quick else HALL_SIZES
    halls = [add_hall(writer, seed, size, 1 if is_quick else TRIES) for seed, size in enumerate(sizes, 1)]
    for (survey, scan), (next_survey, next_scan) in zip(halls, halls[1:] + halls[:1], strict=True):
        writer.add_unrelated(survey, next_scan)
        writer.add_unrelated(scan, next_scan)
        if not is_quick:
            writer.add_unrelated(survey, next_survey)

    (folder / "cases.json").write_text(json.dumps([asdict(case) for case in writer.cases], indent=1))


def read_cases(folder: Path) -> list[Case]:
    return [Case(**fields) for fields in json.loads((folder / "cases.json").read_text())]
