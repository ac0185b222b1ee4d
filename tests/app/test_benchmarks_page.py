import argparse
import shlex

from cdite_app.cli import benchmark
from cdite_app.experiments import live
from cdite_core import InputError
from cdite_core.conformal.stage_two.registry import title_of
from cdite_core.experiments import findings as reading
from cdite_core.experiments import results as stored
from cdite_core.experiments.benchmark_settings import METHODS, Settings
from cdite_core.experiments.results import Performance, Replication, Results
from tests.core.experiments.test_results import RELEASED

TITLES = [*map(title_of, METHODS)]


def invented(settings, **scores):
    """Every method covers 95% at length 4, but for those given as functions of the replication."""
    plain = dict.fromkeys(METHODS, lambda number: Performance(4.0, 0.0, [0.95] * 3))
    methods = plain | {name.replace("_", "-"): score for name, score in scores.items()}
    runs = [
        Replication(case, n, [-0.5, 0.0, 0.5], [5, 4, 3], {m: f(n) for m, f in methods.items()})
        for case in settings.cases
        for n in range(settings.replications(case))
    ]
    return Results(settings, tuple(runs))


def text(app):
    assert not app.exception
    return " ".join(each.value for each in app.markdown)


def test_the_page_opens_on_the_stored_results(visit):
    app = visit("benchmarks")
    assert not app.error
    assert "replications of each of 4 simulations" in text(app)
    assert (
        len(app.get("plotly_chart")) == 6 and "Naive intervals are shorter" in app.markdown[1].value
    )
    beside_paper = [table.value for table in app.table if "Paper: length" in table.value]
    assert [[*table["Method"]] for table in beside_paper] == [TITLES] * 3
    paper = beside_paper[-1].set_index("Method")["Paper: length"]
    assert paper["CD-Naive"].startswith("20.2") and paper["WCP-Naive (published)"].startswith(
        "21.4"
    )
    assert paper["CD-Copula"] == paper["WCP-Naive (CD's density)"] == "–"
    assert all(method in text(app) for method in TITLES)


def test_the_command_shown_gives_the_same_settings():
    settings = Settings(("homo", "nslm"), 7, 3, 900, 80, 0.2, 5)
    parser = argparse.ArgumentParser()
    benchmark.add_arguments(parser)
    given = vars(parser.parse_args(shlex.split(reading.command(settings))[2:]))
    given["cases"] = tuple(given["cases"].split(","))
    assert given["nslm"] and {name: given[name] for name in vars(settings)} == vars(settings)


def test_the_reading_names_wins_and_losses_but_not_noise():
    results = invented(
        Settings(("ihdp",), dataset_replications=4),
        CD_Naive=lambda n: Performance(3.6, 0, [0.95] * 3),
        CD_Exact=lambda n: Performance(4.8, 0.3, [0.95] * 3),
        CD_Inexact=lambda n: Performance(3.7 + (-1) ** n, 0, [0.87 + 0.1 * (-1) ** n] * 3),
        WCP_Naive=lambda n: Performance(3.6, 0, [0.95] * 3),
        CD_X=lambda n: Performance(3.0, 0, [0.75] * 3),
        CD_Copula=lambda n: Performance(3.0, 0, [0.8, 0.9, 0.97]),
    )
    assert reading.cd_against_wcp(results, "WCP")[0] == "**Naive.** No clear difference."
    assert reading.cd_against_wcp(results, "WCP-QR") == [
        "**Naive.** CD is shorter on IHDP (by 10%).",
        "**Exact.** CD is longer on IHDP (by 20%).",
        "**Inexact.** No clear difference.",
    ]
    leads = [reading.headline(reading.length_changes(results, n)) for n in ("WCP-QR", "WCP")]
    assert leads[0].endswith("are shorter, by 10%.") and "not clearly" in leads[1]
    short, doubtful, rest, copula, unbounded = reading.coverage_findings(results)
    assert "CD-X" in short and "75%" in short
    assert doubtful.endswith("too little to count: CD-Inexact (87.0%).")
    assert "CD-Naive" in rest and "CD-X" not in rest and "CD-Inexact" not in rest
    assert "80%" in copula
    assert "30% of all (CD-Exact on IHDP)" in unbounded


def test_a_study_stays_under_its_own_settings(visit, monkeypatch):
    def run(settings, n_jobs, progress):
        if settings.seed:
            raise InputError("Too few rows")
        return invented(settings, CD_Exact=lambda n: Performance(None, 1.0, [1.0] * 3))

    monkeypatch.setattr(live, "run_benchmark", run)
    app = visit("benchmarks").radio[0].set_value("Run a small study").run()
    assert app.info and not app.table
    app.multiselect[0].select("ihdp")
    app.select_slider(key="study-alpha").set_value(0.2)
    app.button[0].click().run()
    assert "α = 0.2" in text(app) and "Too few bounded" in text(app) and not app.warning
    assert not any("Paper: length" in table.value for table in app.table)

    app.number_input[0].set_value(1).run().button[0].click().run()
    assert app.error and app.warning and "seed 0" in text(app)
    app.multiselect[0].set_value([]).run()
    assert app.button[0].disabled

    app.switch_page("pages/learn.py").run().switch_page("pages/benchmarks.py").run()
    assert "α = 0.2" in text(app) and not app.warning
    assert "α = 0.2" not in text(app.radio[0].set_value("Stored results").run())
    assert "CD-X covers less here than in the paper" in text(app) and "[: " not in text(app)
    assert not visit("benchmarks").radio[0].set_value("Run a small study").run().table


def test_results_without_the_published_wcp_are_shown_as_what_they_are(visit, monkeypatch):
    released = stored.load_results(RELEASED)
    monkeypatch.setattr(stored, "load_results", lambda: released)
    shown = text(app := visit("benchmarks"))
    assert "do not include it" in shown and "WCP-Exact (CD's density)" in shown
    assert not any("published" in str(table.value["Method"]) for table in app.table[:3])


def test_unreadable_stored_results_give_a_message(visit, monkeypatch, tmp_path):
    load = stored.load_results
    monkeypatch.setattr(stored, "load_results", lambda: load(tmp_path / "absent.json"))
    assert "Cannot read benchmark results" in visit("benchmarks").error[0].value
