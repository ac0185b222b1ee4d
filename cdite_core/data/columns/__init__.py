"""What a file's columns mean. These names serve a form that asks about them."""

from cdite_core.data.columns.compared_arms import spellings_of
from cdite_core.data.columns.own_names import LONGEST_NAME, checked_names
from cdite_core.data.columns.profile import (
    COLUMN_TYPES,
    YES_OR_NO,
    guess_roles,
    is_yes_or_no,
    possible_treatments,
)
from cdite_core.data.columns.recorded import parsed_cuts
from cdite_core.data.columns.status import MOST_STATUSES, plain_event
from cdite_core.data.columns.times import time_unit
from cdite_core.data.reading.cells.labels import (
    decoded,
    find_label,
    levels,
    plain_control,
    plain_treated,
    spellings,
)
from cdite_core.data.reading.limits import MAX_CATEGORIES

__all__ = [
    "COLUMN_TYPES",
    "LONGEST_NAME",
    "MAX_CATEGORIES",
    "MOST_STATUSES",
    "YES_OR_NO",
    "checked_names",
    "decoded",
    "find_label",
    "guess_roles",
    "is_yes_or_no",
    "levels",
    "parsed_cuts",
    "plain_control",
    "plain_event",
    "plain_treated",
    "possible_treatments",
    "spellings",
    "spellings_of",
    "time_unit",
]
