"""True values, by SciPy on the matrix that Storm builds.

Small probabilities keep their relative accuracy: transient values only add and multiply positive numbers, and every
linear system stops at the initial state, so that it is well conditioned.
"""

import importlib
import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .problem import Measure, Problem

# Imported by name, since they have no type information and are not needed to lint this file.
stormpy: Any = importlib.import_module("stormpy")
sparse: Any = importlib.import_module("scipy.sparse")
linalg: Any = importlib.import_module("scipy.sparse.linalg")
stats: Any = importlib.import_module("scipy.stats")

Vector = NDArray[np.float64]

# With more steps of uniformisation than this, the matrix for a short time is squared instead.
MOST_STEPS = 20_000


@dataclass
class Chain:
    # The rates or probabilities, as a sparse matrix.
    weights: Any
    is_continuous: bool
    initial: int
    event: Vector

    @property
    def exits(self) -> Vector:
        return np.asarray(self.weights.sum(axis=1), dtype=np.float64).ravel()


def build(model: str) -> Chain:
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)
    with tempfile.NamedTemporaryFile("w", suffix=".prism") as file:
        file.write(model)
        file.flush()
        built = stormpy.build_model(stormpy.parse_prism_program(file.name, prism_compatibility=True))
    states = range(built.nr_states)
    entries = [(entry.value, row, entry.column) for row in states for entry in built.transition_matrix.get_row(row)]
    values, rows, columns = zip(*entries, strict=True)
    event = np.zeros(len(states))
    event[list(built.labeling.get_states("event"))] = 1
    weights = sparse.csr_matrix((values, (rows, columns)), shape=(len(states), len(states)))
    return Chain(weights, model.startswith("ctmc"), built.initial_states[0], event)


def transient(chain: Chain, time: float, absorbs: bool) -> tuple[float, float]:
    """The probability of the event at a time, and the expected time in it until then."""
    moves = sparse.diags(1 - chain.event) @ chain.weights if absorbs else chain.weights
    exits = np.asarray(moves.sum(axis=1)).ravel()
    rate = 1.02 * exits.max() if chain.is_continuous else 1.0
    step = (moves / rate + sparse.diags(np.maximum(1 - exits / rate, 0))).tocsr()
    if not chain.is_continuous:
        values = chain.event
        for _ in range(int(time)):
            values = step @ values
        return float(values[chain.initial]), float("nan")
    if rate * time <= MOST_STEPS:
        at_end, integral = uniformised(step, rate, time, chain.event)
    else:
        halvings = int(np.ceil(np.log2(rate * time)))
        matrix, integrals = uniformised(step, rate, time / 2**halvings, np.eye(len(exits)))
        integral = integrals @ chain.event
        for _ in range(halvings):
            integral = integral + matrix @ integral
            matrix = matrix @ matrix
        at_end = matrix @ chain.event
    return float(at_end[chain.initial]), float(integral[chain.initial])


def uniformised(step: Any, rate: float, time: float, values: Vector) -> tuple[Vector, Vector]:
    mean = rate * time
    counts = np.arange(int(mean + 15 * mean**0.5 + 120))
    at_end, integral = np.zeros_like(values), np.zeros_like(values)
    for exactly, more in zip(stats.poisson.pmf(counts, mean), stats.poisson.sf(counts, mean), strict=True):
        at_end += exactly * values
        integral += more / rate * values
        values = step @ values
    return at_end, integral


def per_cycle(chain: Chain, earnings: Vector, stops: Vector, returns: bool = True) -> float:
    """What a path earns in its states, until it has earned in one that `stops` or `returns` to the first."""
    jumps = sparse.diags((1 - stops) / chain.exits) @ chain.weights
    goes_on = np.ones(len(stops))
    goes_on[chain.initial] = 0 if returns else 1
    system = sparse.identity(len(stops)) - jumps @ sparse.diags(goes_on)
    # Pivots from the diagonal keep the signs of the factors, so that tiny values are not lost to cancellation.
    factors = linalg.splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return float(factors.solve(earnings)[chain.initial])


def solve(problem: Problem) -> float:
    chain = build(problem.lumped or problem.model)
    holding, nowhere = 1 / chain.exits, np.zeros(len(chain.event))
    match problem.measure:
        case Measure.WITHIN:
            return transient(chain, problem.time, absorbs=True)[0]
        case Measure.UNAVAILABILITY:
            return transient(chain, problem.time, absorbs=False)[0]
        case Measure.DOWNTIME:
            return transient(chain, problem.time, absorbs=False)[1]
        case Measure.EVER:
            is_final = np.maximum(chain.event, chain.weights.diagonal() == chain.exits)
            return per_cycle(chain, chain.event, is_final, returns=False)
        case Measure.BEFORE_RETURN:
            return per_cycle(chain, chain.event, chain.event)
        case Measure.STEADY_STATE:
            return per_cycle(chain, holding * chain.event, nowhere) / per_cycle(chain, holding, nowhere)
        case Measure.MEAN_TIME:
            duration = per_cycle(chain, holding * (1 - chain.event), chain.event)
            return duration / per_cycle(chain, chain.event, chain.event)
