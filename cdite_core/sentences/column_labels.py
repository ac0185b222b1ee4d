"""One declaration for each column of results, in the order in which a page shows them."""

from dataclasses import dataclass
from typing import Literal

from cdite_core.conformal.stage_two.standing import (
    ASSUMES_LUCK,
    ESTIMATED,
    EXTRAPOLATED,
    OWN_COVERAGE,
)

GAMMA_HELP = (
    "How far something unmeasured could shift the odds of treatment before this interval reaches "
    "zero. Near 1, the finding is fragile."
)
_DECIDED = "Bounds on the chance that the outcome would go the other way in the other arm."
_NAIVE = "The Naive interval, which needs no ρ."
_OF_RISKS = "The chances: {risks.name}. {risks.line}"
_IF = "For a new person, against the control. Otherwise, the change from their own outcome."


@dataclass(frozen=True)
class Column:
    """`label` may hold the good direction as {way}, and the arm that ends its name as {arm}.

    One that is `of_interval` gives way where chances lead. The command says its `remark`,
    which may hold the standing of the chances as {risks}.
    """

    label: str
    about: str = ""
    holds: Literal["effect", "share", "number", "count", "arm", "text", "hidden"] = "effect"
    of_interval: bool = False
    remark: str = ""


COLUMNS = {
    "row": Column("Row", holds="count"),
    "first_treated": Column("First treated", holds="text"),
    "mean_before": Column("Mean before"),
    "mean_after": Column("Mean after", "Their interval is for the effect on this mean."),
    "give": Column("Give", "The arm that the plan gives them.", "arm"),
    "treat": Column("Treat", "What the plan says. It is blank for people set aside.", "text"),
    "priority": Column("Priority", "It is 1 for whoever is expected to gain most.", "count"),
    "chance_control": Column("Chance without", ESTIMATED.meaning, "share", remark=_OF_RISKS),
    "chance_treated": Column("Chance with", ESTIMATED.meaning, "share"),
    "decided_min": Column("Decided it, at least", _DECIDED, "share"),
    "decided_max": Column("Decided it, at most", _DECIDED, "share"),
    "amount_control": Column(
        "Amount without", "The average when it happens, without the treatment."
    ),
    "amount_treated": Column("Amount with", "The average when it happens, with the treatment."),
    "estimate": Column("Estimate", "The best single guess of their effect.", of_interval=True),
    "lower": Column("Lower", "The interval's lower end.", of_interval=True),
    "upper": Column("Upper", "The interval's upper end.", of_interval=True),
    "sign": Column("Interval", f"Extrapolated: {EXTRAPOLATED.meaning}", "text", True),  # on pages
    "own_coverage": Column("Own coverage", OWN_COVERAGE, "share", True),
    "expected_effect": Column(
        "Expected effect",
        "The average effect for people with these covariates, and the one that any plan goes by. "
        "For a yes or no, it is the risk difference. It carries no guarantee.",
    ),
    "gamma_value": Column("Γ-value", GAMMA_HELP, "number", True),
    "true_effect": Column("True effect", "From the file. The model never sees it."),
    "pieces": Column("Pieces", "The set, without its gaps.", "text", True),
    "size": Column("Size", "The length of the pieces together.", of_interval=True),
    "p_benefit": Column(
        "P({way})", "The chance that the outcome moves this way, at the chosen ρ.", "number"
    ),
    "p_benefit_min": Column("P({way}) at least", "Whatever ρ is.", "number"),
    "p_benefit_max": Column("P({way}) at most", "Whatever ρ is.", "number"),
    "p_above": Column("P(above)", "The chance of an effect above the chosen amount.", "number"),
    "guaranteed_lower": Column("Naive lower", _NAIVE, of_interval=True),
    "guaranteed_upper": Column("Naive upper", _NAIVE, of_interval=True),
    "rho_lower": Column(
        "Lower, given ρ",
        ASSUMES_LUCK.meaning,
        of_interval=True,
        remark=f"rho_lower and rho_upper: {ASSUMES_LUCK.name}. {ASSUMES_LUCK.line}",
    ),
    "rho_upper": Column("Upper, given ρ", ASSUMES_LUCK.meaning, of_interval=True),
    "event_control": Column(
        "Event by the horizon, without", ESTIMATED.meaning, "share", remark=_OF_RISKS
    ),
    "event_treated": Column("Event by the horizon, with", ESTIMATED.meaning, "share"),
    "treated_arm": Column(
        "Figures are for",
        "The arm that the columns to the left are about. It is no offer.",
        "arm",
        remark="Each line's interval is for treated_arm against control_arm, and --contrast picks "
        "others.",
    ),
    "control_arm": Column("Against", holds="arm"),
    "arm": Column(
        "Their arm",
        holds="arm",
        remark="lower_if_ARM and upper_if_ARM bound the change in their outcome, had they been in "
        "that arm.",
    ),
    "estimate_if_": Column(
        "Estimate with {arm}",
        _IF,
        remark="lower_if_ARM and upper_if_ARM bound each arm's effect against control_arm.",
    ),
    "lower_if_": Column("Lower with {arm}", _IF, of_interval=True),
    "upper_if_": Column("Upper with {arm}", _IF, of_interval=True),
    "could_be_highest": Column("Could be highest", holds="text"),
    "could_be_lowest": Column("Could be lowest", holds="text"),
    "file_row": Column("Row of the file", holds="count"),
    "standing": Column("Standing", holds="hidden"),  # a page has its badge
    "flags": Column("Flags", holds="hidden"),  # the note says the same in words
    "note": Column("Note", holds="text"),
}


def declared_as(name: str) -> tuple[str, str]:
    """A column's key in `COLUMNS`, and the arm that ends its name.

    >>> declared_as("lower"), declared_as("lower_if_no_if_but")
    (('lower', ''), ('lower_if_', 'no_if_but'))
    """
    start, mark, arm = name.partition("_if_")
    return start + mark, arm
