"""speed.py BUILD [--quick]: the speed tables of docs/benchmarks.md, with all peers in one run, and BUILD/speed.svg.

With --quick everything is small, which shows only that it runs.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import hallmap
import numpy as np
from timing import output_of, read_scan, server_in

BUILD, QUICK, THREADS = Path(sys.argv[1]), "--quick" in sys.argv, len(os.sched_getaffinity(0))
os.environ["GLOG_minloglevel"] = "2"  # for dufomap
PROGRAM = BUILD / "hallmap"
LIDAR = ("--sensor", "ouster-os0")
RATIOS: list[tuple[str, float]] = []


@dataclass
class Mapped:
    file: Path
    seconds: float  # for each scan, of the whole process
    megabytes: float  # at its peak
    digest: str


def simulate(folder: Path, count: int, *flags: object) -> list[Path]:
    output_of(PROGRAM, "simulate", "--scans", count, "-o", folder, "--backend", "cpu", *flags)
    os.sync()
    return sorted(folder.glob("*.pcd"))


def mapped(scans: list[Path], file: Path, resolution: float, *flags: object, repeats: int = 2) -> Mapped:
    """GNU time measures the memory, since a child of this process would inherit its peak."""
    words = [PROGRAM, "map", *scans, "--resolution", resolution, "-o", file, "--backend", "cpu", "--json", *flags]
    best = math.inf
    for _ in range(1 if QUICK else repeats):
        began = time.perf_counter()
        answer = json.loads(output_of("/usr/bin/time", "-f", "%M", "-o", file.with_suffix(".rss"), *words))
        best = min(best, time.perf_counter() - began)
    return Mapped(file, best / len(scans), int(file.with_suffix(".rss").read_text()) * 1024e-6, answer["digest"])


def figures(name: str, *words: object) -> dict[str, float]:
    done = subprocess.run(list(map(str, (BUILD / f"bench/bench_{name}", *words))), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def some_of(scans: list[Path], count: int) -> list[Path]:
    return [scans[(2 * i + 1) * len(scans) // (2 * count)] for i in range(count)]


def dufomap_seconds(scans: list[Path], resolution: float) -> float:
    words = sys.executable, "-B", Path(__file__).with_name("dufomap_peer.py"), resolution, THREADS
    return float(output_of(*words, *some_of(scans, 2 if QUICK else 7)).split()[-1])


def as_octomap(file: Path) -> Path:
    output_of(PROGRAM, "convert", file, "-o", file.with_suffix(".ot"), "--backend", "cpu")
    return file.with_suffix(".ot")


def heading(*titles: str) -> None:
    print("\n| " + " | ".join(titles) + " |\n" + "| --- " * len(titles) + "|", flush=True)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def shown(seconds: float) -> str:
    units = ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))
    scale, unit = next((pair for pair in units if seconds >= pair[0]), units[-1])
    return f"{seconds / scale:.3g} {unit}"


def against(work: str, ours: float, peer: str, theirs: float) -> None:
    RATIOS.append((f"{work}: {peer}", theirs / ours))
    row(work, shown(ours), f"{peer}, {shown(theirs)}", f"{theirs / ours:.{0 if theirs > 10 * ours else 2}f}")


def mapping(folder: Path, scans: list[Path]) -> tuple[Mapped, Mapped]:
    few = some_of(scans, 2 if QUICK else 4)
    # Ours is over in a second or two, so it runs before and after each of the peer's long runs.
    turns, octomap = [mapped(scans, folder / "coarse.h5", 0.1, *LIDAR, repeats=1)], []
    for discretizes in (0, 1):
        octomap.append(figures("octomap", 0.1, discretizes, 50, *few)["seconds"])
        turns.append(mapped(scans, folder / "coarse.h5", 0.1, *LIDAR, repeats=1))
    coarse = min(turns, key=lambda turn: turn.seconds)
    print("Each turn at 10 cm:", *(shown(turn.seconds) for turn in turns), file=sys.stderr)
    against("Lidar frame at 10 cm", coarse.seconds, "OctoMap", min(octomap))
    against("Lidar frame at 10 cm", coarse.seconds, "dufomap", dufomap_seconds(scans, 0.1))
    walked = mapped(scans[::4], folder / "rays.h5", 0.1, *LIDAR, "--clearing", "rays")
    against("Lidar frame, `--clearing rays`", walked.seconds, "OctoMap", min(octomap))
    fine = mapped(scans, folder / "fine.h5", 0.05, *LIDAR)
    against("Lidar frame at 5 cm", fine.seconds, "dufomap", dufomap_seconds(scans, 0.05))
    if not QUICK:
        setups = simulate(folder / "tripod", 12, "--sensor", "blk360")
        tripod = mapped(setups, folder / "tripod.h5", 0.1, "--sensor", "blk360")
        against(
            "Tripod scan at 10 cm", tripod.seconds, "OctoMap", figures("octomap", 0.1, 1, 60, *setups[3::5])["seconds"]
        )
    return coarse, fine


def whole_maps(folder: Path, coarse: Mapped, fine: Mapped, changed: list[Path]) -> dict[str, float]:
    if not QUICK:
        rays = figures("rays", coarse.file, as_octomap(coarse.file))
        against("First-hit ray", 1 / rays["first_hit"], "OctoMap", 1 / rays["octomap_first_hit"])
        against("Gain ray", 1 / rays["gain"], "OctoMap", 1 / rays["octomap_gain"])
        against("First-hit ray", 1 / rays["first_hit"], "Embree", 1 / rays["embree"])
    later = mapped(changed, folder / "later.h5", 0.05, *LIDAR, repeats=1)
    maps = figures("maps", fine.file, later.file, 50 * 34 * 10 / 0.05**3, changed[1], as_octomap(later.file))
    assert QUICK or maps["clusters"] == 8, "the changes were not found"
    against("Comparing two halls at 5 cm", maps["compare"], "memcpy", maps["memcpy"])
    against(
        f"Saving that map, {maps['bytes'] / 1e6:.1f} MB",
        maps["save"],
        f"OctoMap, {maps['peer_bytes'] / 1e6:.0f} MB",
        maps["peer_save"],
    )
    against("Loading it", maps["load"], "OctoMap", maps["peer_load"])
    return maps


def replayed(folder: Path, scans: list[Path], digest: str) -> float:
    with server_in(PROGRAM, folder, "--resolution", 0.1) as (endpoint, _), hallmap.Client(endpoint) as client:
        began = time.perf_counter()
        output_of(PROGRAM, "replay", *scans, *LIDAR, "--pace", 0, "--server", endpoint, "--backend", "cpu")
        seconds = time.perf_counter() - began
        assert client.request("status")["digest"] == digest
    return seconds / len(scans)


def served(folder: Path, scans: list[Path]) -> None:
    """`map` and the server take turns, so that both meet the machine in the same state."""
    alone = flat_out = math.inf
    for _ in range(1 if QUICK else 4):
        os.sync()
        offline = mapped(scans, folder / "alone.h5", 0.1, *LIDAR, repeats=1)
        alone, flat_out = min(alone, offline.seconds), min(flat_out, replayed(folder, scans, offline.digest))
    against("Lidar frame through the server", flat_out, "`map`", alone)
    frames, times = [read_scan(path) for path in scans], []
    with (
        server_in(PROGRAM, folder, "--resolution", 0.1) as (endpoint, _),
        hallmap.Client(endpoint, robot="r") as client,
    ):
        began = time.perf_counter()
        for step, frame in enumerate(frames):
            due = began + 2 * step * flat_out
            time.sleep(max(due - time.perf_counter(), 0))
            client.send_scan(*frame, sensor="ouster-os0")
            times.append(time.perf_counter() - due)
    against("Its acknowledgement at half load, p99", float(np.percentile(times, 99)), "a frame", flat_out)


def stages(scans: list[Path]) -> None:
    heading("Back end", "Threads", "A frame", "Draw", "Sweep", "Apply")
    digests = set()
    for name, code in (("avx512", 3), ("avx2", 2), ("portable", 1), ("cuda", "cuda")):
        for threads in sorted({THREADS, THREADS if name == "cuda" else 1}, reverse=True):
            found = figures("stages", 0.1, threads, code, *scans)
            if "digest" in found:
                digests.add(found["digest"])
                parts = [(found[stage], found[f"{stage}_limit"]) for stage in ("draw", "sweep", "apply")]
                cells = (f"{shown(seconds)} ({seconds / limit:.1f} x)" for seconds, limit in parts)
                row(name, threads, shown(sum(seconds for seconds, _ in parts)), *cells)
    assert len(digests) == 1, "the back ends differ"


def in_a_small_map(scans: list[Path], file: Path, resolution: float) -> float:
    """The seconds for a frame where the map is begun anew for each quarter of the drive."""
    quarters = np.array_split(np.array(scans), 4)
    return float(np.mean([mapped(list(part), file, resolution, *LIDAR, repeats=1).seconds for part in quarters]))


def scaled(size: tuple[int, int, int], resolution: float, first: Mapped, anew: float, maps: dict[str, float]) -> None:
    began = time.perf_counter()
    output_of(PROGRAM, "next", first.file, "--sensor", "blk360", "--backend", "cpu")
    times = map(shown, (first.seconds, anew, maps["compare"], maps["again"], time.perf_counter() - began))
    row(" x ".join(map(str, size)), resolution, size[0] * size[1], f"{first.megabytes:.0f} MB", *times)


def other_hall(size: tuple[int, int, int], resolution: float, count: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        rounds = []
        for number in (1, 2):
            flags = "--size", ",".join(map(str, size)), "--round", number, "--changes", 2 * (number - 1)
            scans = simulate(Path(name, "scans"), count, *flags)
            rounds.append(mapped(scans, Path(name, f"{number}.h5"), resolution, *LIDAR, repeats=1))
            anew = in_a_small_map(scans, Path(name, "part.h5"), resolution) if number == 2 else 0
            one_more = scans[count // 2].rename(Path(name, "more.pcd"))
            for path in scans:
                path.unlink(missing_ok=True)
        voxels = math.prod(size) / resolution**3
        scaled(
            size,
            resolution,
            rounds[0],
            anew,
            figures("maps", rounds[0].file, rounds[1].file, min(voxels, 1e8), one_more),
        )


def write_chart(path: Path) -> None:
    marks = []
    for index, (title, ratio) in enumerate(pair for pair in RATIOS if "Map" in pair[0] or "dufo" in pair[0]):
        top, length = 36 + 24 * index, 100 * math.log10(max(ratio, 1))
        marks.append(
            f"<text x='340' y='{top + 13}' text-anchor='end'>{title.replace('`', '')}</text>"
            f"<rect x='350' y='{top}' width='{length:.0f}' height='17' fill='#0072b2'/>"
            f"<text x='{356 + length:.0f}' y='{top + 13}'>{ratio:.0f} x</text>\n"
        )
    path.write_text(
        f"<svg xmlns='http://www.w3.org/2000/svg' width='720' height='{44 + 24 * len(marks)}' font-family='sans-serif' "
        "font-size='13'><rect width='100%' height='100%' fill='white'/>\n<text x='20' y='22' font-weight='bold'>"
        f"Times as fast as the peer, on a logarithmic scale (simulated scans)</text>\n{''.join(marks)}</svg>\n"
    )


def main(folder: Path) -> None:
    count, rays = (5, ("--rays", "256,64")) if QUICK else (200, ())
    scans = simulate(folder / "first", count, *rays)
    heading("Work", "hallmap", "Peer", "Ratio")
    coarse, fine = mapping(folder, scans)
    served(folder, scans)
    maps = whole_maps(folder, coarse, fine, simulate(folder / "second", count, "--round", 2, "--changes", 4, *rays))
    write_chart(BUILD / "speed.svg")
    stages(scans)
    heading(
        "Hall [m]",
        "Voxel [m]",
        "Floor [m²]",
        "Peak memory",
        "A frame",
        "In quarters",
        "Comparing",
        "After one scan",
        "`next`",
    )
    scaled((50, 34, 10), 0.05, fine, in_a_small_map(scans, folder / "part.h5", 0.05), maps)
    if not QUICK:
        other_hall((200, 100, 12), 0.05, 800)
        other_hall((15, 12, 10), 0.02, 40)


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
