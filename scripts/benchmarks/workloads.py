"""The workloads and their targets. Each group yields the rows of one table."""

import re
import statistics
from collections.abc import Callable, Iterator

from .designs import fronts, sketches
from .measure import ROOT, Argument, Bench, Row, Timing, agree, duration, require

BRP, BRP_SIZE, BRP_GOAL = "prism-benchmarks/brp_repair.nm", "N=1000,MAX=3", "P>=0.9 [ F srep=3 ]"
NAND, NAND_PATH = "qvbs/dtmc/nand/nand.prism", "[ F s=4 & z/N<0.1 ]"
CROWDS, CLUSTER = "qvbs/dtmc/crowds/crowds.prism", "qvbs/ctmc/cluster/cluster.prism"

CHECKS = [
    ("brp", BRP, BRP_SIZE, "Pmin=? [ F srep=3 ]"),
    ("nand", NAND, "N=40,K=1", f"P=? {NAND_PATH}"),
    ("crowds", CROWDS, "TotalRuns=5,CrowdSize=20", "P=? [ F observe0>1 ]"),
    ("csma 3-4", "qvbs/mdp/csma/csma.3-4.prism", "", 'R{"time"}max=? [ F "all_delivered" ]'),
    ("wlan 5", "qvbs/mdp/wlan/wlan.5.prism", "COL=0", 'R{"time"}max=? [ F s1=12 & s2=12 ]'),
    ("consensus 4", "qvbs/mdp/consensus/consensus.4.prism", "K=4", 'R{"steps"}max=? [ F "finished" ]'),
    ("cluster, transient", CLUSTER, "N=64", 'P=? [ F<=200 !"minimum" ]'),
    ("cluster, long-run", CLUSTER, "N=64", 'S=? [ "premium" ]'),
]

ZEROCONF = "qvbs/mdp/zeroconf/zeroconf.prism"
VALUATIONS = [
    ("brp", BRP, BRP_SIZE, "Pmin=? [ F srep=3 ]", {"pK": (0.9, 0.99), "pL": (0.9, 0.99)}, 50),
    ("nand", NAND, "N=40,K=1", f"P=? {NAND_PATH}", {"perr": (0.01, 0.1), "prob1": (0.8, 0.98)}, 50),
    ("crowds", CROWDS, "TotalRuns=5,CrowdSize=15", "P=? [ F observe0>1 ]", {"PF": (0.6, 0.9), "badC": (0.1, 0.4)}, 20),
    ("zeroconf", ZEROCONF, "N=1000,K=4,reset=false", "Pmax=? [ F l=4 & ip=1 ]", {"loss": (0.1, 0.5)}, 20),
]


def titled(name: str, constants: str) -> str:
    return f"{name} `{constants}`" if constants else name


def against(name: str, ours: Timing, tool: str, peer: Timing | None, times: float) -> Row:
    if peer is None:
        return Row(name, ours, "set PRISM_DIR", None, f"{times}x", None)
    ratio = peer.seconds / ours.seconds
    return Row(name, ours, f"{tool}: {peer}", ratio, f"{times}x", ratio >= times)


def checks(bench: Bench) -> Iterator[Row]:
    """Build and check, as whole processes."""
    ratios = []
    for name, model, constants, formula in CHECKS:
        ours = bench.refract("check", bench.models / model, "--const", constants, "--pf", formula)
        storm = bench.storm("check", bench.models / model, formula, constants)
        agree(name, ours.report["results"][0]["value"], storm.report["value"])
        row = against(titled(name, constants), ours, "Storm", storm, 3)
        if storm.megabytes > 200:
            row.target, row.met = "3x, half the memory", row.met and 2 * ours.megabytes <= storm.megabytes
        ratios.append(storm.seconds / ours.seconds)
        yield row
    mean = statistics.geometric_mean(ratios)
    yield Row("geometric mean", "", "", mean, "5x", mean >= 5)


