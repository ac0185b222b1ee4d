"""How the columns of everyone's results are named, ordered and rounded on a page."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cdite_core.analysis.signs import kinds
from cdite_core.effects.standing import ASSUMES_LUCK, ESTIMATED, EXTRAPOLATED, OWN_COVERAGE
from cdite_core.text_type import TEXT

OF_INTERVALS = [
    *("estimate", "lower", "upper", "sign", "own_coverage", "gamma_value", "pieces", "size"),
    *("guaranteed_lower", "guaranteed_upper", "rho_lower", "rho_upper"),
]
_EFFECTS = {
    "estimate": ("Estimate", "The best single guess of this person's effect."),
    "lower": ("Lower", "The interval's lower end."),
    "upper": ("Upper", "The interval's upper end."),
    "guaranteed_lower": ("Guaranteed lower", "The Naive interval, which needs no ρ."),
    "guaranteed_upper": ("Guaranteed upper", "The Naive interval, which needs no ρ."),
    "rho_lower": ("Lower, given ρ", ASSUMES_LUCK.meaning),
    "rho_upper": ("Upper, given ρ", ASSUMES_LUCK.meaning),
    "amount_control": ("Amount without", "The average when it happens, without the treatment."),
    "amount_treated": ("Amount with", "The average when it happens, with the treatment."),
    "size": ("Size", "The length of the pieces together."),
    "true_effect": ("True effect", "From the file. The model never sees it."),
    "expected_effect": (
        "Expected effect",
        "The average effect for people with these covariates. For a yes or no outcome, it is the "
        "risk difference. It carries no guarantee.",
    ),
}
_CHANCES = {
    "p_benefit": (
        "P({})",
        "The chance that the treatment moves the outcome this way, at the chosen ρ.",
    ),
    "p_benefit_min": ("P({}) at least", "Whatever ρ is."),
    "p_benefit_max": ("P({}) at most", "Whatever ρ is."),
    "p_above": ("P(above)", "The chance that the effect is above the chosen amount."),
}
_DECIDED = "Bounds on the chance that the outcome would go the other way in the other arm."
_SHARES = {
    "own_coverage": ("Own coverage", OWN_COVERAGE),
    "chance_control": ("Chance without", ESTIMATED.meaning),
    "chance_treated": ("Chance with", ESTIMATED.meaning),
    "event_control": ("Event by the horizon, without", ESTIMATED.meaning),
    "event_treated": ("Event by the horizon, with", ESTIMATED.meaning),
    "decided_min": ("Decided it, at least", _DECIDED),
    "decided_max": ("Decided it, at most", _DECIDED),
}
GAMMA_HELP = (
    "How far something unmeasured could shift the odds of treatment before this interval reaches "
    "zero. Near 1, the finding is fragile."
)


def for_display(rows: pd.DataFrame, way: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    number = st.column_config.NumberColumn
    ends = rows[["lower", "upper"]].abs().to_numpy()
    size = np.median(ends[np.isfinite(ends)]) if np.isfinite(ends).any() else 1
    decimals = int(np.clip(2 - np.floor(np.log10(size or 1)), 0, 20))
    effect_format = "%.2e" if decimals > 6 else f"%,.{decimals}f"
    columns: dict[str, Any] = {
        "row": number("Row", format="%d"),
        "note": "Note",
        "sign": st.column_config.TextColumn(
            "Interval", help=f"Extrapolated: {EXTRAPOLATED.meaning}"
        ),
        "pieces": st.column_config.TextColumn("Pieces", help="The set, without its gaps."),
        "treat": "Treat",
        "give": "Give",
    }
    columns["gamma_value"] = number("Γ-value", help=GAMMA_HELP, format="%.2f")
    for names, style in ((_EFFECTS, effect_format), (_CHANCES, "%.2f"), (_SHARES, "%.1f%%")):
        columns |= {
            n: number(label.format(way), help=about, format=style)
            for n, (label, about) in names.items()
        }
    shown = rows[[name for name in rows if name not in ("note", "standing")] + ["note"]]
    if rows.columns[1] != "estimate":
        columns["id"] = rows.columns[1]
        shown = shown.set_axis(["row", "id", *shown.columns[2:]], axis=1)
    shown = shown.assign(**{name: 100 * shown[name] for name in _SHARES if name in shown})
    shown.insert(list(shown).index("upper") + 1, "sign", kinds(rows).astype(TEXT))
    if "own_coverage" in shown:
        shown.insert(list(shown).index("sign") + 1, "own_coverage", shown.pop("own_coverage"))
    for name in shown.filter(regex="^(chance|decided|amount)_"):
        shown.insert(list(shown).index("estimate"), name, shown.pop(name))
    return shown, columns
