"""Runs the benchmarks of speed, or those named: `python -m benchmarks engine coverage`."""

import sys
from collections.abc import Callable

from benchmarks import command, coverage, dashboard, engine, estimation, limits, pack

PARTS: dict[str, Callable[[], None]] = {
    "engine": engine.main,
    "command": command.main,
    "limits": limits.main,
    "pack": pack.main,
    "dashboard": dashboard.main,
    "estimation": estimation.main,
    "coverage": coverage.main,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no benchmark '{min(unknown)}'. Choose from: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or [name for name in PARTS if name != "coverage"]:
        PARTS[name]()
