"""The workloads on discrete designs: PAYNT's sketches and EvoChecker's templates."""

import os
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from .measure import Bench, Row, agree, duration, require

# PAYNT's own precision.
GAP = 1e-4

JAIR = "archive/jair24-synthesis"

# The distinct DTMC sketches of PAYNT's repository that it solves rightly within 40 s.
SKETCHES = [
    "archive/cav21-paynt/herman/custom",
    "dtmc/simon/herman/custom",
    "dtmc/maze/concise",
    "dtmc/grid/liveness",
    "dtmc/grid/safety",
    f"{JAIR}/grid",
    f"{JAIR}/grid-10-sl-4fsc",
    f"{JAIR}/maze",
    f"{JAIR}/pole",
    f"{JAIR}/pole-res",
    f"{JAIR}/case-studies/grid-meet-all-obs-2fsc",
    f"{JAIR}/case-studies/grid-meet-all-obs-3fsc",
    f"{JAIR}/case-studies/grid-meet-all-obs-sl-1fsc",
    f"{JAIR}/case-studies/grid-meet-sl-1fsc",
    f"{JAIR}/case-studies/grid-meet-sl-2fsc-res",
    f"{JAIR}/dec-pomdp/box-pushing-1fsc",
    f"{JAIR}/dec-pomdp/grid3x3-1fsc",
    f"{JAIR}/dec-pomdp/grid-meet-sl-1fsc-discount",
    f"{JAIR}/dec-pomdp/recycling-2fsc",
    f"{JAIR}/dec-pomdp/recycling-3fsc",
]

TEMPLATES = [("power.pm", "power.csl"), ("fxSmall.pm", "fxSmall.pctl")]


def sketches(bench: Bench) -> Iterator[Row]:
    """Proved optima of PAYNT's sketches. Its time leaves out Python's start; ours is the whole process."""
    if "PAYNT_DIR" not in os.environ:
        yield Row("PAYNT's sketches", "", "set PAYNT_DIR", None, "10x", None)
        return
    ratios = []
    for name in SKETCHES:
        folder = Path(os.environ["PAYNT_DIR"]).resolve() / "models" / name
        command: list[str | Path] = [sys.executable, Path(__file__).with_name("sketch_peer.py"), folder]
        reports = [bench.time_once(command, 0).report for _ in range(bench.runs)]
        peer, seconds = reports[-1], statistics.median(report["seconds"] for report in reports)
        # PAYNT calls a sketch infeasible if no design has a finite reward.
        has_objective = "=?" in (folder / "sketch.props").read_text(encoding="utf-8")
        code = 0 if has_objective or peer["feasible"] else 1
        ours = bench.refract("synth", folder / "sketch.templ", folder / "sketch.props", f"--prove={GAP}", code=code)
        require(name, ours.report["proved_gap"] == GAP if has_objective else ours.report["status"] != "not_found", ours)
        if has_objective:
            theirs = peer["optimum"] if peer["feasible"] else float("inf")
            agree(name, round(float(ours.report["objective"]), 6), theirs, 2 * GAP)
        ratios.append(seconds / ours.seconds)
        title = name.removeprefix("archive/").removeprefix("jair24-synthesis/").removeprefix("case-studies/")
        yield Row(title, ours, f"PAYNT: {duration(seconds)}", ratios[-1], "1x", ratios[-1] >= 1)
    mean = statistics.geometric_mean(ratios)
    yield Row("Geometric mean", "", "", mean, "10x", mean >= 10)


def fronts(bench: Bench) -> Iterator[Row]:
    """Hypervolume of fronts of 100 points, against NSGA-II with ten times the evaluations. Each run has its own seed."""
    # Imported here, since only this group needs NumPy.
    from . import nsga

    for names in TEMPLATES:
        files = [bench.models / "sketches" / name for name in names]
        found = []
        for seed in range(1, bench.runs + 1):
            report = bench.time_once([bench.binary, "pareto", *files, f"--seed={seed}", "--json"], 0).report
            signs = [-1 if own["direction"] == "maximize" else 1 for own in report["objectives"]]
            points = [zip(signs, point["objectives"], strict=True) for point in report["front"]]
            found.append([[sign * value for sign, value in point] for point in points])
            found.append(nsga.front(bench.binary, files, signs, 10 * report["evaluations"], seed))
        volumes = nsga.hypervolumes(found)
        ours, theirs = volumes[0::2], volumes[1::2]
        shown = [", ".join(f"{volume:.4f}" for volume in own) for own in (ours, theirs)]
        is_met = statistics.median(ours) >= statistics.median(theirs)
        title = f"{names[0]}, {report['evaluations']} evaluations"
        yield Row(title, shown[0], f"NSGA-II: {shown[1]}", None, "no less", is_met)
