import argparse
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdite_app.cli import benchmark
from cdite_core import InputError, UnboundedIntervalWarning
from cdite_core.experiments import replication
from cdite_core.experiments.benchmark_settings import METHODS, Settings
from cdite_core.experiments.replication import oracle_length, score_intervals
from cdite_core.experiments.results import load_results
from cdite_core.experiments.runner import run_benchmark
from cdite_core.experiments.simulations import simulate

SETTINGS = Settings(("homo", "ihdp"), simulation_replications=3, dataset_replications=2)


@pytest.fixture
def fits(monkeypatch):
    """Swap the estimators for an instant one, and list the fits that are asked of it."""
    seeds = []

    def predict(train, x, alpha, seed):
        seeds.append(seed)
        bounds = pd.DataFrame({"lower": -1.0, "upper": train.outcome.max()}, x.index)
        return dict.fromkeys(METHODS, bounds)

    monkeypatch.setattr(replication, "_predict", predict)
    return seeds


def interrupt(out, after):
    def progress(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_benchmark(SETTINGS, out=out, progress=progress)
    return out.with_suffix(".partial.jsonl")


def command(*arguments):
    parser = argparse.ArgumentParser()
    benchmark.add_arguments(parser)
    return benchmark.run(parser.parse_args(map(str, arguments)))


@pytest.mark.filterwarnings("error::cdite_core.UnboundedIntervalWarning")
def test_a_replication_silences_only_its_own_unbounded_intervals():
    settings = Settings(("homo",), 1, train_rows=100, test_rows=20, alpha=0.001)
    assert (run_benchmark(settings).summary["unbounded"] == 1).any()
    with pytest.raises(UnboundedIntervalWarning):
        warnings.warn("elsewhere", UnboundedIntervalWarning, stacklevel=1)


def test_unbounded_intervals_cover_but_have_no_length():
    people = replace(simulate(4), y0=np.zeros(4), y1=np.array([1.0, 5, 9, 9]))
    bounds = pd.DataFrame({"lower": [1, 0, -np.inf, 0], "upper": [3, 4, np.inf, np.inf]})
    assert score_intervals(bounds, [people]) == (3.0, 0.5, [0.75])
    assert score_intervals(bounds[2:], [people[2:]]) == (None, 1.0, [1.0])


@pytest.mark.parametrize("rho", [-0.5, 0, 0.5])
def test_the_oracle_length_spans_the_true_effects(rho):
    people = simulate(50_000, effect=False, rho=rho)
    span = np.ptp(np.quantile(people.effect, [0.05, 0.95]))
    assert oracle_length(people, rho, alpha=0.1) == pytest.approx(span, rel=0.02)


@pytest.mark.parametrize(("torn_bytes", "kept"), [(0, 3), (1, 2), (40, 2)])
def test_an_interrupted_run_resumes_to_the_same_results(tmp_path, fits, torn_bytes, kept):
    whole, out = run_benchmark(SETTINGS), tmp_path / "results.json"
    partial = interrupt(out, after=3)
    partial.write_bytes(partial.read_bytes()[: -torn_bytes or None])
    fits.clear()
    interrupt(out, after=4)
    steps = []
    resumed = run_benchmark(SETTINGS, out=out, progress=lambda *step: steps.append(step))
    assert resumed == whole == load_results(out)
    assert (len(fits), steps) == (5 - kept, [(4, 5), (5, 5)])
    assert list(tmp_path.iterdir()) == [out]


def test_other_settings_do_not_mix_with_an_unfinished_run(tmp_path, fits):
    out = tmp_path / "results.json"
    partial = interrupt(out, after=1)
    before = partial.read_bytes()
    with pytest.raises(InputError, match=r"other settings \(alpha 0.1\)"):
        run_benchmark(replace(SETTINGS, alpha=0.2), out=out)
    assert partial.read_bytes() == before


def test_a_run_that_finished_nothing_does_not_block_other_settings(tmp_path, fits):
    out = tmp_path / "results.json"
    interrupt(out, after=0)
    assert run_benchmark(replace(SETTINGS, alpha=0.2), out=out).settings.alpha == 0.2


def test_a_damaged_journal_is_named(tmp_path, fits):
    partial = interrupt(tmp_path / "results.json", after=2)
    partial.write_bytes(partial.read_bytes().replace(b'"scores"', b"", 1))
    with pytest.raises(InputError, match=r"results\.partial\.jsonl is damaged"):
        run_benchmark(SETTINGS, out=tmp_path / "results.json")


def test_an_unwritable_output_fails_before_any_fit(tmp_path, fits):
    for out in (tmp_path, tmp_path / "absent" / "results.json"):
        with pytest.raises(InputError, match=r"folder|Cannot write"):
            run_benchmark(SETTINGS, out=out)
    assert fits == []


def test_the_command_prints_progress_apart_from_the_table(tmp_path, fits, capsys):
    out = tmp_path / "results.json"
    counts = "--simulation-replications", 3, "--dataset-replications", 2
    assert command("--cases", "ihdp,homo", *counts, "--jobs", 1, "--out", out) == 0
    printed, results = capsys.readouterr(), load_results(out)
    assert results.settings == SETTINGS
    assert "5 of 5 replications" in printed.err
    assert "5 of 5" not in printed.out
    rows = results.summary.query("case == 'homo' and method == 'CM-DR'")
    expected = ["CM-DR", f"{rows.length.iloc[0]:.2f}", f"({rows.length_se.iloc[0]:.2f})", "0.0%"]
    for row in rows.itertuples():
        expected += [f"{100 * row.coverage:.2f}", f"({100 * row.coverage_se:.2f})"]
    assert expected in [line.split() for line in printed.out.splitlines()]


def test_every_method_runs_on_real_fits():
    settings = Settings(("homo",), simulation_replications=1, train_rows=500, test_rows=200)
    summary = run_benchmark(settings).summary
    coverage = summary.pivot(index="method", columns="correlation", values="coverage")
    length = summary.groupby("method")["length"].first()
    assert set(length.index) == set(METHODS)
    assert (coverage.filter(regex="Naive|Exact", axis=0) > 0.88).all(axis=None)
    assert length["WCP-QR-Naive"] != length["WCP-Naive"]
    assert coverage.loc["CD-Copula"].diff().min() > 0
    assert length["CD-X"] < length["CD-Copula"] < length["CD-Naive"] != length["WCP-Naive"]
