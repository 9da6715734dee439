"""fleet.py HALLMAP [SECONDS] [--soak]: simulated robots against a real server on loopback.

Without --soak: 1 to 20 robots send lidar frames, first as fast as they are acknowledged and then at half of that rate,
while a crate comes and goes. With it: five robots at 10 Hz and clients that come and go, with the server's memory each
minute.
"""

import itertools
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import hallmap
import numpy as np
from timing import Scan, output_of, print_heading, print_row, read_scans, server_in

PROGRAM = sys.argv[1]
SECONDS = float(sys.argv[2]) if len(sys.argv) > 2 else 6
IS_SOAK = "--soak" in sys.argv
# A run of a second shows only that the benchmark works, so it has few scans and one size of fleet.
IS_QUICK = SECONDS <= 1

# No client gives up, however far the server falls behind.
TIMEOUT_SECONDS = 300

SOAK_ROBOTS = 5
SOAK_PERIOD_SECONDS = 0.1
# In a soak the hall changes back and forth after this many scans, which is once a minute.
SOAK_SCANS_PER_CHANGE = 3000
VISITOR_OPS = ("status", "compare", "findings", "region", "metrics")
VISITOR_PAUSE_SECONDS = 0.5

# Gives the scan with this number, counted over the whole fleet.
ScanSource = Callable[[int], Scan]


def simulate_round(folder: Path, *flags: object) -> list[Scan]:
    small_hall = ["--size", "14,8,4", "--rays", "192,32"] if IS_SOAK else []
    output_of(PROGRAM, "simulate", "--scans", 6 if IS_QUICK else 60, "-o", folder, *small_hall, *flags)
    return read_scans(folder)


def serving(folder: Path) -> AbstractContextManager[tuple[str, int]]:
    """A server that compares with the folder's model, and confirms findings at once."""
    flags = "--events", "tcp://127.0.0.1:*", "--model", folder / "model.h5", "--confirm-seconds", 0
    limits = "--journal-mb", 200 if IS_SOAK else 1000, "--snapshot-minutes", 1, "--keep-snapshots", 3
    return server_in(PROGRAM, folder, *flags, *limits)


def run_fleet(endpoint: str, robots: int, period: float, scan_at: ScanSource) -> list[float]:
    """Lets each robot send a scan once a period, or without pause for a period of 0. Returns the scans' latencies.

    Each scan carries the time at which it was due, so waiting to send counts too.
    """
    began = time.time()
    latencies = []

    def drive(robot: int) -> None:
        with hallmap.Client(endpoint, robot=f"r{robot}", timeout=TIMEOUT_SECONDS) as client:
            for step in itertools.count():
                due = began + (step + robot / robots) * period if period else time.time()
                if due > began + SECONDS:
                    return

                time.sleep(max(due - time.time(), 0))
                client.send_scan(*scan_at(step * robots + robot), sensor="ouster-os0", time=due)
                latencies.append(time.time() - due)

    threads = [threading.Thread(target=drive, args=(robot,)) for robot in range(robots)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return latencies


def record_finding_delays(endpoint: str, delays: list[float], stop: threading.Event) -> None:
    """Appends the seconds from the scan that last saw a finding to the event that confirms it."""
    with hallmap.Client(endpoint) as client, hallmap.Events(client) as events:
        while not stop.is_set():
            event = events.next(timeout=0.2) or {}
            finding = event.get("finding", {})
            if finding.get("state") == "confirmed":
                delays.append(time.time() - finding["last_seen"])


def resident_megabytes(process_id: int) -> float:
    kilobytes = Path(f"/proc/{process_id}/status").read_text().split("VmRSS:")[1].split()[0]
    return int(kilobytes) / 1000


def send_visitors(endpoint: str, process_id: int, stop: threading.Event) -> None:
    """Connects one client after another, each for one request, and prints the server's memory once a minute."""
    began = time.time()
    minute = 0
    for visitors, op in enumerate(itertools.cycle(VISITOR_OPS)):
        with hallmap.Client(endpoint, timeout=TIMEOUT_SECONDS) as client, hallmap.Events(client):
            client.request(op)

        if time.time() - began >= 60 * minute:
            print(f"minute {minute}: {resident_megabytes(process_id):.1f} MB, {visitors} visitors", flush=True)
            minute += 1
        if stop.wait(VISITOR_PAUSE_SECONDS):
            return


@contextmanager
def in_background(work: Callable[..., None], *arguments: object) -> Iterator[None]:
    """Runs the work on a thread. After the arguments it gets an event that tells it to stop."""
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(*arguments, stop))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def check_scan_count(endpoint: str, count: int) -> None:
    with hallmap.Client(endpoint) as client:
        assert client.request("status")["scans"] == count


def format_percentiles(seconds: list[float]) -> str:
    """The p50 and the p99 in milliseconds, as two cells of a table."""
    return " | ".join(f"{1000 * value:.0f}" for value in np.percentile(seconds or [np.nan], (50, 99)))


def soak(folder: Path, before: list[Scan], after: list[Scan]) -> None:
    def scan_at(index: int) -> Scan:
        scans = before if index // SOAK_SCANS_PER_CHANGE % 2 else after
        return scans[index % len(scans)]

    with serving(folder) as (endpoint, process_id), in_background(send_visitors, endpoint, process_id):
        latencies = run_fleet(endpoint, SOAK_ROBOTS, SOAK_PERIOD_SECONDS, scan_at)
        check_scan_count(endpoint, len(latencies))
    print(f"{len(latencies)} scans sent, and all are in the map; p50 | p99 [ms]: {format_percentiles(latencies)}")


def measure_fleet(folder: Path, robots: int, scans: list[Scan]) -> None:
    """Prints a fleet's row: its highest rate of scans, and the latencies at half of that rate on a new server."""

    def scan_at(index: int) -> Scan:
        return scans[index % len(scans)]

    with serving(folder) as (endpoint, _):
        began = time.time()
        sent = len(run_fleet(endpoint, robots, 0, scan_at))
        rate = sent / (time.time() - began)
        check_scan_count(endpoint, sent)

    delays: list[float] = []
    with serving(folder) as (endpoint, _), in_background(record_finding_delays, endpoint, delays):
        latencies = run_fleet(endpoint, robots, 2 * robots / rate, scan_at)

    print_row(robots, f"{rate:.1f}", format_percentiles(latencies), format_percentiles(delays), len(delays))


def main(folder: Path) -> None:
    before = simulate_round(folder / "before")
    after = simulate_round(folder / "after", "--changes", 4 if IS_SOAK else 40, "--round", 2)
    output_of(PROGRAM, "map", folder / "before", "--sensor", "ouster-os0", "-o", folder / "model.h5")
    if IS_SOAK:
        soak(folder, before, after)
        return

    print_heading(
        "Robots", "Scans a second", "Acknowledged at half that, p50 [ms]", "p99", "Finding, p50 [ms]", "p99", "Findings"
    )
    fleet_sizes = (2,) if IS_QUICK else (1, 2, 5, 10, 20)
    for robots in fleet_sizes:
        measure_fleet(folder, robots, after)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
