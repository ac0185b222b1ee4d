from dataclasses import replace

import pandas as pd
import pytest

from cdite_core.analysis.enough_rows import size_advice


@pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
def test_a_small_arm_hears_which_alpha_it_supports(analysis_of):
    study = analysis_of("simulation").study
    small = replace(study, treatment=pd.Series([1] * 20 + [0] * 80), outcome=study.outcome[:100])
    assert size_advice(study, 0.1) == size_advice(small, 0.2) == ""
    assert "20 treated rows, α = 0.1 is near the limit of 0.05" in size_advice(small, 0.1)
    assert "needs α = 0.05 at the least" in size_advice(small, 0.04)
    assert "near the limit" in size_advice(replace(small, outcome=0 * small.outcome), 0.1)
    heaped = replace(small, outcome=small.outcome.clip(lower=0))
    assert "needs α = 0.07 at the least" in size_advice(heaped, 0.05)
