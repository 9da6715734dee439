"""commands.py PROGRAM STRIDE: fails every STRIDE-th allocation of each command in turn, by its call stack.

A command must then either give its usual answer or end with an error. It may never crash, or answer differently.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PROGRAM, STRIDE = Path(sys.argv[1]).resolve(), int(sys.argv[2])
HALL = "--size 14,8,4 --sensor blk360 --rays 240,100 --scans 2"
COMMANDS = [
    f"simulate {HALL} -o OUT",
    "info before/000000.pcd",
    "info before.h5",
    "map before --sensor blk360 -o OUT.h5",
    "map before --refine-poses --write-poses OUT.csv -o OUT.h5",
    "convert before.h5 -o OUT.bt",
    "convert before/000000.pcd -o OUT.ply",
    "compare before.h5 after.h5",
    "compare before after --resolution 0.1",
    "report after.h5 --model before.h5 -o OUT.html",
    "register before after/000000.pcd",
    "next after.h5",
    "similarity before.h5 after.h5",
    "compare before.h5 after.h5 -o OUT.png",
    "info layout.csv",
    "inspect layout.csv before",
    "plan layout.csv --start 2,2,1 --count 2 --candidates 20 --resolution 0.2 -o OUT.png",
    "route grid.map tasks.json",
    "grasp block.xyz --count 2",
]


def run(command, folder, output, stack=None):
    words = command.replace("OUT", output).split()
    environment = os.environ | ({} if stack is None else {"FAIL_ALLOCATION": str(stack)})
    return subprocess.run(
        [PROGRAM, *words, "--json", "--threads", "1", "--backend", "cpu"],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )


def answer_of(done, folder, output):
    """The JSON without its times, which differ from run to run, and the files whose bytes never do."""

    def keep(pairs):
        return {key: value for key, value in pairs if "seconds" not in key and not key.endswith("_ms")}

    files = [path.read_bytes() for path in sorted(folder.glob(f"{output}.*")) if path.suffix in (".png", ".ply", ".bt")]
    return json.loads(done.stdout.replace(output, "OUT"), object_pairs_hook=keep), files


def faults_of(command, folder, name):
    usual = run(command, folder, f"{name}_usual")
    if usual.returncode != 0:
        return [f"{command}: {usual.stderr}"]

    expected = answer_of(usual, folder, f"{name}_usual")
    faults, refusals = [], 0
    for stack in itertools.count(0, STRIDE):
        output = f"{name}_{stack}"
        done = run(command, folder, output, stack)
        if done.returncode in (1, 2) and "memory" in done.stderr and "Sanitizer" not in done.stderr:
            refusals += 1
        elif done.returncode != 0 or answer_of(done, folder, output) != expected:
            faults.append(f"{command}: stack {stack} gave status {done.returncode} and {done.stderr[-1500:]!r}")
        elif "made to fail" not in done.stderr:
            break

    print(f"{command}: {refusals} refusals", flush=True)
    return faults if refusals > 0 else [f"{command}: no allocation failed"]


def write_inputs(folder):
    robots = [{"from": [0, 0], "to": [3, 0]}, {"from": [3, 0], "to": [0, 0]}]
    (folder / "tasks.json").write_text(json.dumps({"robots": robots}))
    (folder / "grid.map").write_text("type octile\nheight 2\nwidth 4\nmap\n....\n@.@@\n")

    quads = "f 1 2 4 3\nf 5 7 8 6\nf 1 5 6 2\nf 3 4 8 7\nf 1 3 7 5\nf 2 6 8 4\n"
    for name, (x, y, z) in {"hall": (14, 8, 4), "cabinet": (0.8, 0.6, 1.8)}.items():
        corners = itertools.product((0, x), (0, y), (0, z))
        (folder / f"{name}.obj").write_text("".join("v {} {} {}\n".format(*corner) for corner in corners) + quads)
    (folder / "layout.csv").write_text(
        "Node name,X [m],Y [m],Z [m],RX [rad],RY [rad],RZ [rad],Filename\n"
        "hall,0,0,0,0,0,0,hall\ncabinet,8,5,0,0,0,0,cabinet\n"
    )

    cube = itertools.product(range(21), repeat=3)
    faces = [point for point in cube if 0 in point or 20 in point]
    (folder / "block.xyz").write_text("".join(f"{x / 500} {y / 500} {z / 500}\n" for x, y, z in faces))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder)
        for name, flags in (("before", ""), ("after", "--round 2 --changes 1")):
            for command in (f"simulate {HALL} {flags} -o OUT", "map OUT --sensor blk360 -o OUT.h5"):
                run(command, folder, name).check_returncode()

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            results = pool.map(lambda pair: faults_of(pair[1], folder, f"out{pair[0]}"), enumerate(COMMANDS))
            faults = [fault for result in results for fault in result]

    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
