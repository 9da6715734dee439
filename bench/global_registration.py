"""Registration with no guess, against KISS-Matcher followed by small_gicp, on the garage and on simulated halls.

The methods take turns on each case. They start from points in memory, so their times include thinning and normals.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from registration_cases import GARAGE, HALLS, Case, read_cases, write_cases
from timing import THREADS, Scan, align_in_memory, pose_from_quaternion, print_heading, print_row, read_scans

# A pose is right if it puts each of the source's sensors this near to its true pose.
MAX_SHIFT = 0.1
MAX_DEGREES = 1

# The peer is tried at each of these voxels. A hall's survey has so much surface that 0.2 m takes it several seconds.
PEER_VOXELS = {GARAGE: (0.2, 0.3, 0.5), HALLS: (0.3, 0.5)}
# KISS-Matcher's own examples take a result with fewer final inliers for a failure.
PEER_MIN_INLIERS = 5
# small_gicp refines the peer's pose on clouds thinned to this voxel, which is its default.
REFINEMENT_VOXEL = 0.25

VERDICTS = ("right", "wrong", "refused")
HALLMAP = "hallmap"


@dataclass
class Answer:
    seconds: float
    target_from_source: np.ndarray | None  # None for a refusal
    remark: str = ""


@dataclass
class Outcome:
    case: Case
    method: str
    verdict: str
    seconds: float


def register_with_command(build: Path, target: Path, source: Path) -> Answer:
    """The time is the whole process's, and so includes reading the files."""
    words = [build / "hallmap", "register", target, source, "--backend", "cpu", "--json"]
    began = time.perf_counter()
    done = subprocess.run(words, capture_output=True, text=True)
    seconds = time.perf_counter() - began

    if done.returncode == 1:
        return Answer(seconds, None, " ".join((done.stderr or done.stdout).split()))
    done.check_returncode()

    answer = json.loads(done.stdout)
    pose = answer["pose"]
    figures = [f"{name} {value:.3g}" for name, value in answer.items() if isinstance(value, float)]
    quaternion = [pose["orientation"][name] for name in "wxyz"]
    return Answer(seconds, pose_from_quaternion(pose["position"], quaternion), ", ".join(figures))


def centred_cloud(scans: list[Scan]) -> tuple[np.ndarray, np.ndarray]:
    """Joins the scans about the mean of their sensors' positions, since the peer turns its normals to the origin.

    Returns the points, and the pose that takes them back to the scans' frame.
    """
    frame_from_cloud = np.eye(4)
    frame_from_cloud[:3, 3] = np.mean([pose[:3, 3] for _, pose in scans], axis=0)
    parts = [points @ pose[:3, :3].T + pose[:3, 3] - frame_from_cloud[:3, 3] for points, pose in scans]
    return np.concatenate(parts), frame_from_cloud


def register_with_peer(target_scans: list[Scan], source_scans: list[Scan], voxel: float) -> Answer:
    # They are imported here, so that --only-hallmap needs neither.
    import kiss_matcher
    import small_gicp

    target, target_frame = centred_cloud(target_scans)
    source, source_frame = centred_cloud(source_scans)

    # These two calls do the work of `estimate`, whose binding is slow to convert the points one by one.
    began = time.perf_counter()
    matcher = kiss_matcher.KISSMatcher(kiss_matcher.KISSMatcherConfig(voxel))
    matches = matcher.match(source.T, target.T)
    solution = matcher.solve(*(np.array(points, float).reshape(-1, 3).T for points in matches))

    inliers = matcher.get_num_final_inliers()
    if not solution.valid or inliers < PEER_MIN_INLIERS:
        return Answer(time.perf_counter() - began, None, f"{inliers} inliers")

    guess = np.eye(4)
    guess[:3, :3], guess[:3, 3] = solution.rotation, solution.translation
    refined = small_gicp.align(target, source, guess, downsampling_resolution=REFINEMENT_VOXEL, num_threads=THREADS)
    seconds = time.perf_counter() - began
    return Answer(seconds, target_frame @ refined.T_target_source @ np.linalg.inv(source_frame), f"{inliers} inliers")


