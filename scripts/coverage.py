#!/usr/bin/env python3
"""Measures how often the 95% intervals of `refract simulate` hold the exact value of a rare event.

Prints the table of docs/simulation.md, and fails if any event is covered less than 90% of the time.
The exact values are computed here, without Refract.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
LEAST_COVERAGE = 0.9


def components() -> float:
    """Pushes probability through the jump chain of components.sm until it has all returned or failed."""
    sizes, failures = (5, 4, 6, 3, 7, 5), (2.5, 1, 5, 3, 1, 5)
    repairs = (1, 1.5, 1, 2, 1, 1.5)
    mass: dict[tuple[int, ...], float] = {(0,) * 6: 1.0}
    failed = 0.0
    while mass:
        moved: dict[tuple[int, ...], float] = defaultdict(float)
        for state, probability in mass.items():
            moves = [(kind, 1, (sizes[kind] - state[kind]) * failures[kind] * 1e-3) for kind in range(6)]
            moves += [(kind, -1, repairs[kind]) for kind in range(6) if state[kind]][:1]
            total = sum(rate for _, _, rate in moves)
            for kind, step, rate in moves:
                target = (*state[:kind], state[kind] + step, *state[kind + 1 :])
                if target[kind] == sizes[kind]:
                    failed += probability * rate / total
                elif any(target):
                    moved[target] += probability * rate / total
        mass = {state: probability for state, probability in moved.items() if probability > 1e-20}
    return failed


def hydraulics(fail: float = 1e-8, recover: float = 0.5) -> float:
    """Two pairs of circuits fail in either order and stay down for 1 s. The error is of the order of `fail`."""
    time_with_one_down = fail / recover * (25 - (1 - math.exp(-25 * recover)) / recover)
    return 4 * fail * time_with_one_down * math.exp(-2 * recover)


def chemical(molecules: int, goal: int) -> float:
    """Recursion over the pairs still unbound and the count of C, which D and E do not affect."""
    reaches = [0.0] * goal + [1.0]
    for pairs in range(1, molecules + 1):
        bound, reaches = reaches, [0.0] * goal + [1.0]
        for count in range(goal):
            reaches[count] = (pairs**2 * bound[count + 1] + count * reaches[count - 1]) / (pairs**2 + count)
    return reaches[0]


def tandem(limit: int) -> float:
    """Gauss-Seidel on the chance that the jobs in both queues reach the limit before none is left."""
    value: dict[tuple[int, int], float] = defaultdict(float)
    states = [(a, b) for a in range(limit + 1) for b in range(limit + 1 - a) if a + b]
    for _ in range(5000):
        for a, b in states:
            if a + b == limit:
                value[a, b] = 1.0
                continue
            moves = [(True, 1.0, (a + 1, b)), (a > 0, 4.5, (a - 1, b + 1)), (b > 0, 4.5, (a, b - 1))]
            rates = [(rate, target) for enabled, rate, target in moves if enabled]
            value[a, b] = sum(rate * value[target] for rate, target in rates) / sum(rate for rate, _ in rates)
    return value[1, 0]


@dataclass
class Event:
    model: str
    constants: str
    formula: str
    method: str
    exact: float


def events() -> list[Event]:
    return [
        Event("components.sm", "", 'X (!"init" U "failure")', "auto", components()),
        Event("hydraulics.sm", "", 'F<=25 (G<=1 "no_control")', "auto", hydraulics()),
        Event("chemical.sm", "N=30", "F c>=30", "ce", chemical(30, 30)),
        Event("tandem.sm", "L=12", '"busy" U "overflow"', "auto", tandem(12)),
        Event("tandem.sm", "L=15", '"busy" U "overflow"', "auto", tandem(15)),
        Event("tandem.sm", "L=15", '"busy" U "overflow"', "splitting", tandem(15)),
    ]


def simulate(binary: Path, event: Event, seed: int) -> dict[str, Any]:
    command = [str(binary), "simulate", str(ROOT / "models" / event.model), "--pf", f"P=? [ {event.formula} ]"]
    command += ["--const", event.constants] if event.constants else []
    command += ["--method", event.method, "--confidence", "0.95", "--rel-error", "0.2", "--seed", str(seed)]
    output = subprocess.run([*command, "--threads", "1", "--json"], check=True, capture_output=True).stdout
    result: dict[str, Any] = json.loads(output)["results"][0]
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/refract", help="the refract to measure")
    parser.add_argument("--seeds", type=int, default=200, help="runs for each event")
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    arguments = parser.parse_args()

    print("| model | formula | exact | `--method` | methods used | covered | not trusted | median half-width |")
    print("|---|---|---|---|---|---|---|---|")
    worst = 1.0
    for event in events():
        with ThreadPoolExecutor(arguments.jobs) as pool:
            results = list(pool.map(partial(simulate, arguments.bin, event), range(1, arguments.seeds + 1)))
        intervals = [result["interval"] for result in results]
        covered = sum(low <= event.exact <= high for low, high in intervals) / len(results)
        width = statistics.median((high - low) / 2 / event.exact for low, high in intervals)
        used = Counter(result["method"] for result in results).most_common()
        cells = [
            f"`{event.model}` {event.constants}".strip(),
            f"`{event.formula}`",
            f"{event.exact:.4e}",
            event.method,
            ", ".join(f"{method} {count}" for method, count in used),
            f"{covered:.1%}",
            str(sum(not result["trusted"] for result in results)),
            f"{width:.1%}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
        worst = min(worst, covered)
    return int(worst < LEAST_COVERAGE)


if __name__ == "__main__":
    sys.exit(main())
