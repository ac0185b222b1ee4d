"""What each kind of interval promises, in the words shown wherever it appears."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Standing:
    name: str
    meaning: str


GUARANTEED = Standing(
    "guaranteed",
    "Covers the true effect for at least 1 − α of people, if the covariates hold everything that "
    "drives both treatment and outcome, and anyone could have been in either arm. An estimated "
    "chance of treatment can cost some coverage. It is an average over people: not a promise for "
    "one person, nor for those picked because their interval excludes zero.",
)
ASSUMES_CORRELATION = Standing(
    "rests on an assumption",
    "Holds if a person's luck under treatment and under control correlate at ρ or more, and the "
    "fitted densities are right. No data can check ρ, because nobody is seen in both arms.",
)
ASSUMES_ORDERING = Standing(
    "rests on an assumption",
    "Holds if the chance of treatment is known, and the doubly robust pseudo-outcome strays "
    "further from its prediction than the true effect does. No data can check the second.",
)
HEURISTIC = Standing("heuristic", "No guarantee. It can cover far fewer than 1 − α of people.")