def judge(case: Case, source_scans: list[Scan], answer: Answer) -> tuple[str, str]:
    """Returns one of VERDICTS, and the error in words."""
    if answer.target_from_source is None:
        return "refused", ""
    if case.target_from_source is None:
        return "wrong", ""

    truth = np.array(case.target_from_source)
    sensors = np.array([pose[:, 3] for _, pose in source_scans])
    shift = np.linalg.norm(sensors @ (answer.target_from_source - truth).T, axis=1).max()
    cosine = (np.trace(truth[:3, :3].T @ answer.target_from_source[:3, :3]) - 1) / 2
    degrees = np.degrees(np.arccos(np.clip(cosine, -1, 1)))

    is_right = shift <= MAX_SHIFT and degrees <= MAX_DEGREES
    return "right" if is_right else "wrong", f" by {shift:.3f} m and {degrees:.2f} degrees"


def play(case: Case, folder: Path, arguments: argparse.Namespace) -> list[Outcome]:
    target, source = folder / case.target, folder / case.source
    source_scans = read_scans(source)

    if arguments.only_hallmap:
        answers = {HALLMAP: register_with_command(arguments.build, target, source)}
    else:
        answers = {HALLMAP: Answer(*align_in_memory(arguments.build, target, source))}
        target_scans = read_scans(target)
        for voxel in PEER_VOXELS[case.scene]:
            answers[f"KISS-Matcher, {voxel} m"] = register_with_peer(target_scans, source_scans, voxel)

    outcomes = []
    for method, answer in answers.items():
        verdict, error = judge(case, source_scans, answer)
        outcomes.append(Outcome(case, method, verdict, answer.seconds))
        if arguments.verbose:
            result = f"{verdict}{error}, {answer.seconds:.2f} s; {answer.remark}"
            print(f"{case.target} {case.source}: {method}: {result}", file=sys.stderr, flush=True)
    return outcomes


def print_rows(kind: str, outcomes: list[Outcome]) -> None:
    for method in dict.fromkeys(outcome.method for outcome in outcomes):
        own = [outcome for outcome in outcomes if outcome.method == method]
        counts = Counter(outcome.verdict for outcome in own)
        seconds = np.median([outcome.seconds for outcome in own])
        print_row(kind, method, *(counts[verdict] for verdict in VERDICTS), f"{seconds:.2f}")


def main(arguments: argparse.Namespace, folder: Path) -> None:
    if not (folder / "cases.json").exists():
        write_cases(arguments.build / "hallmap", arguments.data, folder, arguments.quick)

    cases = [case for case in read_cases(folder) if arguments.match in f"{case.kind} {case.target} {case.source}"]
    outcomes = [outcome for case in cases for outcome in play(case, folder, arguments)]

    print_heading(f"No guess, {THREADS} threads", "Method", "Right", "Wrong", "Refused", "Median [s]")
    for scene in PEER_VOXELS:
        in_scene = [outcome for outcome in outcomes if outcome.case.scene == scene]
        for kind in dict.fromkeys(outcome.case.kind for outcome in in_scene):
            print_rows(kind, [outcome for outcome in in_scene if outcome.case.kind == kind])
        print_rows(f"{scene}: all", in_scene)

    if any(outcome.method == HALLMAP and outcome.verdict == "wrong" for outcome in outcomes):
        sys.exit("hallmap called a wrong pose right; --verbose shows which")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build folder")
    parser.add_argument("data", type=Path, help="the folder that holds garage/")
    parser.add_argument("--quick", action="store_true", help="two small halls and no garage")
    parser.add_argument("--cases", type=Path, help="keep the cases in this folder, or use those that are there")
    parser.add_argument("--only-hallmap", action="store_true", help="run `hallmap register` on the files, and no peer")
    parser.add_argument("--match", default="", help="only the cases with this text in their kind or their folders")
    parser.add_argument("--verbose", action="store_true", help="print each answer")
    return parser.parse_args()


if __name__ == "__main__":
    given = parse_arguments()
    with tempfile.TemporaryDirectory() as scratch:
        main(given, given.cases or Path(scratch))
