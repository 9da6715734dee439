"""fleet.py HALLMAP [SECONDS] [--soak]: simulated robots against a real server on loopback.

Without --soak: 1 to 20 robots send lidar frames, first as fast as they are acknowledged and then at half of that rate,
while a crate comes and goes. With it: five robots at 10 Hz and clients that come and go, with the server's memory each
minute.
"""

import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import hallmap
import numpy as np
from timing import output_of, read_scan, server_in

PROGRAM, SECONDS, SOAKS = sys.argv[1], float(sys.argv[2]) if len(sys.argv) > 2 else 6, "--soak" in sys.argv
Scan = tuple[np.ndarray, np.ndarray]


def round_of(folder: Path, *flags: object) -> list[Scan]:
    hall = ["--size", "14,8,4", "--rays", "192,32"] if SOAKS else []
    output_of(PROGRAM, "simulate", "--scans", 60 if SECONDS > 1 else 6, "-o", folder, *hall, *flags)
    return [read_scan(path) for path in sorted(folder.glob("*.pcd"))]


def serving(folder: Path) -> AbstractContextManager[tuple[str, int]]:
    flags = "--events", "tcp://127.0.0.1:*", "--model", folder / "model.h5", "--confirm-seconds", 0
    limits = "--journal-mb", 200 if SOAKS else 1000, "--snapshot-minutes", 1, "--keep-snapshots", 3
    return server_in(PROGRAM, folder, *flags, *limits)


def fleet(endpoint: str, robots: int, period: float, scan_at: Callable[[int], Scan], times: list[float]) -> None:
    """Each scan carries the time at which it was due, so waiting to send counts too."""
    began = time.time()

    def drive(robot: int) -> None:
        with hallmap.Client(endpoint, robot=f"r{robot}", timeout=300) as client:
            for step in range(10**9):
                due = began + (step + robot / robots) * period if period else time.time()
                if due > began + SECONDS:
                    return
                time.sleep(max(due - time.time(), 0))
                client.send_scan(*scan_at(step * robots + robot), sensor="ouster-os0", time=due)
                times.append(time.time() - due)

    threads = [threading.Thread(target=drive, args=(robot,)) for robot in range(robots)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def watch(endpoint: str, delays: list[float], stop: threading.Event) -> None:
    with hallmap.Client(endpoint) as client, hallmap.Events(client) as events:
        while not stop.is_set():
            finding = (events.next(0.2) or {}).get("finding", {})
            if finding.get("state") == "confirmed":
                delays.append(time.time() - finding["last_seen"])


def visit(endpoint: str, process: int, stop: threading.Event) -> None:
    began, minute = time.time(), 0
    for count in range(10**9):
        with hallmap.Client(endpoint, timeout=300) as client, hallmap.Events(client):
            client.request(("status", "compare", "findings", "region", "metrics")[count % 5])
        if time.time() - began >= 60 * minute:
            kilobytes = Path(f"/proc/{process}/status").read_text().split("VmRSS:")[1].split()[0]
            print(f"minute {minute}: {int(kilobytes) / 1000:.1f} MB, {count} visitors", flush=True)
            minute += 1
        if stop.wait(0.5):
            return


@contextmanager
def beside(work: Callable[..., None], *arguments: object) -> Iterator[None]:
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(*arguments, stop))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def require_all(endpoint: str, count: int) -> None:
    with hallmap.Client(endpoint) as client:
        assert client.request("status")["scans"] == count


def percentiles(seconds: list[float]) -> str:
    return " | ".join(f"{1000 * value:.0f}" for value in np.percentile(seconds or [np.nan], (50, 99)))


def main(folder: Path) -> None:
    before, after = (
        round_of(folder / "before"),
        round_of(folder / "after", "--changes", 4 if SOAKS else 40, "--round", 2),
    )
    output_of(PROGRAM, "map", folder / "before", "--sensor", "ouster-os0", "-o", folder / "model.h5")

    def scan_at(index: int) -> Scan:
        return (before if SOAKS and index // 3000 % 2 else after)[index % len(after)]

    if SOAKS:
        times: list[float] = []
        with serving(folder) as (endpoint, process), beside(visit, endpoint, process):
            fleet(endpoint, 5, 0.1, scan_at, times)
            require_all(endpoint, len(times))
        print(f"{len(times)} scans sent, and all are in the map; p50 | p99 [ms]: {percentiles(times)}")
        return
    print(
        "| Robots | Scans a second | Acknowledged at half that, p50 [ms] | p99 | Finding, p50 [ms] | p99 | Findings |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for robots in (1, 2, 5, 10, 20) if SECONDS > 1 else (2,):
        flat_out, paced, delays = ([] for _ in range(3))
        with serving(folder) as (endpoint, _):
            began = time.time()
            fleet(endpoint, robots, 0, scan_at, flat_out)
            rate = len(flat_out) / (time.time() - began)
            require_all(endpoint, len(flat_out))
        with serving(folder) as (endpoint, _), beside(watch, endpoint, delays):
            fleet(endpoint, robots, 2 * robots / rate, scan_at, paced)
        print(f"| {robots} | {rate:.1f} | {percentiles(paced)} | {percentiles(delays)} | {len(delays)} |")


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
