"""Times whole processes."""

import json
import math
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

ROOT = Path(__file__).resolve().parents[2]

Argument = str | Path


@dataclass
class Timing:
    """The medians of several runs, and what the last one printed."""

    seconds: float
    megabytes: float
    output: str

    @staticmethod
    def median(timings: Sequence["Timing"]) -> "Timing":
        seconds = statistics.median(timing.seconds for timing in timings)
        return Timing(seconds, statistics.median(timing.megabytes for timing in timings), timings[-1].output)

    @property
    def report(self) -> Any:
        return json.loads(self.output[self.output.index("{") :])

    @property
    def prism_result(self) -> float:
        return float(re.findall(r"^Result: (\S+)", self.output, re.MULTILINE)[-1])

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, {self.megabytes:.0f} MB"


@dataclass
class Row:
    """One line of a table. `met` is None where there is no target, or no peer to hold it against."""

    HEADER: ClassVar[str] = "| workload | Refract | peer | ratio | target | met |\n|---|---|---|---|---|---|"

    workload: str
    ours: object
    peer: object
    ratio: float | None
    target: str
    met: bool | None

    def __str__(self) -> str:
        ratio = "" if self.ratio is None else f"{self.ratio:.1f}x"
        met = {True: "yes", False: "**no**", None: ""}[self.met]
        return f"| {self.workload} | {self.ours} | {self.peer} | {ratio} | {self.target} | {met} |"


@dataclass
class Bench:
    binary: Path
    prism_binary: Path | None
    models: Path
    scratch: Path
    runs: int

    def refract(self, *arguments: Argument, code: int = 0) -> Timing:
        return self.refract_in_turns(arguments, code=code)[0]

    def refract_in_turns(self, *commands: Sequence[Argument], code: int = 0) -> list[Timing]:
        """Times commands that are compared with one another, so that a drift in the machine's speed hits all alike."""
        # Our runs are short, so noise matters more and repeats cost less.
        runs = self.runs + 2
        rounds = [[self.time_once([self.binary, *own, "--json"], code) for own in commands] for _ in range(runs)]
        return [Timing.median(timings) for timings in zip(*rounds, strict=True)]

    def storm(self, *arguments: Argument) -> Timing:
        return self.time([sys.executable, Path(__file__).with_name("storm.py"), *arguments], self.runs)

    def prism(self, *arguments: Argument) -> Timing | None:
        return self.time([self.prism_binary, *arguments], self.runs) if self.prism_binary else None

    def time(self, command: Sequence[Argument], runs: int, code: int = 0) -> Timing:
        return Timing.median([self.time_once(command, code) for _ in range(runs)])

    def time_once(self, command: Sequence[Argument], code: int) -> Timing:
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            started = time.perf_counter()
            process = subprocess.Popen(command, stdout=output, stderr=errors, cwd=self.scratch)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            if process.returncode != code:
                sys.exit(
                    f"{' '.join(map(str, command))}\nended with {process.returncode}:\n{output.read()}{errors.read()}"
                )
            return Timing(seconds, usage.ru_maxrss / 1024, output.read())


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def agree(workload: str, ours: float, theirs: float, relative: float = 1e-5) -> None:
    if not math.isclose(ours, theirs, rel_tol=relative):
        sys.exit(f"{workload}: Refract gives {ours}, but the peer {theirs}")


def require(workload: str, claim: bool, timing: Timing) -> None:
    if not claim:
        sys.exit(f"{workload}: unexpected answer:\n{timing.output}")
