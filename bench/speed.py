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
from timing import THREADS, output_of, print_heading, print_row, read_scan, server_in

BUILD = Path(sys.argv[1])
PROGRAM = BUILD / "hallmap"
IS_QUICK = "--quick" in sys.argv

ON_CPU = ("--backend", "cpu")
LIDAR = ("--sensor", "ouster-os0")
TRIPOD = ("--sensor", "blk360")
# The ranges of those sensors in metres, which OctoMap is given too.
LIDAR_RANGE, TRIPOD_RANGE = 50, 60
COARSE, FINE = 0.1, 0.05

# The size of a hall in metres, and that of the one which `simulate` makes by default.
Size = tuple[int, int, int]
USUAL_HALL = (50, 34, 10)
# The second drive through the usual hall has this many changes, each of which gives two clusters.
CHANGES = 4

# The values of bench_stages' INSTRUCTIONS, and the spans that it times.
BACK_ENDS = {"avx512": 3, "avx2": 2, "portable": 1, "cuda": "cuda"}
STAGES = ("locate", "sweep", "apply")

# The chart has a bar for each ratio against one of these.
CHARTED_PEERS = ("OctoMap", "dufomap")

# What a benchmark in C prints.
Figures = dict[str, float]


@dataclass
class MapRun:
    """A run of `hallmap map`."""

    file: Path
    seconds: float  # for each scan, of the whole process
    megabytes: float  # at its peak
    digest: str


def format_seconds(seconds: float) -> str:
    for scale, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")):
        if seconds >= scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


class PeerTable:
    """The table of hallmap against its peers. It prints each row as it comes, and keeps the ratios for the chart."""

    def __init__(self) -> None:
        self.bars: list[tuple[str, float]] = []
        print()
        print_heading("Work", "hallmap", "Peer", "Ratio")

    def add(self, work: str, our_seconds: float, peer: str, peer_seconds: float) -> None:
        ratio = peer_seconds / our_seconds
        if peer.startswith(CHARTED_PEERS):
            self.bars.append((f"{work}: {peer}".replace("`", ""), ratio))

        digits = 0 if ratio > 10 else 2
        print_row(work, format_seconds(our_seconds), f"{peer}, {format_seconds(peer_seconds)}", f"{ratio:.{digits}f}")


def write_chart(path: Path, bars: list[tuple[str, float]]) -> None:
    """Writes a bar for each title and ratio, with 100 pixels for a factor of ten."""
    row_height = 24
    rows = []
    for index, (title, ratio) in enumerate(bars):
        top = 36 + row_height * index
        length = 100 * math.log10(max(ratio, 1))
        rows.append(
            f"<text x='340' y='{top + 13}' text-anchor='end'>{title}</text>"
            f"<rect x='350' y='{top}' width='{length:.0f}' height='17' fill='#0072b2'/>"
            f"<text x='{356 + length:.0f}' y='{top + 13}'>{ratio:.0f} x</text>\n"
        )

    height = 44 + row_height * len(rows)
    path.write_text(
        f"<svg xmlns='http://www.w3.org/2000/svg' width='720' height='{height}' font-family='sans-serif' "
        "font-size='13'><rect width='100%' height='100%' fill='white'/>\n<text x='20' y='22' font-weight='bold'>"
        f"Times as fast as the peer, on a logarithmic scale (simulated scans)</text>\n{''.join(rows)}</svg>\n"
    )


def simulate(folder: Path, count: int, *flags: object) -> list[Path]:
    """Returns the files of simulated scans. They are on the disk, so that writing them back disturbs no timing."""
    output_of(PROGRAM, "simulate", "--scans", count, "-o", folder, *ON_CPU, *flags)
    os.sync()
    return sorted(folder.glob("*.pcd"))


