"""One sketch on PAYNT, in a process of its own. It prints a JSON object, whose time leaves out Python's start.

sketch_peer.py FOLDER
"""

import contextlib
import importlib
import io
import json
import re
import sys
import time
from typing import Any

# Imported by name, since PAYNT has no type information and is not needed to lint this file.
cli: Any = importlib.import_module("paynt.cli")

if __name__ == "__main__":
    log = io.StringIO()
    started = time.perf_counter()
    with contextlib.redirect_stdout(log):
        cli.setup_logger()
        cli.paynt_run.main([sys.argv[1]], standalone_mode=False)
    seconds = time.perf_counter() - started
    optimum = re.findall(r"^optimum: (\S+)", log.getvalue(), re.MULTILINE)
    is_feasible = bool(optimum) or "feasible: yes" in log.getvalue()
    print(json.dumps({"seconds": seconds, "feasible": is_feasible, "optimum": float(optimum[-1]) if optimum else None}))
