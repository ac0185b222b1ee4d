from pathlib import Path

import numpy as np
import pytest

from cdite_core import InputError
from cdite_core.experiments.benchmark_settings import DATASETS, METHODS, Settings
from cdite_core.experiments.cases import open_case
from cdite_core.experiments.paper import paper_table
from cdite_core.experiments.replication import replicate
from cdite_core.experiments.results import Performance, Replication, Results, load_results

RELEASED = Path(__file__).with_name("results_v1.json")  # as release 0.2.0 wrote them
RESULTS = Results(
    Settings(cases=("homo",), simulation_replications=3),
    (
        Replication("homo", 0, [0.0, 0.5], [4.0, 3.0], {"CD-X": Performance(2.0, 0.0, [0.7, 0.9])}),
        Replication("homo", 1, [0.0, 0.5], [5.0, 3.0], {"CD-X": Performance(6.0, 0.2, [0.7, 0.8])}),
        Replication(
            "homo", 2, [0.0, 0.5], [6.0, 3.0], {"CD-X": Performance(None, 1.0, [1.0, 1.0])}
        ),
    ),
)


def test_the_summary_matches_a_hand_computation():
    independent, correlated = RESULTS.summary.to_dict("records")
    assert independent == pytest.approx(
        {
            "case": "homo",
            "correlation": 0.0,
            "method": "CD-X",
            "replications": 3,
            "coverage": 0.8,
            "coverage_se": np.sqrt((0.01 + 0.01 + 0.04) / 2 / 3),
            "length": 4.0,
            "length_se": np.sqrt((4 + 4) / 1 / 2),
            "unbounded": 0.4,
            "oracle_length": 5.0,
        }
    )
    assert (correlated["coverage"], correlated["oracle_length"]) == pytest.approx((0.9, 3.0))


def test_results_survive_the_file(tmp_path):
    path = tmp_path / "results.json"
    path.write_text(RESULTS.to_json())
    assert load_results(path) == RESULTS


def test_released_results_open_whole():
    results = load_results(RELEASED)
    assert results.to_json() == RELEASED.read_text()
    assert set(results.summary["method"]) == {name for name in METHODS if "QR" not in name}


@pytest.mark.parametrize("text", [RESULTS.to_json().replace(": 1,", ": 2,", 1), "[]", "{"])
def test_another_version_or_another_file_is_refused(tmp_path, text):
    path = tmp_path / "results.json"
    path.write_text(text)
    with pytest.raises(InputError, match="Cannot read benchmark results"):
        load_results(path)


def test_the_papers_table_uses_our_names():
    table = paper_table()
    assert set(table["case"]) == set(DATASETS)
    assert set(table["method"]) == set(METHODS) - {
        "CD-Copula",
        "WCP-Inexact",
        "WCP-Exact",
        "WCP-Naive",
    }
    assert set(table) < set(RESULTS.summary)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"cases": ("homo", "twins")}, "twins"),
        ({"cases": ()}, "No case"),
        ({"test_rows": 0}, "test rows"),
        ({"alpha": 1}, "α"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_named(setting, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**setting)


def test_a_stored_replication_is_what_a_rerun_gives():
    """If a better method moves it, run `cdite benchmark` again, and bring the docs along."""
    results = load_results()
    stored = next(each for each in results.replications if each.case == "hetero")
    again = replicate(open_case("hetero", results.settings), stored.number, results.settings)
    assert again.oracle_lengths == pytest.approx(stored.oracle_lengths, abs=1e-3)
    for name, performance in stored.scores.items():
        assert again.scores[name].length == pytest.approx(performance.length, rel=0.01)
        assert again.scores[name].coverages == pytest.approx(performance.coverages, abs=0.011)
