#!/usr/bin/env python3
"""Runs every search method on problems with known answers, over many seeds, and prints a Markdown table.

A run succeeds if it reports a valuation, that valuation meets the requirement by the problem's closed form,
and its cost or objective is within 1% of the optimum. Evaluations and processor time are medians. It needs NumPy.
"""

import argparse
import itertools
import json
import math
import pathlib
import resource
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

ROOT = pathlib.Path(__file__).resolve().parent.parent
METHODS = ["auto", "gradient", "mcmc", "ce", "pso"]
TOLERANCE = 0.01

Valuation = dict[str, float]


@dataclass(frozen=True)
class Problem:
    name: str
    command: str
    model: str
    options: list[str]
    holds: Callable[[Valuation], bool] = lambda _: True
    optimum: float | None = None


@dataclass(frozen=True)
class Run:
    succeeded: bool
    evaluations: int
    seconds: float


SIMPLEX = (ROOT / "tests/models/simplex.pm").read_text(encoding="utf-8")

PEAKS = """dtmc
const double x;
const double f = 0.05 + max(0.5/(1+20*pow(x-0.4,2)), 0.85/(1+900*pow(x-0.9,2)));
module m s : [0..2]; [] s=0 -> f : (s'=1) + 1-f : (s'=2); [] s>0 -> true; endmodule"""

LOOP = """dtmc
const double p;
module m s : [0..1]; [] s=0 -> p : true + 1-p : (s'=1); [] s=1 -> true; endmodule"""

RACE = """ctmc
const int ports; const double mu = 1;
module m s : [0..2]; [] s=0 -> 1.372/ports : (s'=1) + mu : (s'=2); [] s>0 -> true; endmodule"""

WALK = """dtmc
module m
  x : [0..50] init 25;
  [] x>0 & x<50 -> 0.52 : (x'=x-1) + 0.48 : (x'=x+1);
  [] x=0 | x=50 -> true;
endmodule"""


def delivery(at: Valuation, chunks: int = 1000) -> float:
    return float((1 - (1 - at.get("pK", 0.7) * at.get("pL", 0.7)) ** (at.get("MAX", 3) + 1)) ** chunks)


def win(at: Valuation) -> float:
    """The gambler's chance, from the products of the odds against each step."""
    products = [1.0]
    for state in range(1, 50):
        products.append(products[-1] * at[f"{state}->{state - 1}"] / max(at[f"{state}->{state + 1}"], 1e-100))
    return sum(products[:25]) / sum(products)


def protocol_problems() -> list[Problem]:
    model = (ROOT / "models" / "brp.nm").read_text(encoding="utf-8")
    large, both = "--const=N=1000,MAX=3", "--param=pK=0.7:1,pL=0.7:1"
    needed = 1 - (1 - 0.9**0.001) ** 0.25  # the least pK*pL that delivers with probability 0.9
    change = math.sqrt(needed) - 0.7

    def problem(name: str, command: str, bound: float, options: list[str], optimum: float | None = None) -> Problem:
        requirement = f'--pf=P>={bound} [ F "delivered" ]'
        return Problem(name, command, model, [large, requirement, *options], lambda at: delivery(at) >= bound, optimum)

    retries = ["--const=N=16", '--pf=P>=0.99 [ F "delivered" ]', "--param=MAX=1:20", "--minimize=MAX"]
    return [
        problem("BRP, any valuation", "synth", 0.9, [both]),
        problem("BRP, thin corner", "synth", 0.9, ["--param=pK=0.5:0.9485,pL=0.5:0.9485"]),
        problem("BRP, two constraints", "synth", 0.5, [both, "--constraint=pK+pL<=1.9 & pK-pL>=0.05"]),
        Problem("BRP, least MAX", "synth", model, retries, lambda at: delivery(at, 16) >= 0.99, 10),
        problem("BRP repair, l2", "repair", 0.9, [both], 2 * change**2),
        problem("BRP repair, l1", "repair", 0.9, [both, "--cost=l1"], 2 * change),
        problem("BRP repair, linf", "repair", 0.9, [both, "--cost=linf"], change),
        problem("BRP repair, weighted", "repair", 0.9, [both, "--weight=pK=10"], 10 * (needed - 0.7) ** 2 + 0.3**2),
    ]


