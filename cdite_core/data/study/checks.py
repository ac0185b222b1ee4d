"""Every concern about a study, in the order in which to settle them."""

import pandas as pd

from cdite_core.data.study import codes, design, grouping
from cdite_core.data.study.concern import Concern
from cdite_core.data.study.evidence import Evidence
from cdite_core.data.study.leaks.concerns import leak_concerns


def find_concerns(study: Evidence, left_out: pd.Series, is_treated: pd.Series) -> list[Concern]:
    grouped, copies = grouping.cluster_concern(study), grouping.duplicate_concern(study)
    cluster = grouped.columns[0] if grouped else study.roles.cluster
    if copies and grouped and not grouped.remedy:
        grouped = None  # the copies are the groups
    of_design = [grouped, design.weight_concern(study), design.censoring_concern(study)]
    # A column is warned of once: a school that tells the arm is a cluster, not a leak.
    settled = {name for concern in of_design if concern for name in concern.columns}
    leaks = leak_concerns(study, cluster, settled)
    settled |= {name for concern in leaks if concern.suggested for name in concern.columns}
    found = [
        *leaks,
        *of_design,
        copies,
        design.dropout_concern(study, left_out, is_treated),
        codes.event_concern(study),
        codes.missing_concern(study),
        *codes.label_concerns(study, settled),
        *_slips(study),
    ]
    return [concern for concern in found if concern]


def _slips(study: Evidence) -> list[Concern]:
    """The reader's doubts, for the columns that the study uses."""
    roles, doubts = study.roles, study.table.warnings
    used = dict.fromkeys((roles.treatment, roles.outcome, roles.cluster, *study.covariates))
    return [Concern((c,), "may hold a slip", doubts[c]) for c in used if c and c in doubts]
