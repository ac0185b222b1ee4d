"""Every concern about a study, in the order in which to settle them."""

from dataclasses import replace

import pandas as pd

from cdite_core.study.checks import (
    arm_columns,
    censoring,
    codes,
    counts,
    dependent_rows,
    drop_outs,
    weights,
)
from cdite_core.study.checks.kept_rows import KeptRows
from cdite_core.study.checks.leaks.concerns import leak_concerns
from cdite_core.study.concern import Concern, Remedy


def find_concerns(study: KeptRows, lost: pd.Series, arms: tuple[str, ...]) -> list[Concern]:
    """`lost` is the treatment of the rows that were left out for want of an outcome."""
    if cells := _guesses(study, counts.count_concern(study)):
        return cells  # every other check takes a row for a person
    grouped, copies = None, None
    if study.roles.count is None:  # or else rows repeat by design
        grouped = dependent_rows.cluster_concern(study)
        copies = dependent_rows.duplicate_concern(study)
    cluster = grouped.columns[0] if grouped else study.roles.cluster
    if copies and grouped and not grouped.remedy:
        grouped = None  # the copies are the groups
    of_design = _guesses(
        study,
        arm_columns.arm_columns_concern(study),
        grouped,
        weights.weight_concern(study),
        censoring.censoring_concern(study),
    )
    # A column is warned of once: a school that tells the arm is a cluster, not a leak.
    named = {name for concern in of_design for name in concern.columns}
    leaks = leak_concerns(study, arms, cluster, named)
    named |= {name for concern in leaks if concern.suggested for name in concern.columns}
    of_codes = (codes.event_concern(study), codes.missing_concern(study))
    return [
        *leaks,
        *of_design,
        *filter(None, (copies, drop_outs.drop_out_concern(study, lost, named, arms))),
        *_guesses(study, *of_codes, *codes.label_concerns(study, named), *_slips(study)),
    ]


def _guesses(study: KeptRows, *found: Concern | None) -> list[Concern]:
    """Concerns about what a column means, which the analyst knows better and may dismiss."""
    return [
        replace(each, keep=Remedy("Nothing is amiss", as_is=each.columns))
        for each in found
        if each and {*each.columns} - {*study.roles.as_is}
    ]


def _slips(study: KeptRows) -> list[Concern]:
    """The reader's doubts, for the columns that the study uses."""
    roles, doubts = study.roles, study.table.warnings
    used = dict.fromkeys((roles.treatment, roles.outcome, roles.cluster, *study.covariates))
    return [Concern((c,), "may hold a slip", doubts[c]) for c in used if c and c in doubts]
