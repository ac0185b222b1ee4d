"""Signs that a rule or an offer gave the treatment: a cut-off, a date, two marks, or take-up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from cdite_core.data.assignment import CUT_OFF, DATE, LOT
from cdite_core.data.checks.dependent_rows import in_blocks
from cdite_core.data.checks.design_signs.panels import by_group
from cdite_core.data.checks.leaks import together
from cdite_core.data.checks.leaks.which_first import is_earlier, is_later
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.covariates import unusable
from cdite_core.data.columns.name_hints import mentions, named
from cdite_core.data.columns.profile import numbers_or_days, unbalanced
from cdite_core.data.columns.recorded import marks
from cdite_core.data.concern import Concern, Remedy
from cdite_core.data.kept_rows import CONVINCING, KeptRows, gap_in_errors, is_whole
from cdite_core.data.reading.cells.labels import label_key, levels
from cdite_core.data.reading.table import as_text
from cdite_core.wording import joined, quoted, rounded

DISCONTINUITY = (
    "A regression discontinuity analysis, as in the rdrobust package, can estimate the effect for "
    "people near the cut-off."
)
_TIME_SERIES = (
    "Add people who stayed untreated over the same dates, or use an interrupted time series."
)
_TWO_CHANGES = (
    "If {} marks the time after, a difference in differences can estimate it: the gap between the "
    "changes in the two groups of {}. Nobody can have an interval of their own."
)
_SHARP, _FUZZY = 0.02, 0.1  # of the rarer arm, the rows that may lie on the wrong side
_FEWEST, _FEWEST_VALUES, _MOST_SUMMED, _MOST_MARKS = 10, 10, 60, 40


@dataclass(frozen=True)
class _Cut:
    """From `edge` up people are treated, if `above`; and otherwise those below it are."""

    edge: float
    above: bool
    strays: float

    @classmethod
    def of(cls, score: np.ndarray, treated: np.ndarray) -> "_Cut | None":
        known = ~np.isnan(score)
        if min(known[treated].mean(), known[~treated].mean()) < 0.9:
            return None
        values, place = np.unique(score[known], return_inverse=True)
        below = [np.cumsum(np.bincount(place, treated[known] == arm)) for arm in (False, True)]
        wrong = np.array([below[a] + below[1 - a][-1] - below[1 - a] for a in (0, 1)])[:, :-1]
        if not wrong.size:
            return None
        above, at = np.unravel_index(wrong.argmin(), wrong.shape)
        strays = float(wrong.min() / min(below[0][-1], below[1][-1]))
        return cls(float(values[at + 1]), bool(above), strays) if strays <= _FUZZY else None

    def runs_through(self, score: np.ndarray) -> bool:
        """A score is as common at the cut as on either side. What restates the arm is not."""
        sides = score[score < self.edge], score[score >= self.edge]
        counts = [np.unique(side, return_counts=True)[1] for side in sides]
        if sum(map(len, counts)) < _FEWEST_VALUES or any(c.max() > 0.6 * c.sum() for c in counts):
            return False
        step = np.median(np.diff(np.unique(np.concatenate(sides))))
        reach = max(min(side.std() for side in sides), step)
        middles = ((sides[0].max() + self.edge) / 2, *map(np.median, sides))
        near, *usual = (np.sum(np.abs(score - middle) <= reach) for middle in middles)
        return bool(near >= min(usual) / 2)


def cut_off_concern(study: KeptRows) -> Concern | None:
    enough = min(study.treated.sum(), (~study.treated).sum()) >= _FEWEST  # fewer part by chance
    for names, score in _scores(study) if enough else ():
        if (cut := _Cut.of(score, study.treated)) is None:
            continue
        sharp, name = cut.strays <= _SHARP, names[0]
        if len(names) == 1 and is_calendar(study, name):
            if sharp:
                return _by_date(study, name, cut)
        elif cut.runs_through(score) and _is_cause(study, names, score, sharp):
            return _by_score(study, names, cut)
    if study.roles.assignment != CUT_OFF:
        return None
    sentence = "With a cut-off, nobody with a given score was in the other arm."
    return Concern(
        "cut_off", (), "it was given by a cut-off", sentence, design=CUT_OFF, instead=DISCONTINUITY
    )


def is_calendar(study: KeptRows, name: str) -> bool:
    is_date = study.table.types[name] == "date" and not mentions(name, hints.BIRTH)
    return is_date or named(name, f"{hints.CALENDAR}|{hints.AFTER}")


def _scores(study: KeptRows) -> Iterator[tuple[list[str], np.ndarray]]:
    """Each column of numbers or dates, and then the weighted sum that best parts the arms."""
    spread = {}
    for name in study.evidence:
        score = numbers_or_days(study.sample[name])
        if score is not None and not named(name, f"{hints.ID}|{hints.CODE}|{hints.INDEX}"):
            yield [name], score
            sides = (score[study.treated == arm][:100] for arm in (False, True))
            if not np.isnan(score).any() and all(len(np.unique(each)) > 3 for each in sides):
                spread[name] = score
    spread = dict(list(spread.items())[:_MOST_SUMMED])
    if len(names := together.cut_off(spread, study.treated * 1.0, 0.9)) > 1:
        yield names, together.log_odds([spread[name] for name in names], study.treated * 1.0)


def _is_cause(study: KeptRows, names: list[str], score: np.ndarray, sharp: bool) -> bool:
    """Not a numbering of rows or groups that were sorted by arm, nor a noisy sign of the arm."""
    if any(is_later(name) or unusable(study.table, name) for name in names):
        return False
    if study.roles.cluster is not None and len(np.unique(score)) < 2 * _FEWEST_VALUES:
        return False  # so few clusters can fall apart by chance
    values, rows = study.column(names[0]), pd.DataFrame({"score": score, "arm": study.treated})
    sorted_by_it = in_blocks(pd.factorize(values)[0])
    scored = named(names[0], f"{hints.AMOUNT}|{hints.FIXED}|.*score.*")
    numbering = len(names) == 1 and is_whole(values) and sorted_by_it and not scored
    if sharp and not numbering:
        return True
    # Otherwise the outcome must follow it within an arm. Each value counts once, as a group would.
    means = rows.assign(y=study.sampled(study.fared)).groupby(["arm", "score"])["y"].mean()
    halves = (
        (own.to_numpy(), np.arange(len(own)) >= len(own) / 2) for _, own in means.groupby("arm")
    )
    return any(abs(gap_in_errors(*each)) > CONVINCING for each in halves)


def _edge(study: KeptRows, name: str, cut: _Cut) -> str:
    if study.table.types[name] == "date":
        return str(pd.Timestamp(cut.edge, unit="D").date())
    return f"{cut.edge:.0f}" if cut.edge % 1 == 0 else rounded(cut.edge, 4)


def _by_score(study: KeptRows, names: list[str], cut: _Cut) -> Concern:
    score, edge = joined([*map(quoted, names)]), _edge(study, names[0], cut)
    side = f"whose {score} is {f'{edge} or more' if cut.above else f'under {edge}'}"
    side = f"past a cut-off on a weighted sum of {score}" if names[1:] else side
    nearly, hardly = ("Nearly everyone", "hardly anyone") if cut.strays else ("Everyone", "nobody")
    sentence = (
        f"{nearly} {side} was treated, and {hardly} else. So the arms are different kinds of "
        f"people, with or without {'them as covariates' if names[1:] else 'it as a covariate'}."
    )
    if cut.strays > _SHARP:
        sentence += f" {DISCONTINUITY}"
    return Concern(
        "cut_off",
        tuple(names),
        "the treatment went by a cut-off",
        sentence,
        design=CUT_OFF,
        instead=DISCONTINUITY if cut.strays <= _SHARP else "",
    ).advising()


def _by_date(study: KeptRows, name: str, cut: _Cut) -> Concern:
    return Concern(
        "treated_by_date",
        (name,),
        f"everyone was treated {'from some date on' if cut.above else 'until some date'}",
        f"The treatment {'began' if cut.above else 'ended'} for everyone when {quoted(name)} "
        f"reached {_edge(study, name, cut)}. So it cannot be told from all else that changed then.",
        design=DATE,
        instead=_TIME_SERIES,
    ).advising()


def two_marks_concern(study: KeptRows) -> Concern | None:
    """The treatment is one group's, after a change: the product of two columns of yes or no."""
    treated, shared = study.treated, {}
    for name in study.evidence:
        if study.sample[name].iloc[:200].nunique(dropna=False) > 2:
            continue
        codes = pd.factorize(study.sample[name])[0]
        if (codes.min(), codes.max()) == (0, 1) and not np.ptp(codes[treated]):
            shared[name] = codes == codes[treated][0]
    for (a, first), (b, second) in combinations(list(shared.items())[:_MOST_MARKS], 2):
        cells = np.bincount(2 * first + second, minlength=4)
        if cells.min() >= _FEWEST and cells[3] == treated.sum():
            after, group = sorted((a, b), key=lambda name: not _marks_time(study, name))
            later, treated_label = (
                as_text(study.sample[name][treated]).iloc[0] for name in (after, group)
            )
            remedy = by_group(after, later, group, treated_label)
            return Concern(
                "two_groups_over_time",
                (a, b),
                "it was given to one group, from some date on or by some rule",
                f"The treated are exactly those marked in both {quoted(a)} and {quoted(b)}, as "
                "when two groups are seen before and after a change. So no control is like them, "
                "with or without those two as covariates.",
                replace(remedy, exclude=(study.roles.treatment,)),
                design=DATE,
                instead=_TWO_CHANGES.format(quoted(after), quoted(group)),
            ).advising()
    return None


