"""Time a fit plus an interval for every row: cdite, a do-it-yourself baseline and EconML.

The data are the heteroscedastic simulation with 20 covariates. Each run has its own process, and
every contender has its default settings. EconML takes part if it is installed.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
from importlib.metadata import packages_distributions, version
from importlib.util import find_spec
from pathlib import Path
from statistics import NormalDist

ROOT = Path(__file__).resolve().parents[1]
IDLE_LOAD = 0.5
TITLES = {
    "baseline": "3-fold CQR",
    "cdite": "cdite",
    "censored": "cdite, censored",
    "three-arms": "cdite, three arms",
    "econml": "CausalForestDML",
}
COLUMNS = (
    "Rows", "Contender", "Seconds", "× baseline", "New α, % of fit", "Peak MB",
    "Coverage", "Length", "Unbounded",
)  # fmt: skip

Figures = dict[str, float]


def run_once(name: str, rows: int, design: str, timeout: float) -> Figures:
    python = [sys.executable, "-W", "ignore::FutureWarning"]
    command = [*python, "-m", "benchmarks.contenders", name, str(rows), design]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, timeout=timeout, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def race(names: list[str], rows: int, repeats: int, timeout: float) -> dict[str, Figures | str]:
    """Each contender's fastest run, or why it has none. They take turns, to share any load."""
    best: dict[str, Figures | str] = {}
    for name in names * repeats:
        earlier = best.get(name)
        if isinstance(earlier, str):
            continue
        try:
            figures = run_once(name, rows, "speed", timeout)
        except subprocess.TimeoutExpired:
            best.setdefault(name, f"over {timeout:g}")
        except subprocess.CalledProcessError as error:
            best[name] = f"failed with status {error.returncode}"
        else:
            if earlier is None or figures["seconds"] < earlier["seconds"]:
                best[name] = figures
    return best


def cells(figures: Figures | str, baseline: Figures | str | None) -> list[str]:
    if isinstance(figures, str):
        return [figures, *[""] * (len(COLUMNS) - 3)]
    seconds, new_alpha = figures["seconds"], figures["new_alpha_seconds"]
    return [
        f"{seconds:.2f}",
        f"{seconds / baseline['seconds']:.2f}" if isinstance(baseline, dict) else "",
        f"{100 * new_alpha / seconds:.1f}" if new_alpha else "",
        f"{figures['megabytes']:,.0f}" if figures["megabytes"] else "",
        f"{figures['coverage']:.3f}",
        f"{figures['length']:.2f}",
        f"{figures['unbounded']:.1%}",
    ]


def print_row(*values: str) -> None:
    print(f"| {' | '.join(values)} |", flush=True)


def print_length(rows: int, timeout: float) -> None:
    try:
        figures = run_once("cdite", rows, "homoscedastic", timeout)
    except subprocess.SubprocessError as error:
        sys.exit(f"The length could not be measured. {error}")
    oracle = 2 * NormalDist().inv_cdf(0.95)
    print(
        f"\nAt {rows:,} rows of the homoscedastic simulation, cdite's 90% intervals have mean "
        f"length {figures['length']:.3f} ({figures['length'] / oracle - 1:+.1%} on the oracle's "
        f"{oracle:.3f}) and cover {figures['coverage']:.1%}."
    )


def hardware(packages: list[str]) -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(models, platform.processor() or platform.machine())
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    python = platform.python_version()
    return f"{processor}, {cores} cores, {platform.system()}. Python {python}, {versions}."


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--rows", type=int, nargs="+", default=[10_000, 100_000], help="the sizes to time")
    add("--contenders", nargs="+", choices=TITLES, default=list(TITLES), help="who takes part")
    add("--econml-rows", type=int, default=10_000, help="the largest size given to EconML")
    add("--length-rows", type=int, default=100_000, help="the size of the length check; 0 skips it")
    add("--repeats", type=int, default=1, help="runs of each, of which the fastest is shown")
    add("--timeout", type=float, default=1800, help="seconds allowed for one run")
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    names = list(args.contenders)
    if "econml" in names and find_spec("econml") is None:
        print("Leaving out EconML, which is not installed.", file=sys.stderr)
        names.remove("econml")

    if hasattr(os, "getloadavg") and (load := os.getloadavg()[0]) > IDLE_LOAD:
        # OpenMP threads spin while they wait for a core, which can slow the baseline tenfold.
        print(
            f"The machine is busy (load {load:.1f}), which flatters cdite against the baseline.\n"
        )

    print_row(*COLUMNS)
    print_row(*["---"] * len(COLUMNS))
    for rows in args.rows:
        entrants = [name for name in names if name != "econml" or rows <= args.econml_rows]
        results = race(entrants, rows, args.repeats, args.timeout)
        for name, figures in results.items():
            print_row(f"{rows:,}", TITLES[name], *cells(figures, results.get("baseline")))
    packages = ["scikit-learn", *packages_distributions()["xgboost"]]
    if "econml" in names:
        print("\nCausalForestDML's intervals are for average effects given x, not individual ones.")
        packages.append("econml")
    if args.length_rows:
        print_length(args.length_rows, args.timeout)
    print(f"\n{hardware(packages)}")


if __name__ == "__main__":
    main()
