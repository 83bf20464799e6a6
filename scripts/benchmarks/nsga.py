"""NSGA-II (pymoo) on an EvoChecker template, with `refract serve` as the function that it evaluates."""

import importlib
import json
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

POPULATION = 100

# Outcomes are multiples of one over this, so that they sum to exactly 1.
GRID = 10**9

# The reference point of a hypervolume, where the points that are compared span the unit cube.
REFERENCE = 1.1


def pymoo(name: str) -> Any:
    """Imported by name, since pymoo has no type information and is not needed to lint this file."""
    return importlib.import_module(f"pymoo.{name}")


class Genome:
    """A gene for each integer and each choice of a module, and one fewer than its outcomes for each distribution."""

    def __init__(self, template: Path) -> None:
        text = re.sub(r"//.*", "", template.read_text(encoding="utf-8"))
        integers = re.findall(r"evolve int (\w+)\s*\[(\d+)\.\.(\d+)\]", text)
        self.integers = {name: (int(low), int(high)) for name, low, high in integers}
        modules = re.findall(r"evolve module (\w+)", text)
        self.integers |= {name.upper(): (0, modules.count(name) - 1) for name in modules}
        self.distributions = {}
        pattern = r"evolve distribution (\w+)\s*\[(\d+)\](?:\[([\d.]+) \.\. ([\d.]+)\])?"
        for name, count, low, high in re.findall(pattern, text):
            self.distributions[name] = [(float(low or 0), float(high or 1))] + [(0.0, 1.0)] * (int(count) - 2)
        self.ranges = [(low - 0.499, high + 0.499) for low, high in self.integers.values()]
        self.ranges += [ends for shares in self.distributions.values() for ends in shares]

    def constants(self, genes: Sequence[float]) -> str:
        """Each gene of a distribution is the share that its outcome takes of what the earlier ones leave."""
        values = iter(genes)
        items = [f"{name}={round(next(values))}" for name in self.integers]
        for name, shares in self.distributions.items():
            left = GRID
            for outcome in range(1, len(shares) + 2):
                taken = round(left * next(values)) if outcome <= len(shares) else left
                items.append(f"{name}{outcome}={taken / GRID:.9f}")
                left -= taken
        return ",".join(items)


def front(binary: Path, files: Sequence[Path], signs: Sequence[int], evaluations: int, seed: int) -> list[list[float]]:
    """The objectives of the last population's best points, each times its sign so that lower is better."""
    genome = Genome(files[0])
    command = [str(binary), "serve", "--memory-limit", "200M"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:

        def evaluate(genes: Sequence[float]) -> list[float]:
            assert server.stdin and server.stdout
            request = {"command": "check", "model": str(files[0]), "props": str(files[1]), "threads": 1}
            print(json.dumps(request | {"const": genome.constants(genes)}), file=server.stdin, flush=True)
            results = json.loads(server.stdout.readline())["results"]
            return [sign * float(result["value"]) for sign, result in zip(signs, results, strict=True)]

        low, high = np.array(genome.ranges).T
        problem = pymoo("core.problem").Problem(n_var=len(low), n_obj=len(signs), xl=low, xu=high)
        algorithm = pymoo("algorithms.moo.nsga2").NSGA2(pop_size=POPULATION)
        algorithm.setup(problem, termination=("n_eval", evaluations), seed=seed)
        while algorithm.has_next():
            population = algorithm.ask()
            scores = np.array([evaluate(genes) for genes in population.get("X")])
            algorithm.evaluator.eval(pymoo("problems.static").StaticProblem(problem, F=scores), population)
            algorithm.tell(infills=population)
    return list(algorithm.result().F.tolist())


def hypervolumes(fronts: Sequence[list[list[float]]]) -> list[float]:
    """Of each front, on one scale."""
    together = np.vstack(fronts)
    low, span = together.min(axis=0), np.ptp(together, axis=0)
    indicator = pymoo("indicators.hv").HV(ref_point=np.full(len(low), REFERENCE))
    return [float(indicator((np.array(own) - low) / span)) for own in fronts]