def _marks_time(study: KeptRows, name: str) -> bool:
    words = f"{hints.AFTER}|{hints.PERIOD}|(af|post|late|y\\d).*"
    labels = levels(study.table, name)
    return mentions(name, words) or any(
        named(label, rf"{hints.AFTER}|(19|20)\d\d") for label in labels
    )


def offer_concern(study: KeptRows) -> Concern | None:
    """The treatment is the take-up of an offer that the file also records."""
    roles = study.roles
    if roles.received or mentions(roles.treatment, hints.OFFER) or study.treatment.max() > 1:
        return None
    if marks(study.sample[roles.treatment]) is None:
        return None
    for name, flag in study.marked.items():
        if not np.isnan(flag).any() and _is_offer(study, name, offered := flag == 1):
            took, also = (study.treated[offered == side].mean() for side in (True, False))
            swap = {"treatment": name, "received": roles.treatment}
            return Concern(
                "offer",
                (name,),
                "an offer was given by lot, and the treatment is only its take-up",
                f"{quoted(name)} looks like an offer, and {quoted(roles.treatment)} like its "
                f"take-up: {took:.0%} with it, and {also:.0%} without. People chose whether to "
                "take it up, so only the offer compares like with like.",
                Remedy(f"Take {quoted(name)} as the treatment", roles=swap),
                design=LOT,
            ).advising()
    return None


def _is_offer(study: KeptRows, name: str, offered: np.ndarray) -> bool:
    """By its name; or it is as good as random, and those who declined it fared unlike the rest."""
    treated = study.treated
    if min((offered & ~treated).sum() + (treated & ~offered).sum(), (~offered).sum()) < _FEWEST:
        return False
    if gap_in_errors(treated * 1.0, offered) < 2 * CONVINCING:
        return False
    if mentions(name, hints.OFFER) and not mentions(name, f"{hints.EARLIER}|{hints.ACCEPTED}"):
        return True
    if named(name, "(.*_)?(arm|variant)") or "control" in map(label_key, levels(study.table, name)):
        return not named(study.roles.treatment, hints.ARM)
    if (treated & ~offered).sum() > _SHARP * treated.sum():
        return False
    if named(name, hints.ARM):
        return True
    declined = gap_in_errors(study.sampled(study.fared)[~treated], offered[~treated])
    others = [each for each in study.covariates if each != name]
    if abs(declined) < CONVINCING or not others or mentions(name, hints.ENTITLED):
        return False
    earlier = [each for each in others if is_earlier(study, each)] or others
    return not unbalanced(study.sample[earlier], pd.Series(offered))
