"""Every concern about a study, in the order in which to settle them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.data.checks import (
    arm_columns,
    censoring,
    codes,
    dependent_rows,
    drop_outs,
    weights,
)
from cdite_core.data.checks.design_signs import assignment_rules as rules
from cdite_core.data.checks.design_signs import immortal_time as timing
from cdite_core.data.checks.design_signs import panels, split
from cdite_core.data.checks.leaks.search import further_leak_concerns, leak_concerns
from cdite_core.data.concern import Concern, dismissal
from cdite_core.data.designs.cross_section import CrossSection
from cdite_core.data.kept_rows import KeptRows

# The first that is found is the one that is told, since each changes what the rest would see.
DESIGNS = (
    panels.start_stop_concern,
    timing.last_seen_concern,
    timing.wait_concern,
    rules.cut_off_concern,
    panels.panel_concern,
    rules.two_marks_concern,
    rules.offer_concern,
    timing.unequal_follow_up_concern,
    split.ramp_concern,
)


def find_concerns(
    study: KeptRows, design: CrossSection, lost: pd.Series, arms: tuple[str, ...]
) -> list[Concern]:
    """`lost` is the treatment of the rows that were left out for want of an outcome."""
    if cells := _guesses(study, weights.count_concern(study)):
        return cells  # every other check takes a row for a person
    of_labels = _guesses(study, codes.arm_labels_concern(study, arms))
    of_time = _guesses(study, censoring.censoring_concern(study))
    asked: list[Concern] = []
    for find in DESIGNS if design.may_be_another_design else ():
        with np.errstate(over="ignore", invalid="ignore"):  # numbers near the largest float
            found = find(study)
        if found and found.kind == "question":
            asked.append(found)
        elif found:  # what the other checks would see are its symptoms
            keep = found.keep or (dismissal(found.columns) if found.columns else None)
            return [*of_labels, *of_time, replace(found, keep=keep)]
    grouped, copies = None, None
    if study.roles.count is None:  # or else rows repeat by design
        grouped = dependent_rows.cluster_concern(study)
        copies = dependent_rows.duplicate_concern(study)
    cluster = grouped.columns[0] if grouped else study.roles.cluster
    if copies and grouped and not grouped.remedy:
        grouped = None  # the copies are the groups
    of_design = design.concerns(study)
    of_rows = [
        *_guesses(
            study, arm_columns.arm_columns_concern(study), grouped, weights.weight_concern(study)
        ),
        *of_time,
        *_guesses(study, censoring.restated_concern(study), *(c for c in of_design if c.columns)),
    ]
    # A column is warned of once: a school that tells the arm is a cluster, not a leak.
    named = {name for concern in of_rows for name in concern.columns}
    leaks = leak_concerns(study, arms, cluster, named)
    leaks += further_leak_concerns(study, cluster, named.union(*(c.columns for c in leaks)))
    named |= {name for concern in leaks if concern.suggested for name in concern.columns}
    of_codes = (codes.event_concern(study), codes.missing_concern(study))
    return [
        *of_labels,
        *leaks,
        *of_rows,
        *filter(None, (copies, drop_outs.drop_out_concern(study, design, lost, named, arms))),
        *_guesses(study, *of_codes, *codes.label_concerns(study, named), *_slips(study)),
        *asked,
        *(concern for concern in of_design if not concern.columns),
    ]


def _guesses(study: KeptRows, *found: Concern | None) -> list[Concern]:
    """Concerns about what a column means, which the analyst knows better and may dismiss."""
    return [
        replace(each, keep=dismissal(each.columns))
        for each in found
        if each and {*each.columns} - {*study.roles.as_is}
    ]


def _slips(study: KeptRows) -> list[Concern]:
    """The reader's doubts, for the columns that the study uses."""
    roles, doubts = study.roles, study.table.warnings
    used = dict.fromkeys((roles.treatment, roles.outcome, roles.cluster, *study.covariates))
    return [
        Concern("possible_slip", (c,), "may hold a slip", doubts[c])
        for c in used
        if c and c in doubts
    ]
