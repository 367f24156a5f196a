"""Run benchmarks by name, one at a time. Exits with 1 if one misses its target."""

import argparse
import pkgutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from tests.benchmarks.harness import Bench


def benchmarks():
    """Every function `bench_NAME` in this folder, as `module/name`."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if "\ndef bench_" in (Path(__file__).parent / f"{module.name}.py").read_text() and module.name != "__main__":
            for name, function in vars(import_module(f"tests.benchmarks.{module.name}")).items():
                if name.startswith("bench_"):
                    yield f"{module.name}/{name.removeprefix('bench_')}".replace("_", "-"), function


def main():
    parser = argparse.ArgumentParser(prog="tests/benchmarks/run.sh", description=__doc__)
    parser.add_argument("names", nargs="*", help="SUITE, SUITE/NAME or all; with none, they are listed")
    parser.add_argument("--runs", type=int, default=Bench.runs, help="take the median of so many")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "densemine-benchmarks"))
    options = parser.parse_args()
    known = dict(benchmarks())
    chosen = [name for wanted in options.names for name in known if wanted in ("all", name, name.partition("/")[0])]
    if not chosen:
        print("\n".join(f"{name:<34}{(function.__doc__ or '').strip()}" for name, function in known.items()))
        return 2 if options.names else 0
    options.folder.mkdir(parents=True, exist_ok=True)
    bench = Bench(options.folder.resolve(), options.runs)
    for name in chosen:
        known[name](bench)
    return 1 if bench.missed else 0


sys.exit(main())
