import numpy as np
import pandas as pd
import pytest

from cdite_core.analysis import Query
from cdite_core.sentences.of_intervals import overview


def told(analysis, above, below, undecided, extrapolated=0, **query):
    lower = pd.Series([1.0] * (extrapolated + above) + [-3.0] * below + [-1.0] * undecided + [None])
    standing = np.where(lower.index < extrapolated, "extrapolated", "guaranteed")
    rows = pd.DataFrame({"lower": lower, "upper": lower + 2, "standing": standing, "flags": ""})
    return " ".join(overview(rows, analysis, Query(**query)))


@pytest.mark.parametrize("direction", [{}, {"lower_is_better": True}, {"higher_is_better": True}])
def test_intervals_are_counted_beside_chance_and_never_called_benefit(analysis_of, direction):
    text = told(analysis_of("nhefs"), 50, 20, 30, **direction)
    assert text.startswith("Of 100 intervals at 90%, 50 are above zero, 20 below zero, and 30 incl")
    assert "Chance alone would allow 10 to" in text and "benefit" not in text and "harm" not in text


def test_extrapolated_rows_are_counted_apart(analysis_of):
    text = told(analysis_of("nhefs"), 8, 3, 39, extrapolated=50)
    assert "8 are above zero" in text and "50 are extrapolated. Chance alone would allow 5 " in text


def test_a_cost_adds_the_plan(analysis_of):
    rows = analysis_of("nhefs").rows(Query(cost=1.0, lower_is_better=True))
    # Quitting adds weight, so with lower as better nobody should. Rows left out have no plan.
    assert set(rows["treat"].dropna()) == {"no"} and rows["treat"].count() == rows["lower"].count()
