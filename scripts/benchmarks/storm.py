"""One workload on Storm, in a process of its own. It prints a JSON object.

storm.py check MODEL PROPERTY CONSTANTS
storm.py valuations MODEL PROPERTY CONSTANTS p=0.1,q=0.2 p=0.3,q=0.2 ...
storm.py GD|PLA MODEL PROPERTY CONSTANTS p=0.1:0.9,q=0:1
"""

import importlib
import json
import re
import statistics
import sys
import time
from fractions import Fraction
from pathlib import Path
from typing import Any

# Imported by name, since stormpy has no type information and is not needed to lint this file.
stormpy: Any = importlib.import_module("stormpy")


def pairs(text: str) -> dict[str, str]:
    return dict(item.split("=") for item in text.split(","))


def rational(text: str) -> Any:
    return stormpy.numbers.developer.cln.Rational(str(Fraction(text)))


def number(result: Any) -> float:
    """Some of Storm's results wrap their value together with its bounds."""
    return float(getattr(result, "value", result))


def load(path: str, formula: str, constants: str, parameters: list[str]) -> tuple[Any, Any]:
    if parameters:
        # Storm's parameters are the constants that have no value.
        definition = rf"(const\s+double\s+(?:{'|'.join(parameters)}))\s*=[^;]*"
        text = re.sub(definition, r"\1", Path(path).read_text(errors="replace"))
        path = "parametric.prism"
        Path(path).write_text(text)
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    program, properties = stormpy.instantiate_constants(program, constants, stormpy.parse_properties(formula, program))
    build = stormpy.build_model[stormpy.environments.RationalFunction] if parameters else stormpy.build_model
    return build(program, properties), properties[0]


def check(path: str, formula: str, constants: str) -> dict[str, object]:
    model, query = load(path, formula, constants, [])
    return {"value": number(stormpy.model_checking(model, query, only_initial_states=True)[model.initial_states[0]])}


def valuations(path: str, formula: str, constants: str, *points: str) -> dict[str, object]:
    pars: Any = importlib.import_module("stormpy.pars")
    model, query = load(path, formula, constants, list(pairs(points[0])))
    variables = {variable.name: variable for variable in model.collect_all_parameters()}
    sound = stormpy.environments.sound()
    checker = pars.developer.SparseInstantiationModelChecker(sound, model)
    task = stormpy.developer.CheckTask[stormpy.environments.RationalFunction]
    checker.specify_formula(task(query.get_raw_formula(), True))
    checker.set_instantiations_are_graph_preserving(True)
    values, seconds = [], []
    for point in points:
        valuation = {variables[name]: rational(value) for name, value in pairs(point).items()}
        started = time.perf_counter()
        values.append(number(checker.check(sound, valuation)[model.initial_states[0]]))
        seconds.append(time.perf_counter() - started)
    return {"values": values, "seconds": statistics.median(seconds)}


def feasibility(method: str, path: str, formula: str, constants: str, ranges: str) -> dict[str, object]:
    pars: Any = importlib.import_module("stormpy.pars")
    model, query = load(path, formula, constants, list(pairs(ranges)))
    ends = {name: tuple(map(rational, text.split(":"))) for name, text in pairs(ranges).items()}
    region = pars.create_region({variable: ends[variable.name] for variable in model.collect_all_parameters()})
    result = pars.check_feasibility(model, query, region=region, method=getattr(pars.FeasibilityMethod, method))
    statuses = {"EXISTS_SAT": "feasible", "ALL_SAT": "feasible", "ALL_VIOLATED": "infeasible"}
    return {"status": statuses.get(result.status.name, result.status.name)}


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["check", *arguments]:
            print(json.dumps(check(*arguments)))
        case ["valuations", *arguments]:
            print(json.dumps(valuations(*arguments)))
        case arguments:
            print(json.dumps(feasibility(*arguments)))
