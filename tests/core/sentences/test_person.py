import numpy as np
import pandas as pd
import pytest

from cdite_core.analysis import Query
from cdite_core.sentences.of_person import naive_beside_copula, unusual_outcome


def test_one_in_ten_is_told_that_their_outcome_is_unusual(analysis_of):
    analysis = analysis_of("nhefs")
    told = np.array([unusual_outcome(analysis.explain(at, Query())) for at in range(150)])
    assert np.mean(told != "") == pytest.approx(0.1, abs=0.06)
    outcome = analysis.study.outcome.to_numpy()[:150]
    high, low = (
        outcome[np.char.find(told, way) > 0] for way in ("unusually high", "unusually low")
    )
    assert low.max() < np.nanmedian(outcome) < high.min()


@pytest.mark.parametrize(
    ("naive", "copula", "words"),
    [(0, 1, "Naive is the shorter"), (4, 2, "so it is wider"), (1, 1, "any pairing")],
)
def test_the_caption_follows_the_lengths_beside_it(naive, copula, words):
    rows = (pd.Series({"lower": -half, "upper": half}) for half in (naive, copula))
    assert words in naive_beside_copula(*rows, "both")
