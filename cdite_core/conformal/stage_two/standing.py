"""What each kind of interval promises, in the words shown wherever it appears."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Standing:
    """`line` goes beside the name, and `meaning` is a click away.

    Where the line can take in drop-out or censoring, `with_loss` has it with a {} for the causes.
    """

    name: str
    line: str
    meaning: str
    with_loss: str = ""


AN_AVERAGE = (
    "It is an average over people: not a promise for one person, nor for those picked because "
    "their interval excludes zero. It does not cover the average effect, which has a 95% "
    "confidence interval of its own."
)
GUARANTEED = Standing(
    "guaranteed",
    "On average over people, if the covariates hold all that drives both treatment and outcome.",
    "Covers the true effect for at least 1 − α of people, if the covariates hold everything that "
    "drives both treatment and outcome, and anyone could have been in either arm. An estimated "
    f"chance of treatment can cost some coverage. {AN_AVERAGE}",
    "On average over people, if the covariates hold all that drives {}.",
)
ASSUMES_CORRELATION = Standing(
    "rests on an assumption",
    "A person's luck in the two arms must correlate at ρ or more.",
    "Holds if a person's luck under treatment and under control correlate at ρ or more, and the "
    "fitted densities are right. No data can check ρ, because nobody is seen in both arms.",
)
ASSUMES_LUCK = Standing(
    "rests on an assumption",
    "This person's luck in the two arms must correlate at about ρ.",
    "Holds given the person's own outcome if luck under treatment and under control correlate at "
    "about ρ, and the fitted densities are right. No data can check ρ, because nobody is seen in "
    "both arms.",
)
ESTIMATED = Standing(
    "estimated",
    "For people with these covariates, if those hold all that drives treatment and outcome.",
    "The chances are the models' estimates for people with the same covariates. They carry no "
    "guarantee, and are checked against held-out outcomes.",
    "For people with these covariates, if those hold all that drives {}.",
)
ASSUMES_ORDERING = Standing(
    "rests on an assumption",
    "It needs a known chance of treatment, and a condition that no data can check.",
    "Holds if the chance of treatment is known, and the doubly robust pseudo-outcome strays "
    "further from its prediction than the true effect does. No data can check the second.",
)
HEURISTIC = Standing(
    "heuristic", "No guarantee.", "No guarantee. It can cover far fewer than 1 − α of people."
)
EXTRAPOLATED = Standing(
    "extrapolated",
    "The guarantee does not reach them.",
    "Almost nobody like this person is in the other arm, or was followed there, so the guarantee "
    "does not reach them.",
)
IN_DOUBT = "in doubt"  # any standing, while a warning about the file or the fit stands
PROVISIONAL = "provisional"  # until the analyst vouches for what the answer leans on
OWN_COVERAGE = (
    "The guarantee is an average over people. This is the model's estimate of how often this "
    "interval holds for people with the same covariates, whatever their own outcome. Diagnostics "
    "checks it against held-out outcomes."
)


def under_design(usual: Standing, line: str, meaning: str = "") -> Standing:
    """The same standing, where a design gives it another basis."""
    return Standing(usual.name, line, meaning or usual.meaning)


# A lot takes the place of the assumption that the covariates hold every confounder.
BY_LOT = {
    GUARANTEED: under_design(
        GUARANTEED,
        line="On average over people, since the treatment was given by lot.",
        meaning="Covers the true effect for at least 1 − α of people, if the treatment was given "
        f"by lot with the chance that is used. {AN_AVERAGE}",
    ),
    ESTIMATED: under_design(ESTIMATED, line="For people with these covariates."),
}


def given_loss(usual: Standing, loss: str) -> Standing:
    """`loss` is "drop-out", "censoring", both, or ""."""
    if not loss or usual == HEURISTIC:
        return usual
    line = f"{usual.line} The covariates and the arm must explain the {loss}."
    if usual.with_loss:
        line = usual.with_loss.format(f"treatment, outcome and {loss}")
    return replace(
        usual,
        line=line,
        meaning=f"{usual.meaning} Here it also rests on each person's estimated chance of being "
        "followed to the end. Among people with the same covariates and arm, those who were lost "
        "must have fared like those who were not, which no data can confirm.",
    )
