"""Every concern about a study, in the order in which to settle them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.data.checks import (
    arm_columns,
    censoring,
    codes,
    copies,
    dependent_rows,
    drop_outs,
    totals,
    weights,
)
from cdite_core.data.checks.design_signs import assignment_rules as rules
from cdite_core.data.checks.design_signs import immortal_time as timing
from cdite_core.data.checks.design_signs import panels, split
from cdite_core.data.checks.suspects import column_concerns
from cdite_core.data.concern import Concern, dismissal
from cdite_core.data.designs.cross_section import CrossSection
from cdite_core.data.kept_rows import KeptRows

# The first that is found is the one that is told, since each changes what the rest would see.
DESIGNS = (
    panels.start_stop_concern,
    timing.last_seen_concern,
    timing.wait_concern,
    totals.exposure_concern,
    rules.cut_off_concern,
    panels.panel_concern,
    rules.two_marks_concern,
    rules.offer_concern,
    timing.unequal_follow_up_concern,
    split.ramp_concern,
)
# Until these are answered, a search of the columns would be of the wrong rows.
_OF_ROWS = ("counts", "exposure", "copied_rows", "duplicates", "blank_outcome")


def find_concerns(
    study: KeptRows, design: CrossSection, lost: pd.Series, arms: tuple[str, ...]
) -> list[Concern]:
    """`lost` is the treatment of the rows that were left out for want of an outcome."""
    with np.errstate(all="ignore"):  # numbers near the largest float, and arms of zeros
        found, of_design = _of_the_study(study, design, arms), design.concerns(study)
        if not any(each.design or each.code in _OF_ROWS for each in found):
            found += _asked(study, *(each for each in of_design if each.columns))
            found += filter(None, [None if found else dependent_rows.matched_concern(study)])
            found += _of_columns(study, design, found)
        named = {name for each in found for name in each.columns}
        if not any(
            each.before_fit or each.instead for each in found
        ):  # they depend on every other answer
            found += [*drop_outs.gap_concerns(study)]
            found += filter(None, [arm_columns.second_factor_concern(study)])
    of_drop_outs = drop_outs.drop_out_concern(study, design, lost, named, arms)
    unnamed = (each for each in of_design if not each.columns)
    return [*found, *filter(None, [of_drop_outs]), *_slips(study), *unnamed]


def _of_the_study(study: KeptRows, design: CrossSection, arms: tuple[str, ...]) -> list[Concern]:
    """What a row is, and how the treatment was given."""
    if cells := _asked(study, weights.count_concern(study)):
        return cells  # every other check takes a row for a person
    found = _asked(study, codes.arm_labels_concern(study, arms), censoring.censoring_concern(study))
    for find in DESIGNS if design.may_be_another_design else ():
        if sign := find(study):  # what the other checks would see are its symptoms
            keep = sign.keep or (dismissal(sign.columns) if sign.columns else None)
            return [*found, replace(sign, keep=keep, before_fit="" if sign.instead else "ask")]
    if study.roles.count is None:  # or else rows repeat by design
        grouped = _asked(study, dependent_rows.cluster_concern(study))
        # Where no column names the groups, copies are the likelier cause.
        twice = None if grouped and grouped[0].remedy else copies.duplicate_concern(study)
        found += [twice] if twice else grouped
    if design.may_be_another_design:
        found += filter(None, [totals.blank_concern(study)])
    signs = (arm_columns.arm_columns_concern(study), weights.weight_concern(study))
    return [*found, *_asked(study, *signs), *filter(None, [codes.event_concern(study)])]


def _of_columns(study: KeptRows, design: CrossSection, earlier: list[Concern]) -> list[Concern]:
    """A column is asked about once: a school that tells the arm is a cluster, and no leak."""
    named = {name for each in earlier for name in each.columns}
    grouped = (each.columns[0] for each in earlier if each.code == "ungrouped_rows")
    suspects = column_concerns(study, design, next(grouped, study.roles.cluster), named)
    named |= {each.columns[0] for each in suspects if each.suggested}
    return [*codes.missing_concerns(study), *codes.label_concerns(study, named), *suspects]


def _asked(study: KeptRows, *found: Concern | None) -> list[Concern]:
    """Guesses at what a column means, which the analyst knows better and may dismiss."""
    asked = []
    for each in (each for each in found if each and {*each.columns} - {*study.roles.as_is}):
        before_fit = each.before_fit or ("" if each.kind == "note" else "ask")
        asked.append(
            replace(each, keep=each.keep or dismissal(each.columns), before_fit=before_fit)
        )
    return asked


def _slips(study: KeptRows) -> list[Concern]:
    """The reader's doubts. In a covariate, one stray label cannot move the answer much."""
    roles, doubts, found = study.roles, study.table.warnings, []
    for name in dict.fromkeys((roles.treatment, roles.outcome, roles.cluster, *study.covariates)):
        if name and name in doubts:
            slip = Concern("possible_slip", (name,), "may hold a slip", doubts[name], kind="note")
            is_main = name in (roles.treatment, roles.outcome)
            found += _asked(study, replace(slip, kind="doubt")) if is_main else [slip]
    return found
