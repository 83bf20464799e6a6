#!/usr/bin/env python3
"""Measures how often `refract simulate` is right about rare events, by paths alone, on problems drawn at random.

Prints the table of docs/simulation.md. It fails if more than 2% of the trusted intervals miss, if one misses by more
than its own width, or if fewer than 90% of the problems get a trusted answer in time. It needs stormpy and SciPy.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random

from rare_events import dependability, populations, protocols, solver
from rare_events.problem import Measure, Problem

ROOT = Path(__file__).resolve().parent.parent
FAMILIES: dict[str, Callable[[Random], Problem]] = {
    "short missions": dependability.short_mission,
    "long missions": dependability.long_mission,
    "shared repairers": dependability.shared_repairer,
    "fault trees": dependability.fault_tree,
    "many components": dependability.many_components,
    "availability and MTTF": dependability.dependability_measure,
    "queues": populations.queue,
    "reaction networks": populations.reaction_network,
    "bistable networks": populations.bistable,
    "protocols": protocols.protocol,
}
RAREST, COMMONEST = 1e-30, 1e-5
SECONDS = 10
MOST_MISSES, LEAST_ANSWERED = 0.02, 0.9


@dataclass
class Outcome:
    is_trusted: bool
    # Trusted, and as narrow as was asked, within the time.
    is_answered: bool
    # How far the truth lies outside the interval, in widths of the interval.
    miss: float
    seconds: float


def draw(family: str, seed: int) -> tuple[Problem, float]:
    """The first problem of a seed whose event is rare, with its true value."""
    rng = Random(f"{family} {seed}")
    while True:
        problem = FAMILIES[family](rng)
        truth = solver.solve(problem)
        if RAREST <= (1 / truth if problem.measure is Measure.MEAN_TIME else truth) <= COMMONEST:
            return problem, truth


def simulate(binary: Path, problem: Problem, truth: float, seed: int) -> Outcome:
    options = ["--max-states", "1", "--confidence", "0.99", "--rel-error", "0.1", "--timeout", str(SECONDS)]
    with tempfile.NamedTemporaryFile("w", suffix=".prism") as model:
        model.write(problem.model)
        model.flush()
        command = [str(binary), "simulate", model.name, "--pf", problem.formula, "--seed", str(seed), "--json"]
        start = time.monotonic()
        output = subprocess.run([*command, *options], check=True, capture_output=True).stdout
        seconds = time.monotonic() - start
    result = json.loads(output)["results"][0]
    low, high = map(float, result["interval"])
    outside = max(low - truth, truth - high, 0)
    miss = outside and outside / max(high - low, sys.float_info.min)
    return Outcome(result["trusted"], result["trusted"] and result["stop"] == "accuracy", miss, seconds)


def misses(outcomes: list[Outcome]) -> list[float]:
    return [outcome.miss for outcome in outcomes if outcome.is_trusted and outcome.miss > 0]


def print_row(name: str, outcomes: list[Outcome]) -> None:
    cells = [
        name,
        len(outcomes),
        sum(outcome.is_answered for outcome in outcomes),
        sum(outcome.is_trusted for outcome in outcomes),
        len(misses(outcomes)),
        f"{max(misses(outcomes), default=0):.2f}",
        f"{statistics.median(outcome.seconds for outcome in outcomes):.2f} s",
    ]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/refract", help="the refract to measure")
    parser.add_argument("--first-seed", type=int, default=2001, help="seeds below 1000 are for development")
    parser.add_argument("--problems", type=int, default=32, help="the problems of each family")
    arguments = parser.parse_args()

    print(f"| family | problems | answered in {SECONDS} s | trusted | trusted and missed | worst miss | median time |")
    print("|---|---|---|---|---|---|---|")
    everything: list[Outcome] = []
    for family in FAMILIES:
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.problems)
        outcomes = [simulate(arguments.bin, *draw(family, seed), seed) for seed in seeds]
        print_row(family, outcomes)
        everything += outcomes
    print_row("all", everything)
    missed, trusted = misses(everything), sum(outcome.is_trusted for outcome in everything)
    answered = sum(outcome.is_answered for outcome in everything) / len(everything)
    return int(len(missed) > MOST_MISSES * trusted or max(missed, default=0) > 1 or answered < LEAST_ANSWERED)


if __name__ == "__main__":
    sys.exit(main())
