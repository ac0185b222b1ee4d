"""Signs that a person counts several times: rows that a join copied, or that were pasted twice."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.util import hash_pandas_object

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import named
from cdite_core.data.concern import Concern, Remedy, question
from cdite_core.data.kept_rows import CONVINCING, KeptRows, gap_in_errors
from cdite_core.data.roles import EVERY_ROW, ONE_ROW
from cdite_core.data.strata import in_one_arm
from cdite_core.wording import counted, quoted, with_private

_FEW_ROWS = 3000


def one_row_for(name: str, how: str) -> Remedy:
    label = f"One row for each {quoted(name)}: {ONE_ROW[how].lower()}"
    return Remedy(label, (name,), {"id": name, "one_row": how})


def copied_concern(study: KeptRows, name: str) -> Concern | None:
    """Clusters allow for rows that are alike. They still count a person once for each row."""
    who, arm = pd.factorize(study.column(name))[0], study.treatment.to_numpy()
    is_unmixed = who.min() >= 0 and in_one_arm(pd.Series(who), pd.Series(arm)).all()
    if study.roles.one_row == EVERY_ROW or not is_unmixed:
        return None
    sizes, first = np.bincount(who), np.unique(who, return_index=True)[1]
    outcome, again = study.outcome.to_numpy(), np.arange(len(who)) != first[who]
    shuffled = np.random.default_rng(0).permutation(outcome)
    by_chance = np.sum(again & (shuffled != outcome[first][who]))
    if by_chance >= 5 and (outcome == outcome[first][who]).all():
        sign, hows = "always has the same outcome, as if a join had copied them", ["mean"]
    elif (named(name, hints.PERSON) or name == study.roles.id) and (
        abs(gap_in_errors(sizes * 1.0, arm[first] > 0)) > CONVINCING
    ):
        sign, hows = "has more of them in one arm than in the other", ["mean", "sum"]
    else:
        return None
    answers = [one_row_for(name, how) for how in hows]
    if study.roles.cluster == name:
        answers = [replace(each, roles={**each.roles, "cluster": None}) for each in answers]
    every_row = {"cluster": name, "one_row": EVERY_ROW}
    return question(
        "copied_rows",
        (name,),
        "a person has several rows",
        f"The {len(who):,} rows share {len(sizes):,} values of {quoted(name)}. Each {sign}. Those "
        "with more rows would count for more. What should a row be?",
        *answers,
        Remedy(f"Every row counts, grouped by {quoted(name)}", (name,), every_row),
    )


def duplicate_concern(study: KeptRows) -> Concern | None:
    """Files with few distinct values repeat rows by chance, which a shuffled outcome measures."""
    roles = study.roles
    if roles.cluster is not None or roles.one_row:
        return None
    numbering = [name for name, why in study.unused.items() if why == "a row index"]
    columns = [name for name in study.table.types if name not in (roles.outcome, *numbering)]
    rows, key = study.outcome.index, np.zeros(len(study.outcome), np.uint64)
    for start in range(0, len(columns), 4):
        block = study.table.frame.loc[rows, columns[start : start + 4]]
        key = key * np.uint64(1_000_003) + hash_pandas_object(block, index=False).to_numpy()
        alike = pd.Series(key).duplicated(keep=False).to_numpy()
        rows, key = rows[alike], key[alike]
        if not len(rows):
            return None
    recorded = study.column(roles.outcome) if roles.per else study.outcome
    pairs = pd.DataFrame({"key": key, "outcome": recorded.loc[rows].to_numpy()}, rows)
    again = pairs.duplicated()
    rng, outcome = np.random.default_rng(0), recorded.to_numpy()
    # A handful of rows gives a noisy count, and so is shuffled several times.
    shuffles = (
        rng.permutation(outcome)[: len(rows)] for _ in range(1 + 8 * (len(rows) < _FEW_ROWS))
    )
    by_chance = np.mean([pairs.assign(outcome=each).duplicated().sum() for each in shuffles])
    counts = pairs.value_counts()
    pasted = len(rows) == len(study.outcome) and len(counts) >= 20 and np.gcd.reduce(counts) > 1
    if not pasted and again.sum() < max(3, 0.002 * len(study.outcome)) + 5 * by_chance:
        return None
    copies = counted(int(again.sum()), "duplicate row")
    sentence = with_private(
        f"The file has {copies}, identical to an earlier one",
        f" (first in data row {again.idxmax() + 1:,})",
        ". Are they copies?",
    )
    once = Remedy("Copies: keep one of each", roles={"one_row": "first"})
    others = Remedy("Different people", roles={"one_row": EVERY_ROW})
    return question("duplicates", (), "Duplicate rows", sentence, once, others)
