import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.data import Roles, build_study
from tests.core.data.frames import study_of

COUNTED = Roles("t", "y", count="k")


@pytest.fixture
def cells():
    frame = pd.MultiIndex.from_product([[*"abc"], [0, 1], [0, 1]], names=["x", "t", "y"])
    return frame.to_frame(index=False).assign(k=[30, 7, 22, 19, 0, 3, 41, 12, 9, 9, 5, 28])


def test_each_person_gets_a_row_and_an_empty_cell_its_reason(cells):
    study = study_of(cells, COUNTED)
    people = study.covariates.assign(t=study.treatment, y=study.outcome)
    assert people.groupby(["x", "t", "y"]).size().tolist() == [k for k in cells["k"] if k]
    assert study.left_out.tolist() == ["a count of 0"] and study.concerns == ()
    assert study.table.file_rows[study.left_out.index].tolist() == [4]
    assert build_study(study.table, COUNTED).outcome.equals(study.outcome)


@pytest.mark.parametrize(
    ("count", "cause"),
    [(-1, "data row 2"), (2.5, "data row 2"), (np.nan, "is missing"), (1e15, "over the limit")],
)
def test_a_bad_count_is_refused(cells, count, cause):
    with pytest.raises(InputError, match=cause):
        study_of(cells.assign(k=cells["k"].where(cells.index != 1, count)), COUNTED)


def test_cells_are_noticed_under_any_name_and_the_guess_can_be_dismissed(cells):
    (concern,) = study_of(cells).concerns
    assert (concern.code, concern.remedy.roles) == (
        "counts",
        {"count": "k"},
    ) and not concern.suggested
    assert study_of(cells, Roles("t", "y", as_is=concern.keep.as_is)).concerns == ()


@pytest.mark.parametrize("rows", [24, 60, 500])
def test_people_are_not_taken_for_cells(rows):
    for seed in range(15):
        values = np.random.default_rng(seed).integers([2, 2, 4, 40], size=(rows, 4))
        found = study_of(pd.DataFrame(values, columns=["t", "y", "x", "n_visits"])).concerns
        assert "counts" not in {each.code for each in found}
