"""fleet.py HALLMAP [SECONDS]: simulated robots against a real server on loopback.

1 to 20 robots send lidar frames, first as fast as they are acknowledged and then at half of that rate, while a crate
comes and goes.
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
# A run of a second shows only that the benchmark works, so it has few scans and one size of fleet.
IS_QUICK = SECONDS <= 1

# No client gives up, however far the server falls behind.
TIMEOUT_SECONDS = 300

# Gives the scan with this number, counted over the whole fleet.
ScanSource = Callable[[int], Scan]


def simulate_round(folder: Path, *flags: object) -> list[Scan]:
    output_of(PROGRAM, "simulate", "--scans", 6 if IS_QUICK else 60, "-o", folder, *flags)
    return read_scans(folder)


def serving(folder: Path) -> AbstractContextManager[tuple[str, int]]:
    """A server that compares with the folder's model, and confirms findings at once."""
    flags = "--events", "tcp://127.0.0.1:*", "--model", folder / "model.h5", "--confirm-seconds", 0
    limits = "--journal-mb", 1000, "--snapshot-minutes", 1, "--keep-snapshots", 3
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
    simulate_round(folder / "before")
    after = simulate_round(folder / "after", "--changes", 40, "--round", 2)
    output_of(PROGRAM, "map", folder / "before", "--sensor", "ouster-os0", "-o", folder / "model.h5")

    print_heading(
        "Robots", "Scans a second", "Acknowledged at half that, p50 [ms]", "p99", "Finding, p50 [ms]", "p99", "Findings"
    )
    fleet_sizes = (2,) if IS_QUICK else (1, 2, 5, 10, 20)
    for robots in fleet_sizes:
        measure_fleet(folder, robots, after)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
