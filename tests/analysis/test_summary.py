import pandas as pd
import pytest

from cdite_core.analysis import Query
from cdite_core.analysis.summary import overview


def told(analysis, above, below, undecided, **query):
    lower = pd.Series([1.0] * above + [-3.0] * below + [-1.0] * undecided + [None])
    return " ".join(
        overview(pd.DataFrame({"lower": lower, "upper": lower + 2}), analysis, Query(**query))
    )


@pytest.mark.parametrize(("lower_is_better", "above"), [(False, "benefit"), (True, "harm")])
def test_people_are_counted_and_the_direction_reads_correctly(analysis_of, lower_is_better, above):
    text = told(analysis_of("nhefs"), 50, 20, 30, lower_is_better=lower_is_better)
    assert text.startswith("Of 100 people, 50 have their 90% interval above zero")
    assert f'raises "wt82_71" ({above}), and 20 have it below' in text and "with care" not in text


def test_counts_that_chance_could_explain_carry_a_caveat(analysis_of):
    assert "about 10 intervals could exclude zero" in told(analysis_of("nhefs"), 8, 3, 89)