def valuations(bench: Bench) -> Iterator[Row]:
    """One more valuation of a built model. Ours is the extra time of a longer sweep, per extra point."""
    for name, model, constants, formula, ranges, times in VALUATIONS:
        commands: list[list[Argument]] = []
        for points in (4, 400):
            steps = round(points ** (1 / len(ranges))) - 1
            sweep = ",".join(f"{key}={low}:{(high - low) / steps}:{high}" for key, (low, high) in ranges.items())
            commands.append(["check", bench.models / model, "--const", constants, "--const", sweep, "--pf", formula])
        timings = bench.refract_in_turns(*commands)
        few, many = (timing.report["results"] for timing in timings)
        ours = (timings[1].seconds - timings[0].seconds) / (len(many) - len(few))
        samples = many[::57]
        texts = [",".join(f"{key}={sample['constants'][key]}" for key in ranges) for sample in samples]
        storm = bench.storm("valuations", bench.models / model, formula, constants, *texts).report
        for sample, value in zip(samples, storm["values"], strict=True):
            agree(name, sample["value"], value)
        ratio, peer = storm["seconds"] / ours, f"Storm: {duration(storm['seconds'])}"
        yield Row(titled(name, constants), duration(ours), peer, ratio, f"{times}x", ratio >= times)


def searches(bench: Bench) -> Iterator[Row]:
    """Repair, synthesis and proof, as whole processes."""
    brp = bench.models / BRP
    options = ["--const", BRP_SIZE, "--pf", BRP_GOAL, "--seed", "1", "--param"]
    ours = bench.refract("repair", brp, *options, "pK=0.7:1,pL=0.7:1", "-o", "fixed.nm")
    # The default margin may add 0.05% to the least cost.
    agree("repair", ours.report["cost"], 2 * ((1 - (1 - 0.9**0.001) ** 0.25) ** 0.5 - 0.7) ** 2, 5e-4)
    yield against("Repair the BRP", ours, "Storm's one check", bench.storm("check", brp, CHECKS[0][3], BRP_SIZE), 1)

    nand, goal, ranges = bench.models / NAND, f"P>=0.95 {NAND_PATH}", "perr=0.001:0.1,prob1=0.5:0.99"
    ours = bench.refract("synth", nand, "--const", "N=20,K=2", "--pf", goal, "--param", ranges, "--seed", "1")
    peers = [bench.storm(method, nand, goal, "N=20,K=2", ranges) for method in ("GD", "PLA")]
    best = min(peers, key=lambda peer: peer.seconds)
    require("synthesis", best.report["status"] == "feasible", best)
    yield against("Synthesis on nand `N=20,K=2`", ours, "Storm's faster method", best, 10)

    ranges = "pK=0.7:0.94,pL=0.7:0.94"
    ours, storm = (
        bench.refract("synth", brp, *options, ranges, code=1),
        bench.storm("PLA", brp, BRP_GOAL, BRP_SIZE, ranges),
    )
    for timing in (ours, storm):
        require("infeasibility", timing.report["status"] == "infeasible", timing)
    yield against("Prove the BRP infeasible", ours, "Storm's lifting", storm, 10)


def bounds(bench: Bench) -> Iterator[Row]:
    """Value, gradient, Hessian and the three pairs of bounds, against the value alone."""
    # PRISM takes a constant from its command line only if the model leaves it open.
    model = re.sub(r"(const int \w+) = \d+", r"\1", (ROOT / "models/iaas.sm").read_text())
    (bench.scratch / "iaas.sm").write_text(model)
    arguments = ["iaas.sm", "-const", "N=200,N1=199,N2=100", "-pf", 'P=? [ F<=2000 "violation" ]']
    ours = bench.refract("bounds", *arguments, "--param", "mu1=5%,mu2=5%,lambda=5%")
    prism = bench.prism(*arguments, "-sparse")
    if prism:
        # PRISM's error is absolute, 1e-6, and the result is not much larger.
        agree("bounds", ours.report["results"][0]["value"], prism.prism_result, 1e-2)
    yield against("iaas `N=200`, three parameters", ours, "PRISM", prism, 1)


