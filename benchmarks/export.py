"""Time `cdite analyze` with and without --export: python -m benchmarks.export

The data are the heteroscedastic simulation with 20 covariates. The runs take turns.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.speed import ROOT, hardware
from cdite_core.experiments.simulations import simulate


def write_study(folder: Path, rows: int, seed: int) -> Path:
    people = simulate(rows, heteroscedastic=True, dimensions=20, seed=seed)
    path = folder / f"study_{rows}_{seed}.csv"
    people.covariates.assign(t=people.treatment, y=people.outcome).round(5).to_csv(
        path, index=False
    )
    return path


def seconds(data: Path, *flags: str | Path) -> float:
    command = [sys.executable, "-m", "cdite_app", "analyze", "--treatment", "t", "--outcome", "y"]
    start = time.perf_counter()
    subprocess.run([*command, data, *flags], cwd=ROOT, capture_output=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest of these is shown")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        data, zipped = write_study(Path(name), args.rows, 0), Path(name, "export.zip")
        runs = [(seconds(data), seconds(data, "--export", zipped)) for _ in range(args.repeats)]
    plain, exported = map(min, zip(*runs, strict=True))
    print(
        f"At {args.rows:,} rows, a plain run takes {plain:.1f} s, and one with --export "
        f"{exported:.1f} s: {exported / plain:.2f} times as long.\n{hardware(['scikit-learn'])}"
    )


if __name__ == "__main__":
    main()
