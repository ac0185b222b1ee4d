"""A small study, run on request and kept in the tab's workspace."""

import streamlit as st

from cdite_app.display import show_error
from cdite_app.experiments.showing import show_results
from cdite_app.state.workspace import workspace
from cdite_core import InputError
from cdite_core.experiments import case_title, run_benchmark
from cdite_core.experiments.benchmark_settings import SIMULATIONS, Settings

_FIRST = Settings(("hetero",), 3, 3, train_rows=1000)


def _choose_settings(start: Settings) -> Settings | None:
    cases = st.multiselect(
        "Cases",
        [*SIMULATIONS, "ihdp"],
        start.cases,
        format_func=case_title,
        key="study-cases",
        help="Four simulations, and IHDP: real infants' covariates with simulated outcomes. NSLM "
        "and ACIC need data that do not come with cdite, so they run from the command line.",
    )
    columns = st.columns(4)
    replications = columns[0].slider(
        "Replications",
        2,
        5,
        start.simulation_replications,
        key="study-replications",
        help="Fresh draws of each case. Each takes a few seconds. With so few, only large "
        "differences stand out from chance.",
    )
    rows = columns[1].select_slider(
        "People to learn from",
        (250, 500, 1000, 2000),
        start.train_rows,
        key="study-rows",
        help="In each simulation. IHDP always has its 747 infants.",
    )
    alpha = columns[2].select_slider(
        "α",
        (0.05, 0.1, 0.2),
        start.alpha,
        key="study-alpha",
        help="The share of people whose interval may miss.",
    )
    seed = columns[3].number_input(
        "Seed", 0, 9999, start.seed, key="study-seed", help="The same seed gives the same results."
    )
    if not cases:
        return None
    return Settings(tuple(cases), replications, replications, rows, alpha=alpha, seed=seed)


def _run(settings: Settings) -> None:
    bar = st.progress(0.0)

    def report(done: int, total: int) -> None:
        text = f"{done} of {total} replications done. Changing a control stops the study."
        bar.progress(done / total, text)

    try:
        workspace().experiment = run_benchmark(settings, n_jobs=1, progress=report)
    except InputError as error:
        show_error(error)
    bar.empty()


def show_live_study() -> None:
    last = workspace().experiment
    settings = _choose_settings(last.settings if last else _FIRST)
    if st.button("Run the study", type="primary", disabled=settings is None) and settings:
        _run(settings)
    results = workspace().experiment
    if settings is None:
        st.info("Choose at least one case.")
    elif results is None:
        st.info("Run the study to fit every method on fresh data, and see how they do.")
    if results is None:
        return
    if results.settings != settings:
        st.warning(
            "The controls have changed. The results below are still those of your last study, "
            "with the settings stated there. Run again to use the new ones.",
            icon=":material/history:",
        )
    show_results(results, "Your study")