def run_map(scans: list[Path], file: Path, resolution: float, *flags: object, repeats: int = 2) -> MapRun:
    """Keeps the best time. GNU time measures the memory, since a child of this process would inherit its peak."""
    command = [PROGRAM, "map", *scans, "--resolution", resolution, "-o", file, *ON_CPU, "--json", *flags]
    peak_file = file.with_suffix(".rss")

    best = math.inf
    for _ in range(1 if IS_QUICK else repeats):
        began = time.perf_counter()
        answer = json.loads(output_of("/usr/bin/time", "-f", "%M", "-o", peak_file, *command))
        best = min(best, time.perf_counter() - began)

    peak_kibibytes = int(peak_file.read_text())
    return MapRun(file, best / len(scans), peak_kibibytes * 1024e-6, answer["digest"])


def run_bench(name: str, *arguments: object) -> Figures:
    """Runs a benchmark in C. Its figures are its last line, since OctoMap prints lines of its own."""
    command = [BUILD / f"bench/bench_{name}", *arguments]
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def evenly_spaced(scans: list[Path], count: int) -> list[Path]:
    return [scans[(2 * i + 1) * len(scans) // (2 * count)] for i in range(count)]


def octomap_seconds(scans: list[Path], max_range: float, discretizes: bool) -> float:
    return run_bench("octomap", COARSE, int(discretizes), max_range, *scans)["seconds"]


def dufomap_seconds(scans: list[Path], resolution: float) -> float:
    command = sys.executable, "-B", Path(__file__).with_name("dufomap_peer.py"), resolution, THREADS
    output = output_of(*command, *evenly_spaced(scans, 2 if IS_QUICK else 7))
    return float(output.split()[-1])


def convert_to_octomap(file: Path) -> Path:
    converted = file.with_suffix(".ot")
    output_of(PROGRAM, "convert", file, "-o", converted, *ON_CPU)
    return converted


def bench_coarse_mapping(table: PeerTable, folder: Path, scans: list[Path]) -> MapRun:
    def run_ours() -> MapRun:
        return run_map(scans, folder / "coarse.h5", COARSE, *LIDAR, repeats=1)

    # Ours is over in a second or two, so it runs before and after each of the peer's long runs.
    few_scans = evenly_spaced(scans, 2 if IS_QUICK else 4)
    our_runs = [run_ours()]
    octomap = math.inf
    for discretizes in (False, True):
        octomap = min(octomap, octomap_seconds(few_scans, LIDAR_RANGE, discretizes))
        our_runs.append(run_ours())
    print("Each turn at 10 cm:", *(format_seconds(run.seconds) for run in our_runs), file=sys.stderr)

    best = min(our_runs, key=lambda run: run.seconds)
    table.add("Lidar frame at 10 cm", best.seconds, "OctoMap", octomap)
    table.add("Lidar frame at 10 cm", best.seconds, "dufomap", dufomap_seconds(scans, COARSE))

    by_rays = run_map(scans[::4], folder / "rays.h5", COARSE, *LIDAR, "--clearing", "rays")
    table.add("Lidar frame, `--clearing rays`", by_rays.seconds, "OctoMap", octomap)
    return best


def bench_fine_mapping(table: PeerTable, folder: Path, scans: list[Path]) -> MapRun:
    fine = run_map(scans, folder / "fine.h5", FINE, *LIDAR)
    table.add("Lidar frame at 5 cm", fine.seconds, "dufomap", dufomap_seconds(scans, FINE))
    return fine


def bench_tripod_mapping(table: PeerTable, folder: Path) -> None:
    scans = simulate(folder / "tripod", 12, *TRIPOD)
    ours = run_map(scans, folder / "tripod.h5", COARSE, *TRIPOD)
    table.add("Tripod scan at 10 cm", ours.seconds, "OctoMap", octomap_seconds(scans[3::5], TRIPOD_RANGE, True))


def bench_rays(table: PeerTable, file: Path) -> None:
    rates = run_bench("rays", file, convert_to_octomap(file))
    table.add("First-hit ray", 1 / rates["first_hit"], "OctoMap", 1 / rates["octomap_first_hit"])
    table.add("Gain ray", 1 / rates["gain"], "OctoMap", 1 / rates["octomap_gain"])
    table.add("First-hit ray", 1 / rates["first_hit"], "Embree", 1 / rates["embree"])


def bench_whole_maps(table: PeerTable, folder: Path, model: MapRun, changed_scans: list[Path]) -> Figures:
    """Maps the changed hall, and compares, saves and loads that map. Returns the figures of bench_maps."""
    later = run_map(changed_scans, folder / "later.h5", FINE, *LIDAR, repeats=1)
    voxels = math.prod(USUAL_HALL) / FINE**3
    figures = run_bench("maps", model.file, later.file, voxels, changed_scans[1], convert_to_octomap(later.file))
    if not IS_QUICK:
        assert figures["clusters"] == 2 * CHANGES, "the changes were not found"

    saving = f"Saving that map, {figures['bytes'] / 1e6:.1f} MB"
    table.add("Comparing two halls at 5 cm", figures["compare"], "memcpy", figures["memcpy"])
    table.add(saving, figures["save"], f"OctoMap, {figures['peer_bytes'] / 1e6:.0f} MB", figures["peer_save"])
    table.add("Loading it", figures["load"], "OctoMap", figures["peer_load"])
    return figures


def replay_seconds(folder: Path, scans: list[Path], digest: str) -> float:
    """Returns the seconds for each scan that is sent to a server without pause. Its map must have this digest."""
    with server_in(PROGRAM, folder, "--resolution", COARSE) as (endpoint, _), hallmap.Client(endpoint) as client:
        began = time.perf_counter()
        output_of(PROGRAM, "replay", *scans, *LIDAR, "--pace", 0, "--server", endpoint, *ON_CPU)
        seconds = time.perf_counter() - began

        assert client.request("status")["digest"] == digest
    return seconds / len(scans)


def paced_latencies(folder: Path, scans: list[Path], period: float) -> list[float]:
    """Sends a server one scan a period. Returns the seconds from when each was due to its acknowledgement."""
    frames = [read_scan(path) for path in scans]
    latencies = []
    with (
        server_in(PROGRAM, folder, "--resolution", COARSE) as (endpoint, _),
        hallmap.Client(endpoint, robot="r") as client,
    ):
        began = time.perf_counter()
        for step, frame in enumerate(frames):
            due = began + step * period
            time.sleep(max(due - time.perf_counter(), 0))
            client.send_scan(*frame, sensor="ouster-os0")
            latencies.append(time.perf_counter() - due)
    return latencies


def bench_server(table: PeerTable, folder: Path, scans: list[Path]) -> None:
    # `map` and the server take turns, so that both meet the machine in the same state.
    best_offline = best_served = math.inf
    for _ in range(1 if IS_QUICK else 4):
        os.sync()
        offline = run_map(scans, folder / "alone.h5", COARSE, *LIDAR, repeats=1)
        best_offline = min(best_offline, offline.seconds)
        best_served = min(best_served, replay_seconds(folder, scans, offline.digest))
    table.add("Lidar frame through the server", best_served, "`map`", best_offline)

    latencies = paced_latencies(folder, scans, 2 * best_served)
    table.add("Its acknowledgement at half load, p99", float(np.percentile(latencies, 99)), "a frame", best_served)


def format_stage(figures: Figures, stage: str) -> str:
    """A stage's time, and in brackets its ratio to a memcpy of the stage's bytes."""
    return f"{format_seconds(figures[stage])} ({figures[stage] / figures[f'{stage}_limit']:.1f} x)"


def print_stages_table(scans: list[Path]) -> None:
    print()
    print_heading("Back end", "Threads", "A frame", *(stage.capitalize() for stage in STAGES))

    digests = set()
    for name, instructions in BACK_ENDS.items():
        thread_counts = [THREADS]
        if name != "cuda" and THREADS > 1:
            thread_counts.append(1)

        for threads in thread_counts:
            figures = run_bench("stages", COARSE, threads, instructions, *scans)
            if "unavailable" in figures:
                continue

            digests.add(figures["digest"])
            total = sum(figures[stage] for stage in STAGES)
            print_row(name, threads, format_seconds(total), *(format_stage(figures, stage) for stage in STAGES))

    assert len(digests) == 1, "the back ends differ"


def seconds_in_quarters(scans: list[Path], file: Path, resolution: float) -> float:
    """Returns the seconds for a frame where the map is begun anew for each quarter of the drive."""
    quarters = np.array_split(np.array(scans), 4)
    runs = [run_map(list(quarter), file, resolution, *LIDAR, repeats=1) for quarter in quarters]
    return float(np.mean([run.seconds for run in runs]))


def print_hall_row(size: Size, resolution: float, run: MapRun, in_quarters: float, figures: Figures) -> None:
    """Times `next` on the run's map, and prints it with the other figures of a hall."""
    began = time.perf_counter()
    output_of(PROGRAM, "next", run.file, *TRIPOD, *ON_CPU)
    next_seconds = time.perf_counter() - began

    times = map(format_seconds, (run.seconds, in_quarters, figures["compare"], figures["again"], next_seconds))
    print_row(" x ".join(map(str, size)), resolution, size[0] * size[1], f"{run.megabytes:.0f} MB", *times)


def delete_files(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)


def bench_other_hall(size: Size, resolution: float, count: int) -> None:
    """Maps two drives of so many scans, with two changes between them. One drive at a time is on the disk."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        hall = "--size", ",".join(map(str, size))

        scans = simulate(folder / "scans", count, *hall, "--round", 1, "--changes", 0)
        first = run_map(scans, folder / "1.h5", resolution, *LIDAR, repeats=1)
        delete_files(scans)

        scans = simulate(folder / "scans", count, *hall, "--round", 2, "--changes", 2)
        second = run_map(scans, folder / "2.h5", resolution, *LIDAR, repeats=1)
        in_quarters = seconds_in_quarters(scans, folder / "part.h5", resolution)
        one_more_scan = scans[count // 2].rename(folder / "more.pcd")
        delete_files(scans)

        # This table does not show the memcpy, so it is kept small.
        copied_bytes = min(math.prod(size) / resolution**3, 1e8)
        figures = run_bench("maps", first.file, second.file, copied_bytes, one_more_scan)
        print_hall_row(size, resolution, first, in_quarters, figures)


def print_halls_table(folder: Path, scans: list[Path], fine: MapRun, figures: Figures) -> None:
    """The arguments are the drive through the usual hall, its map, and the figures of bench_maps for that."""
    sizes = "Hall [m]", "Voxel [m]", "Floor [m²]", "Peak memory"
    print()
    print_heading(*sizes, "A frame", "In quarters", "Comparing", "After one scan", "`next`")

    print_hall_row(USUAL_HALL, FINE, fine, seconds_in_quarters(scans, folder / "part.h5", FINE), figures)
    if not IS_QUICK:
        bench_other_hall((200, 100, 12), FINE, 800)
        bench_other_hall((15, 12, 10), 0.02, 40)


def main(folder: Path) -> None:
    os.environ["GLOG_minloglevel"] = "2"  # dufomap then logs only errors
    count = 5 if IS_QUICK else 200
    rays = ("--rays", "256,64") if IS_QUICK else ()
    scans = simulate(folder / "first", count, *rays)

    table = PeerTable()
    coarse = bench_coarse_mapping(table, folder, scans)
    fine = bench_fine_mapping(table, folder, scans)
    if not IS_QUICK:
        bench_tripod_mapping(table, folder)
    bench_server(table, folder, scans)

    changed_scans = simulate(folder / "second", count, "--round", 2, "--changes", CHANGES, *rays)
    if not IS_QUICK:
        bench_rays(table, coarse.file)
    figures = bench_whole_maps(table, folder, fine, changed_scans)
    write_chart(BUILD / "speed.svg", table.bars)

    print_stages_table(scans)
    print_halls_table(folder, scans, fine, figures)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
