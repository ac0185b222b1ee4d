"""Signs that other columns mark other arms, so that the controls are not all untreated."""

import numpy as np
import pandas as pd

from cdite_core.data.checks.leaks.which_first import is_earlier, is_later
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import plain_name
from cdite_core.data.columns.profile import unbalanced
from cdite_core.data.columns.recorded import factor, marks
from cdite_core.data.concern import Concern, Remedy
from cdite_core.data.kept_rows import KeptRows
from cdite_core.wording import listed, quoted

_FEWEST, _CHANCE = 10, 1e-6
_SMALLEST, _SIMILAR = 0.2, 1.3  # of the treated arm's size; and a ratio of two arms' sizes


def arm_columns_concern(study: KeptRows) -> Concern | None:
    """A trait that rules the treatment out looks the same, so it is often the analyst's call."""
    roles, treated = study.roles, study.treatment.to_numpy() > 0
    if roles.cut or marks(study.column(roles.treatment)) is None:
        return None
    found, taken = _exclusive(study, treated)
    untreated = int((~taken).sum())
    if not found or (untreated < _FEWEST and len(found) < 2):
        return None  # one column that fills the rest only restates the treatment
    plain = all(_is_plainly_an_arm(study, name, found, treated) for name in found)
    if not plain and not (found := {n: flag for n, flag in found.items() if n in study.covariates}):
        return None
    columns = tuple(dict.fromkeys((roles.treatment, *roles.arm_columns, *found)))
    count = sum(int(flag.sum()) for flag in found.values())
    verb, another = (
        ("mark", "they are treatments") if len(found) > 1 else ("marks", "it is a treatment")
    )
    return Concern(
        "arm_columns",
        tuple(found),
        "may mark another arm",
        f"{listed(found)} {verb} {count:,} of the controls, and nobody with "
        f"{quoted(roles.treatment)}. If {another} too, those people are no controls, and no choice "
        "of covariates mends that.",
        Remedy(f"Join {listed(columns, 3)} as arms", roles={"arm_columns": columns}),
        suggested=plain,
    ).advising("Join the columns, to compare all the arms.")


def _exclusive(study: KeptRows, treated: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Columns whose marks meet neither the treatment nor each other; and who has any of them."""
    found, taken = {}, treated.copy()
    for name, few in study.marked.items():
        if name in study.roles.settled or (few[study.treated] == 1).any():
            continue
        if is_earlier(study, name) or is_later(name) or (flag := marks(study.column(name))) is None:
            continue
        marked = flag.to_numpy() == 1
        large = marked.sum() >= max(_FEWEST, _SMALLEST * np.mean(study.treatment == 1) * len(flag))
        if large and not (marked & taken).any() and (1 - treated.mean()) ** marked.sum() < _CHANCE:
            found[name], taken = marked, taken | marked
    return found, taken


def _is_plainly_an_arm(
    study: KeptRows, name: str, found: dict[str, np.ndarray], treated: np.ndarray
) -> bool:
    """By its name; or since its people are as many as the treated, and of the same kind."""
    own, other = (plain_name(c).split("_") for c in (name, study.roles.treatment))
    if hints.mentions(name, hints.ARM) or (
        own[0].rstrip("0123456789") == other[0].rstrip("0123456789") and own != other
    ):
        return True
    flag = found[name]
    if not 1 / _SIMILAR <= flag.sum() / treated.sum() <= _SIMILAR:
        return False
    rows = flag | treated
    traits = study.table.frame.loc[
        study.outcome.index[rows], [c for c in study.covariates if c not in found]
    ]
    return not unbalanced(traits, study.treatment[rows].clip(upper=1))


def second_factor_concern(study: KeptRows) -> Concern | None:
    """Another treatment that was randomised too. The answer for the first is sound without it."""
    roles = study.roles
    if roles.cut or roles.arm_columns or factor(study.table, roles.treatment) is None:
        return None
    for name in (c for c in study.evidence if hints.named(c, hints.FACTOR)):
        if factor(study.table, name) and not unbalanced(
            study.sample[[name]], pd.Series(study.treated)
        ):
            columns = (roles.treatment, name)
            remedy = Remedy(f"Join {listed(columns)} as factors", roles={"arm_columns": columns})
            sentence = f"{quoted(name)} looks like a second treatment in a factorial trial."
            brief = "may be a second factor"
            found = Concern("second_factor", (name,), brief, sentence, remedy, kind="note")
            return found.advising("Join the two for each one's main effect, and their interaction.")
    return None
