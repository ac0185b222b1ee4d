"""A second file, of new people or of later outcomes, read as the study's was."""

from cdite_core.data.second_file.later_outcomes import (
    LaterOutcomes,
    read_later_outcomes,
    with_propensities,
)
from cdite_core.data.second_file.new_people import typed_in

__all__ = ["LaterOutcomes", "read_later_outcomes", "typed_in", "with_propensities"]
