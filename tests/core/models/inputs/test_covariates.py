"""Text, missing values and arrays, at fit and at predict."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone

from cdite_core import ConformalITE, InputError
from cdite_core.models.inputs.arrays import as_frame
from cdite_core.models.inputs.encoding import Encoder


@pytest.fixture(scope="module")
def study():
    rng, n = np.random.default_rng(0), 800
    frame = pd.DataFrame(
        {
            "site": rng.choice(np.array(["north", "south", None]), n),
            "age": np.where(rng.uniform(size=n) < 0.3, np.nan, rng.uniform(20, 80, n)),
            "smokes": pd.array(rng.choice(np.array([True, False, None]), n), dtype="boolean"),
            "grade": pd.Categorical(rng.integers(1, 4, n)),
            "joined": pd.date_range("2020-01-01", periods=n),
            "blank": np.nan,
        },
        index=[f"p{row}" for row in range(n)],
    )
    effect = 5.0 * (frame["site"] == "south") - 5 * frame["site"].isna() + 3 * frame["age"].isna()
    treatment = rng.integers(2, size=n)
    outcome = treatment * effect + rng.normal(size=n)
    return ConformalITE(n_jobs=1, random_state=0).fit(frame, treatment, outcome), frame, effect


def test_categories_and_missingness_carry_their_signal(study):
    model, frame, effect = study
    for intervals in (model.observed_interval(), model.predict_interval(frame)):
        assert intervals.index.equals(frame.index)
        assert (intervals["expected_effect"] - effect).abs().mean() < 0.4
        assert (intervals["flags"] == "").all()


def test_columns_match_by_name_and_rows_do_not_affect_each_other(study):
    model, frame, _ = study
    whole = model.predict_interval(frame)
    shuffled = frame.iloc[:5, ::-1].assign(extra="ignored")
    pd.testing.assert_frame_equal(model.predict_interval(shuffled), whole[:5], atol=1e-5)


def test_a_person_typed_in_matches_the_same_person_in_the_frame(study):
    model, frame, _ = study
    typed = {"site": None, "age": None, "smokes": True, "grade": 2.0, "blank": None}
    known = frame[frame.site.isna() & frame.age.isna() & frame.smokes & (frame.grade == 2)][:1]
    typed["joined"] = f"{known['joined'].iloc[0]:%Y-%m-%d}"
    found = model.predict_interval(pd.DataFrame(typed, index=known.index))
    pd.testing.assert_frame_equal(found, model.predict_interval(known))


def test_unfamiliar_values_are_flagged_on_their_row(study):
    model, frame, _ = study
    new = frame[:3].assign(site=["east", "north", "north"], age=[50, 1e12, 50])
    intervals = model.predict_interval(new)
    assert intervals["flags"].tolist() == ["new_category", "far_outside", ""]
    assert "'site'" in intervals["note"].iloc[0] and "'age'" in intervals["note"].iloc[1]
    assert intervals[["estimate", "lower", "upper"]].notna().all(axis=None)


def test_a_missing_column_or_a_word_among_numbers_is_named(study):
    model, frame, _ = study
    with pytest.raises(InputError, match="missing: 'age'"):
        model.predict_interval(frame.drop(columns="age"))
    with pytest.raises(InputError, match="'age' held numbers"):
        model.predict_interval(frame.assign(age="old"))
    with pytest.raises(InputError, match="'joined' held dates"):
        model.predict_interval(frame.assign(joined="soon"))


def test_arrays_and_lists_give_the_same_answer_as_a_frame(few, quick_model):
    x = few.covariates.to_numpy()
    model = clone(quick_model)
    model.fit(x, few.treatment.astype(bool), few.outcome.tolist())
    pd.testing.assert_frame_equal(model.observed_interval(), quick_model.observed_interval())
    pd.testing.assert_frame_equal(
        quick_model.predict_interval(x.tolist()), quick_model.predict_interval(few.covariates)
    )


def test_a_sparse_matrix_is_read_as_its_values():
    np.testing.assert_array_equal(as_frame(sparse.csr_matrix(np.eye(3))), np.eye(3))


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e200])
def test_a_covariates_unit_does_not_matter(few, unit):
    frame = few.covariates
    scaled = Encoder(frame * unit).encode(frame * unit)
    np.testing.assert_allclose(scaled, Encoder(frame).encode(frame), atol=1e-6)
