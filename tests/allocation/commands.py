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
HALL = "--size 12,8,3 --sensor blk360 --rays 240,100 --scans 2"
COMMANDS = [
    f"simulate {HALL} -o OUT",
    "info before/000.pcd",
    "info before.h5",
    "map before --sensor blk360 -o OUT.h5",
    "convert before.h5 -o OUT.bt",
    "convert before/000.pcd -o OUT.ply",
    "compare before.h5 after.h5",
    "compare before after --resolution 0.1",
    "report after.h5 --model before.h5 -o OUT.html",
    "register after/000.pcd before.h5",
    "next after.h5",
    "similarity before.h5 after.h5",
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


def answer_of(done, output):
    """Without the times, which differ from run to run."""

    def keep(pairs):
        return {key: value for key, value in pairs if "seconds" not in key and not key.endswith("_ms")}

    return json.loads(done.stdout.replace(output, "OUT"), object_pairs_hook=keep)


def faults_of(command, folder, name):
    usual = run(command, folder, f"{name}_usual")
    if usual.returncode != 0:
        return [f"{command}: {usual.stderr}"]

    faults, refusals = [], 0
    for stack in itertools.count(0, STRIDE):
        output = f"{name}_{stack}"
        done = run(command, folder, output, stack)
        if done.returncode in (1, 2) and "memory" in done.stderr and "Sanitizer" not in done.stderr:
            refusals += 1
        elif done.returncode != 0 or answer_of(done, output) != answer_of(usual, f"{name}_usual"):
            faults.append(f"{command}: stack {stack} gave status {done.returncode} and {done.stderr[-1500:]!r}")
        elif "made to fail" not in done.stderr:
            break

    print(f"{command}: {refusals} refusals", flush=True)
    return faults if refusals > 0 else [f"{command}: no allocation failed"]


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, flags in (("before", ""), ("after", "--round 2 --changes 1")):
            for command in (f"simulate {HALL} {flags} -o OUT", "map OUT --sensor blk360 -o OUT.h5"):
                run(command, folder, name).check_returncode()

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            results = pool.map(lambda pair: faults_of(pair[1], folder, f"out{pair[0]}"), enumerate(COMMANDS))
            faults = [fault for result in results for fault in result]

    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
