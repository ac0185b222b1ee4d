"""Run the paper's experiments: every method's coverage and length where effects are known."""

from __future__ import annotations

import argparse
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from cdite_app.cli.console import show_progress, writing_output
from cdite_core import InputError
from cdite_core.experiments.benchmark_settings import CASES, Settings

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = {
    "simulation_replications": "replications of each simulation",
    "dataset_replications": "replications of each of NSLM, ACIC and IHDP",
    "train_rows": "training rows in the simulations and NSLM (ACIC and IHDP use four fifths)",
    "test_rows": "test rows in the simulations and NSLM (ACIC and IHDP use a fifth)",
    "alpha": "the miscoverage level",
    "seed": "fixes the data and the splits",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cases",
        metavar="A,B",
        help=f"any of {', '.join(CASES)} (default: all whose data are at hand)",
    )
    for name, meaning in _NUMBERS.items():
        default = getattr(Settings, name)
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=type(default),
            default=default,
            metavar="N",
            help=f"{meaning} (default: {default})",
        )
    parser.add_argument("--nslm", type=Path, metavar="FILE", help="your copy of the NSLM data")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="replications run at once (default: one a core)"
    )
    parser.add_argument(
        "--out",
        type=lambda path: Path(os.path.expanduser(path)),
        default=Path("benchmark.json"),
        metavar="FILE",
        help="where the results go; an interrupted run resumes (default: benchmark.json)",
    )


def run(args: argparse.Namespace) -> int:
    if args.jobs is not None and args.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {args.jobs}.")
    settings = Settings(_cases(args), **{name: getattr(args, name) for name in _NUMBERS})

    from cdite_core.experiments import run_benchmark

    try:
        results = run_benchmark(
            settings, out=args.out, nslm=args.nslm, n_jobs=args.jobs or -1, progress=_show_progress
        )
    except KeyboardInterrupt:
        print("\nInterrupted. The same command resumes the run.", file=sys.stderr)
        return 130
    print(f"Wrote {args.out}", file=sys.stderr)
    tables = [_table(case, rows) for case, rows in results.summary.groupby("case", sort=False)]
    with writing_output():
        print(f"Target coverage {1 - settings.alpha:.1%}. Standard errors are in brackets.")
        print("rho is the true correlation of the two outcomes' noise. CD-Copula assumes 0.")
        print("WCP-QR is WCP as published. Plain WCP takes its quantiles from CD's density.\n")
        print("\n\n".join(tables))
    return 0


def _cases(args: argparse.Namespace) -> tuple[str, ...]:
    if args.cases is not None:
        return tuple(name.strip().lower() for name in args.cases.split(","))
    absent = {}
    if args.nslm is None:
        absent["nslm"] = "give its file with --nslm"
    if find_spec("causallib") is None:
        absent["acic"] = "run `python -m pip install --no-deps causallib` in this environment"
    for case, remedy in absent.items():
        print(f"Leaving out {CASES[case]}. To include it, {remedy}.", file=sys.stderr)
    return tuple(case for case in CASES if case not in absent)


def _show_progress(done: int, total: int) -> None:
    show_progress(done / total, f"{done} of {total} replications done")


def _table(case: str, summary: pd.DataFrame) -> str:
    from cdite_core.wording import with_error  # brings in pandas, which --help does without

    by_rho = dict(iter(summary.groupby("correlation")))
    independent = by_rho[0.0]
    columns = {
        "Method": [*independent["method"]],
        "Length": [*map(with_error, independent["length"], independent["length_se"])],
        "Unbounded": [f"{share:.1%}" for share in independent["unbounded"]],
    }
    for rho, rows in by_rho.items():
        percent = 100 * rows["coverage"], 100 * rows["coverage_se"]
        columns[f"Coverage %, rho {rho:g}"] = [*map(with_error, *percent)]
    oracles = (f"{rows['oracle_length'].iloc[0]:.2f} at rho {r:g}" for r, rows in by_rho.items())
    title = f"{CASES[case]}. Replications: {independent['replications'].iloc[0]}."
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    lines = [
        "  ".join(map(str.ljust, cells, widths)).rstrip()
        for cells in [columns, *zip(*columns.values(), strict=True)]
    ]
    return "\n".join([f"{title} Oracle length: {', '.join(oracles)}.", *lines])
