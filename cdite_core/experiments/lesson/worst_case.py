"""Step 8: the pairing of two normal outcomes under which no interval beats Naive's."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtr, ndtri

from cdite_core.experiments.lesson import panels
from cdite_core.experiments.lesson.panels import CD, dots, line
from cdite_core.experiments.lesson.step import Control, Step
from cdite_core.experiments.lesson.trial import ALPHA
from cdite_core.plots.style import GUIDE, HARM, faded, new_figure

NAIVE = float(4 * ndtri(1 - ALPHA / 4))  # in SDs of one outcome's noise
LENGTHS = (4.65, 5.5, 6.5, 7.2, round(NAIVE, 2), 9.0)
PEOPLE, _POINTS = 200_000, 400


@dataclass(frozen=True)
class Pairing:
    """Evenly spaced ranks of standard normal luck in each arm, paired to defeat that `length`."""

    length: float
    control: np.ndarray
    treated: np.ndarray

    @property
    def missed(self) -> np.ndarray:
        return np.abs(self.treated - self.control) > self.length / 2


def worst_pairing(length: float, people: int = PEOPLE) -> Pairing:
    """Each arm's top tail meets the other's bottom tail, both in rising order.

    The closest such pair is the middle one, which is 2Φ⁻¹(1 − p/2) apart for tails of share p.
    """
    control = ndtri((np.arange(people) + 0.5) / people)
    tail = int(2 * ndtr(-length / 4) * people)
    lowest, middle, highest = np.split(control, [tail, people - tail])
    return Pairing(length, control, np.concatenate([highest, middle, lowest]))


def pairing_figure(found: Pairing) -> go.Figure:
    figure = new_figure("Luck under control, in SDs", "Luck under treatment", panels.HEIGHT)
    half, edge = found.length / 2, 8
    band = [-edge, edge, edge, -edge], [half - edge, half + edge, edge - half, -edge - half]
    fill = {"fill": "toself", "fillcolor": faded(CD, 0.15)}
    figure.add_trace(line(*band, "Effects in the interval", CD, width=0, **fill))
    some = worst_pairing(found.length, _POINTS)
    for rows, name, colour in ((~some.missed, "Covered", GUIDE), (some.missed, "Missed", HARM)):
        marker = {"color": colour, "size": 6}
        figure.add_trace(dots(some.control[rows], some.treated[rows], name, marker))
    return figure.update_layout(xaxis_range=[-4, 4], yaxis_range=[-4, 4])


def pairing_finding(found: Pairing) -> str:
    verdict = "just what is allowed"
    if found.length != round(NAIVE, 2):
        verdict = "too many for a guarantee" if found.length < NAIVE else "less than is allowed"
    return (
        f"An interval {found.length:g} SDs long misses **{found.missed.mean():.1%}** of these "
        f"people, which is {verdict}. At 90% it needs **{NAIVE:.2f}**, which is Naive's length."
    )


def aside(_: Pairing) -> str:
    return (
        "**The proof.** Take a share *p* = 2Φ(−*L*/4σ) from the top of one arm and the bottom of "
        "the other, and pair them in rising order. Even the closest pair is then *L*/2 apart. Do "
        "the same the other way round, and an interval of length *L* misses 4Φ(−*L*/4σ) of people. "
        "Moving it off centre only adds to that. Each arm's outcomes are as they were, so no study "
        "could rule this world out. With unequal or skewed noise, a little may be saved."
    )


STEP = Step(
    "The limit",
    "Naive cannot be beaten without an assumption",
    "Naive covers about 99% in most studies, so the paper asks whether a shorter interval could "
    "keep the guarantee. For equal normal noise in the two arms, it cannot.\n\n"
    "A guarantee must hold however the two outcomes pair up. Here the luckiest in each arm are "
    "the unluckiest in the other, and a study would look exactly the same.",
    Control(
        "The interval's length, in SDs of the noise",
        LENGTHS,
        6.5,
        "4.65 is enough if the two lucks are unrelated, as the copula assumes at ρ = 0.",
    ),
    worst_pairing,
    pairing_figure,
    lambda _: (
        "Each dot is a person, and their effect is their height above the diagonal. Along either "
        "axis alone, the dots follow the same bell curve whatever the length."
    ),
    pairing_finding,
    aside,
)
