"""How often a sound study is stopped by a question: as it is, and with its treatment shuffled.

The studies are the samples, and public files with their usual covariates. A shuffled study is a
trial, so it is tried both as one and with nothing said. docs/benchmarks.md names the files.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.shuffled import SEVERAL, STUDIES, TRIALS, UNSEEN
from benchmarks.speed import print_row
from cdite_core.data import ReadOptions, Roles, read_table, to_csv
from cdite_core.data.assignment import LOT
from cdite_core.data.questions import read_study
from cdite_core.data.samples import SAMPLES

_AT_ENTRY = "RDELAY RCONSC SEX AGE RSLEEP RATRIAL RCT RVISINF RSBP STYPE"
_OF_STREP = "gender baseline_condition baseline_temp baseline_esr baseline_cavitation"
FILES = {
    **STUDIES,
    **TRIALS,
    **SEVERAL,
    **dict([UNSEEN["gbsg"]]),
    "nsw_cps.csv": Roles("treat", "re78"),
    "IST.rda": Roles("RXASP", "ID14", covariates=tuple(_AT_ENTRY.split())),
    "ggl.csv.gz": Roles("treatment", "voted", cluster="hh_id"),
    "strep_tb.csv": Roles("arm", "improved", "Streptomycin", covariates=tuple(_OF_STREP.split())),
    "jasa.csv": Roles(
        "transplant", "futime", status="fustat", wait="wait.time", covariates=("age", "surgery")
    ),
    "mpdta.csv": Roles("raised", "lemp", id="countyreal", period="year"),
    "injury_ky.csv": Roles(
        "afchnge", "ldurat", reached={"highearn": "1"}, covariates=("male", "married", "age")
    ),
}
OBSERVATIONAL = ("NHEFS", "401k", "rhc", "gbsg", "nsw_cps", "jasa", "mpdta", "injury_ky")


def stopped_by(data: bytes, name: str, options: ReadOptions, roles: Roles) -> list[str]:
    study = read_study(data, read_table(data, name, options), roles, False)
    return [f"{each.code} {each.columns}" for each in study.questions if each.kind != "note"]


def shuffles(frame: pd.DataFrame, roles: Roles, count: int) -> Iterator[bytes]:
    """Clusters swap their treatments whole."""
    units = pd.factorize(frame[roles.cluster])[0] if roles.cluster else np.arange(len(frame))
    arms = frame[roles.treatment].groupby(units).first().to_numpy()
    for seed in range(count):
        drawn = np.random.default_rng(seed).permutation(arms)[units]
        yield to_csv(frame.assign(**{roles.treatment: drawn}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds any of {', '.join(FILES)}")
    parser.add_argument("--shuffles", type=int, default=20, help="for each study (default: 20)")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    # Nobody has vouched for anything.
    studies = [
        (each.read_bytes(), each.file_name, each.options, replace(each.roles, settled=()))
        for each in SAMPLES.values()
    ]
    for name, roles in FILES.items():
        if (path := args.folder / name).exists():
            studies.append((path.read_bytes(), name, ReadOptions(), roles))
    runs, stops = Counter[str](), Counter[str]()
    for data, name, options, roles in studies:
        trial = replace(roles, assignment=LOT)
        tries = [("As they are", data, name, roles)]
        if name in FILES and Path(name).stem not in OBSERVATIONAL:
            tries.append(("As they are", data, name, trial))
        if not (roles.period or roles.wait):  # their treatment has a time, which a shuffle breaks
            frame = read_table(data, name, options).frame
            for drawn in shuffles(frame, roles, args.shuffles):
                tries.append(("Shuffled", drawn, "shuffled.csv", roles))
                if not roles.reached:
                    tries.append(("Shuffled, and called a trial", drawn, "shuffled.csv", trial))
        for kind, content, called, asked in tries:
            runs[kind] += 1
            if found := stopped_by(content, called, options, asked):
                stops[kind] += 1
                print(f"{name}, {kind.lower()}: {'; '.join(found)}")
    print_row("Studies", "Runs", "Stopped")
    print_row(*["---"] * 3)
    for kind, count in runs.items():
        print_row(kind, f"{count:,}", f"{stops[kind]} ({stops[kind] / count:.1%})")


if __name__ == "__main__":
    main()