def small_problems() -> list[Problem]:
    ports = ["--param=ports=1:65535", "--pf=P<=0.001 [ F s=1 ]", "--minimize=ports"]
    timed = ["--const=ports=1", "--param=mu=0:10", "--pf=P>=0.99 [ F<=1 s>0 ]"]
    walk = ["--controllable=true", "--pf=P>=0.5 [ F x=50 ]"]
    return [
        Problem("Simplex", "synth", SIMPLEX, ["--param=p,q,w", "--maximize=P=? [ F s=3 ]"], optimum=1 / 27),
        Problem("Two peaks", "synth", PEAKS, ["--param=x", "--maximize=P=? [ F s=1 ]"], optimum=0.9),
        Problem("Boundary only", "synth", LOOP, ["--param=p=0.2:1", "--pf=P>=1 [ G s=0 ]"], lambda at: at["p"] == 1),
        Problem("Integer in a rate", "synth", RACE, ports, lambda at: at["ports"] >= 1371, 1371),
        Problem("Time bound", "repair", RACE, timed, optimum=(math.log(100) - 2.372) ** 2),
        # The optimum is SciPy's (SLSQP), on the closed form.
        Problem("Matrix, 98 transitions", "repair", WALK, walk, lambda at: win(at) >= 0.5, 0.02983246),
    ]


def series(weights: list[str]) -> str:
    """A chain that reaches "done" with the product of some probabilities."""
    last = len(weights)
    steps = [
        f"[] s={s} -> {weight} : (s'={s + 1}) + 1-({weight}) : (s'={last + 1});" for s, weight in enumerate(weights)
    ]
    return f'module m s : [0..{last + 1}]; {" ".join(steps)} [] s>={last} -> true; endmodule label "done" = s={last};'


