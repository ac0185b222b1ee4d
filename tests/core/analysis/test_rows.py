import numpy as np
import pandas as pd
import pytest

from cdite_core import Result
from cdite_core.analysis import Query


@pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
@pytest.mark.parametrize(
    ("sample", "query"),
    [
        ("nhefs", Query(0.02, within="education", among="treated")),
        ("nhefs", Query(0.3, own_rho=0.5, gamma=1.5)),
        ("gbsg", Query(side="lower", score="cd-local")),
        ("simulation", Query(0.4)),
        ("campaign", Query(contrast=("voucher", "delivery"))),
    ],
)
def test_one_persons_line_is_the_same_alone_as_among_everyones(analysis_of, sample, query):
    result = Result(analysis_of(sample), query)
    people = result.individuals
    rows = people.drawn.loc[result.analysis.compared]
    for label in rows.groupby(["note", rows["gamma_value"].isna()]).head(2).index:
        line = people.card(label).line
        assert set(rows) - set(line.index) <= {"row", rows.columns[1], "pieces", "size"}
        for name, value in line.items():
            among = rows.loc[label, name]
            same = value == among if isinstance(value, str) else np.isclose(value, among, 1e-4)
            assert same or (pd.isna(value) and pd.isna(among)), name
