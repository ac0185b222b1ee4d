"""The choices that most analyses leave alone."""

from dataclasses import replace

import streamlit as st

from cdite_app.controls import choose, optional_number
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.ask_roles import option_key
from cdite_core.analysis.draft import Draft
from cdite_core.analysis.options import LARGEST_SEED

# Setting -> label, its options' names, and help.
_MENUS = {
    "outcome_type": (
        "Kind of outcome",
        {
            "auto": "Detect",
            "continuous": "Continuous",
            "discrete": "A few values",
            "heaped": "A heap at one value",
        },
        "A few values, such as yes and no or a rating, each get a probability. A heap, such as "
        "zero spending, gets one beside the density of the other values.",
    ),
    "reference": (
        "Reference distribution",
        {"conditional": "Conditional", "gaussian": "Gaussian, as in the paper"},
        "Densities are learnt by telling real outcomes from draws of a reference. The conditional "
        "one follows each person's covariates, and gives shorter intervals.",
    ),
    "classifier": (
        "Classifier",
        {"xgboost": "XGBoost", "forest": "Random forest", "logistic": "Logistic, on splines"},
        "The model that tells real outcomes from reference draws. The guarantee holds for any.",
    ),
}
_BOUNDS = {"outcome_min": "Lowest possible outcome", "outcome_max": "Highest possible outcome"}


def choose_fit_options(space: Workspace, draft: Draft) -> None:
    fit, roles = draft.fit, draft.roles
    numbers = [name for name, kind in draft.table.types.items() if kind == "number"]
    first, second, third = st.columns(3), st.columns(3), st.columns(3)
    changes: dict = {}
    for column, (name, (label, names, about)) in zip(first, _MENUS.items(), strict=True):
        index = list(names).index(getattr(fit, name))
        key = option_key(space, draft, fit, name)
        changes[name] = column.selectbox(
            label, list(names), index, names.__getitem__, key=key, help=about
        )
    for column, (name, label) in zip(second, _BOUNDS.items(), strict=False):
        with column:
            about = "A known limit, such as 0 for earnings, trims the intervals."
            key = option_key(space, draft, fit, name)
            changes[name] = optional_number(label, getattr(fit, name), key, about)
    changes["seed"] = second[2].number_input(
        "Seed",
        0,
        LARGEST_SEED,
        fit.seed,
        key=space.key("seed"),
        help="Fixes every random split. A small study needs none, and ignores it.",
    )
    with third[0]:
        about = "For simulated data. Used only to check coverage, never to predict."
        key = option_key(space, draft, roles, "true_effect")
        truth = choose("Column of true effects", numbers, roles.true_effect, key, about, "Detect")
    draft.fit = replace(fit, **changes)
    draft.roles = replace(roles, true_effect=truth)