def simulation(bench: Bench) -> Iterator[Row]:
    """Steps per second of plain Monte Carlo on the chemical network. PRISM's start-up is left out."""
    options = [str(ROOT / "models/chemical.sm"), "-pf", "P=? [ F c>=970 ]"]
    command = ["simulate", *options, "--method", "mc", "--samples", "30000", "--threads"]
    timings = bench.refract_in_turns([*command, "1"], [*command, "2"])
    rates = [ours.report["results"][0]["steps"] / ours.seconds for ours in timings]
    shown = [f"{rate / 1e6:.3g} M/s" for rate in rates]
    if prism := bench.prism(*options, "-sim", "-simsamples", "2000", "-simpathlen", "100000"):
        seconds = float(re.findall(r"iterations in (\S+) seconds", prism.output)[0])
        peer = 2000 * float(re.findall(r"Path length statistics: average (\S+),", prism.output)[0]) / seconds
        yield Row("One thread", shown[0], f"PRISM: {peer / 1e6:.3g} M/s", rates[0] / peer, "30x", rates[0] >= 30 * peer)
    yield Row(
        "Two threads", shown[1], f"One thread: {shown[0]}", rates[1] / rates[0], "1.8x", rates[1] >= 1.8 * rates[0]
    )


def conversion(bench: Bench) -> Iterator[Row]:
    """From .tra, .sta and .lab to DRN, as whole processes."""
    bench.time([bench.binary, "convert", bench.models / NAND, "nand.tra,sta,lab", "--const", "N=40,K=2"], 1)
    ours = bench.refract("convert", "nand.tra,sta,lab", "ours.drn", "--dtmc")
    prism = bench.prism(
        "-explicit", "-javamaxmem", "4g", "-importmodel", "nand.tra,sta,lab", "-dtmc", "-exportmodel", "prism.drn"
    )
    if prism:
        sizes = [bench.time([bench.binary, "build", name, "--json"], 1) for name in ("ours.drn", "prism.drn")]
        require("conversion", sizes[0].report["model"] == sizes[1].report["model"], sizes[1])
    row = against("nand `N=40,K=2`", ours, "PRISM", prism, 15)
    row.target, row.met = "15x, 300 MB", row.met if ours.megabytes < 300 else False
    yield row


def scaling(bench: Bench) -> Iterator[Row]:
    """Large and small models. Each row compares a model with one a tenth of its size."""
    sizes = [f"N={chunks},MAX=3" for chunks in (10_000, 100_000)]
    brp = ROOT / "models/brp.nm"
    steps: dict[str, Callable[[str], Timing]] = {
        "Explore": lambda size: bench.refract("build", brp, "--const", size),
        "Convert": lambda size: bench.refract("convert", brp, "brp.drn", "--const", size),
        "Evaluate": lambda size: bench.refract("check", brp, "--const", size, "--pf", 'R{"frames"}max=? [ C ]'),
    }
    for name, step in steps.items():
        small, large = map(step, sizes)
        growth = max(large.seconds / small.seconds, large.megabytes / small.megabytes)
        yield Row(f"{name} the BRP, 5.4 M states", large, small, growth, "at most 13x", growth <= 13)

    parameters = ",".join(f"{name}=0.01:0.3" for name in ["pd", "pr", "pm", *(f"pv{n}" for n in range(1, 7))])
    cloud = [ROOT / "models/cloud.nm", ROOT / "models/cloud.props"]
    ours = bench.refract("synth", *cloud, "--const", "DISKS=4", "--param", parameters, "--seed", "1")
    name = f"Synthesis, 9 parameters, {ours.report['model']['states'] / 1e6:.2f} M states"
    yield Row(name, ours, "", None, "20 s, 1.5 GB", ours.seconds < 20 and ours.megabytes < 1500e6 / 2**20)
    ours = bench.refract("check", brp, "--const", "N=16,MAX=2", "--pf", "Pmin=? [ F srep=3 ]")
    yield Row("Check a small model", duration(ours.seconds), "", None, "20 ms", ours.seconds < 0.02)


GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    group.__name__: group
    for group in (checks, valuations, searches, sketches, fronts, bounds, simulation, conversion, scaling)
}