def robot_optimum() -> float:
    """The least energy of models/robot.templ, by trying every controller with dense linear algebra."""
    best = math.inf
    for *controller, slip in itertools.product(*[(-1, 1), (0, 1)] * 4, (0.02, 0.05, 0.1, 0.2)):
        equations = np.eye(18)
        for x, memory in itertools.product((0, 1, 2, 3, 4, 6, 7, 8), (0, 1)):
            rule = 4 * memory + 2 * (x not in (0, 1, 4, 7, 8))
            go, keep = controller[rule : rule + 2]
            for target, weight in ((x + go, 1 - slip), (x - go, slip)):
                equations[2 * x + memory, 2 * int(min(8, max(0, target))) + int(keep)] -= weight
        steps = np.linalg.solve(equations, [float(state // 2 != 5) for state in range(18)])
        best = min(best, (steps[0] + steps[16]) / 2 * (1 + 0.05 / slip))
    return best


def knapsack_optimum(prices: list[int], budget: int) -> float:
    """The most reliable series of stages with 1 to 4 copies each, by dynamic programming over the money spent."""
    best = {0: 1.0}
    for stage, price in enumerate(prices):
        after: dict[int, float] = {}
        for (spent, value), copies in itertools.product(best.items(), range(1, 5)):
            total = spent + price * copies
            after[total] = max(after.get(total, 0.0), value * (1 - ((stage + 1) / 40) ** copies))
        best = after
    return max(value for spent, value in best.items() if spent <= budget)


def discrete_problems() -> list[Problem]:
    def model(ty: str, weights: list[str]) -> str:
        return f"dtmc {' '.join(f'const {ty} c{n};' for n in range(len(weights)))} {series(weights)}"

    best = '--maximize=P=? [ F "done" ]'
    switches = model("bool", [f"(c{n} ? {0.9 + 0.09 * (n % 2):.2f} : {0.99 - 0.09 * (n % 2):.2f})" for n in range(24)])
    sets = model("int", [f"1/(1+pow(log(c{n}/{(1, 3, 10, 30, 100)[n % 5]},10),2))" for n in range(10)])
    prices = [3, 7, 2, 9, 4, 6, 5, 8, 3, 4, 7, 2]
    copies = model("int", [f"(1-pow({stage + 1}/40,c{stage}))" for stage in range(12)])
    budget = "--constraint=" + "+".join(f"{price}*c{stage}" for stage, price in enumerate(prices)) + "<=120"
    peaks = "(k=0 ? 0.6-pow(x-0.2,2)/2 : k=1 ? 0.9-pow(x-0.9,2) : k=2 ? 0.5 : 0.8-pow(x-0.5,2))"
    mixed = f"dtmc const int k; const double x; {series([peaks])}"
    robot = (ROOT / "models/robot.templ").read_text(encoding="utf-8")
    return [
        Problem("24 switches", "synth", switches, ["--param=*", best], optimum=0.99**24),
        Problem("10 sets of 5 values", "synth", sets, ["--param=*={1,3,10,30,100}", best], optimum=1),
        Problem(
            "Copies on a budget",
            "synth",
            copies,
            ["--param=*=1:4", budget, best],
            optimum=knapsack_optimum(prices, 120),
        ),
        Problem("Robot's controller", "synth", robot, ['--minimize=R{"energy"}=? [ F x=5 ]'], optimum=robot_optimum()),
        Problem("A choice and a real", "synth", mixed, ["--param=k=0:3,x", best], optimum=0.9),
    ]


def processor_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(binary: str, problem: Problem, model: pathlib.Path, method: str, seed: int) -> Run:
    command = [
        binary,
        problem.command,
        str(model),
        *problem.options,
        f"--method={method}",
        "--margin=0",
        f"--seed={seed}",
    ]
    start = processor_time()
    done = subprocess.run([*command, "--threads=1", "--json"], capture_output=True, text=True, check=False)
    seconds = processor_time() - start
    if done.returncode not in (0, 1):
        raise SystemExit(f"{problem.name}, {method}, seed {seed}:\n{done.stderr}")
    report = json.loads(done.stdout)
    reached = report["cost" if problem.command == "repair" else "objective"]
    is_optimal = problem.optimum is None or abs(reached - problem.optimum) <= TOLERANCE * problem.optimum
    return Run(
        done.returncode == 0 and is_optimal and problem.holds(report["valuation"]), report["evaluations"], seconds
    )


def summarise(runs: list[Run]) -> str:
    evaluations = statistics.median_low(run.evaluations for run in runs)
    milliseconds = 1000 * statistics.median(run.seconds for run in runs)
    return f"{sum(run.succeeded for run in runs) / len(runs):.0%}, {evaluations}, {milliseconds:.0f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", default=str(ROOT / "target" / "release" / "refract"), help="the program to run")
    parser.add_argument("--seeds", type=int, default=20, help="runs of each method on each problem")
    parser.add_argument("--only", default="", help="only the problems whose names hold this text")
    options = parser.parse_args()
    print("| problem | " + " | ".join(f"`{method}`" for method in METHODS) + " |")
    print("|---" * (1 + len(METHODS)) + "|")
    with tempfile.TemporaryDirectory() as folder:
        model = pathlib.Path(folder) / "model.prism"
        for problem in protocol_problems() + small_problems() + discrete_problems():
            if options.only not in problem.name:
                continue
            model.write_text(problem.model, encoding="utf-8")
            seeds = range(1, options.seeds + 1)
            cells = [
                summarise([run(options.bin, problem, model, method, seed) for seed in seeds]) for method in METHODS
            ]
            print(f"| {problem.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
