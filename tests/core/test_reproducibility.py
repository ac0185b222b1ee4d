"""One seed fixes everything, and the estimators behave as scikit-learn's do."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor
from sklearn.exceptions import NotFittedError
from threadpoolctl import threadpool_limits

from benchmarks.properties import seen
from cdite_core import ConformalITE, ConformalMetaLearner
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_two.registry import METHODS
from cdite_core.experiments.simulations import simulate

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
QUESTIONS = [(s, m, a) for s in SCORES for m in ("observed", *METHODS) for a in (0.2, 0.4)]
QUESTIONS = [(s, m, a) for s, m, a in QUESTIONS if s != "wcp-qr" or m == "naive"]  # it refits


def answer(model, people, question):
    score, method, alpha = question
    if method == "observed":
        return model.with_score(score).observed_interval(alpha=alpha)
    return model.with_score(score).predict_interval(people.covariates[:20], method, alpha)


@pytest.fixture(scope="module")
def check(quick_model, few):
    expected = {question: answer(quick_model, few, question) for question in QUESTIONS}

    def check(model, question):
        found = answer(model, few, question)
        pd.testing.assert_frame_equal(found, expected[question], check_exact=True)

    return check


def test_the_default_learners_repeat_on_two_cores_and_pickle(fit, few, small_model):
    again = pickle.loads(pickle.dumps(fit(few, n_jobs=2)))
    for question in [("cd", "observed", 0.1), ("cd", "naive", 0.1)]:
        found = [answer(each, few, question) for each in (again, small_model)]
        pd.testing.assert_frame_equal(*found, check_exact=True)


def test_the_algebras_threads_change_no_digit(quick_fit):
    people = simulate(30_000, heteroscedastic=True, dimensions=20)
    fitted, found = quick_fit(people, n_folds=2), []
    for threads in (1, 2):
        with threadpool_limits(threads, "blas"):
            found.append(copy.deepcopy(fitted).observed_interval())
    pd.testing.assert_frame_equal(*found, check_exact=True)


def test_the_order_of_calls_does_not_matter(quick_fit, few, check):
    model = quick_fit(few)
    for question in reversed(QUESTIONS):
        check(model, question)


def test_threads_can_fit_at_once_and_share_a_model(quick_fit, few, check):
    with ThreadPoolExecutor(3) as pool:
        shared, other, reseeded = pool.map(lambda s: quick_fit(few, random_state=s), [0, 0, 1])
        list(pool.map(lambda question: check(shared, question), QUESTIONS))
    check(other, QUESTIONS[0])
    assert not reseeded.observed_interval().equals(other.observed_interval())


def test_a_pickled_model_answers_the_same(quick_model, check):
    restored = pickle.loads(pickle.dumps(quick_model))
    for question in QUESTIONS[::2]:
        check(restored, question)


@pytest.mark.parametrize(
    "estimator",
    [
        ConformalITE(classifier="logistic", reference="gaussian", propensity=0.5),
        ConformalITE(
            classifier=ExtraTreesClassifier(2),
            regressor=ExtraTreesRegressor(2),
            propensity=ExtraTreesClassifier(2),
        ),
        ConformalMetaLearner(regressor=ExtraTreesRegressor(2), propensity=0.5),
    ],
    ids=["logistic", "unseeded learners", "meta-learner"],
)
def test_clones_repeat_the_fit_without_the_global_generator(estimator, few):
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = clone(estimator).set_params(n_jobs=1, random_state=7).fit(*seen(few))
    second = clone(first)
    assert repr(second.get_params()) == repr(first.get_params())
    with pytest.raises(NotFittedError):
        second.predict_interval(few.covariates)
    second = pickle.loads(pickle.dumps(second.fit(*seen(few))))
    found = [each.predict_interval(few.covariates) for each in (first, second)]
    pd.testing.assert_frame_equal(*found, check_exact=True)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_another_score_is_the_same_fit_and_leaves_the_original(quick_fit, few, quick_model):
    direct = quick_fit(few, score="wcp")
    pd.testing.assert_frame_equal(
        direct.observed_interval(), quick_model.with_score("wcp").observed_interval()
    )
    assert quick_model.score == "cd"


def test_the_fit_keeps_its_own_copy_of_the_data_and_reports_progress(quick_model, few, check):
    x, treatment, outcome = (each.copy() for each in seen(few))
    shares = []
    model = clone(quick_model).fit(x, treatment, outcome, progress=shares.append)
    x.iloc[:], treatment[:], outcome[:] = 0, 0, 0
    check(model, ("cd", "exact", 0.4))
    assert shares == sorted(shares) and shares[-1] == 1


def test_the_order_and_names_of_the_columns_change_nothing(few, small_model):
    turned = few.covariates.to_numpy()[:, ::-1]
    model = ConformalITE(n_jobs=1, random_state=0).fit(turned, few.treatment, few.outcome)
    assert model.observed_interval().equals(small_model.observed_interval())
    assert model.predict_interval(turned[:5]).equals(
        small_model.predict_interval(few.covariates[:5])
    )
