"""CD against WCP on one fit: the size of their sets, their coverage, who is shorter, and why."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

from cdite_core.conformal.estimator import ConformalITE, fit_of, question_of
from cdite_core.conformal.person.explanation import ArmOutcome
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.observed import observed, observed_pieces
from cdite_core.diagnostics.calibration.coverage import summarise, trials
from cdite_core.diagnostics.comparison.set_sizes import held_sizes, ratio_margins, weighted_mean
from cdite_core.models.inputs.arms import in_own_arm
from cdite_core.parallel import Progress, run_tasks, slices
from cdite_core.wording import counted, percent, rounded

CD, WCP, SAME_DENSITY = "cd", "wcp-qr", "wcp"
COMPARED = (CD, WCP, SAME_DENSITY, "cd-local")
SIZE, LENGTH = MEASURES = ["size", "length"]  # of the pieces together, and from end to end
CANDIDATES = 500  # for the typical row
EXTREME = 0.2  # the share of people who count as the quietest, and as the noisiest
NOTICEABLE = 0.01  # a smaller difference in size is a tie, however sure
# A shape is named when it is this marked, and this many standard errors from none.
GAPS, SKEW, UNEVEN, STANDARD_ERRORS = 0.03, 0.12, 1.5, 3


@dataclass(frozen=True, eq=False)
class ScoreComparison:
    """`table` has a line for each score. `margins` are the 95% margins of error of `saving`.

    For a few-valued outcome, a set's size is the number of values in it.
    """

    table: pd.DataFrame
    margins: pd.Series
    outcome_type: str
    unbounded: float
    alpha: float
    noise_ratio: float = 1.0  # of the noisiest people's spread to the quietest's, if that is marked
    skewed: bool = False
    split: bool = True

    @property
    def counts_values(self) -> bool:
        return self.outcome_type == "discrete"

    @property
    def has_gaps(self) -> bool:
        size, length = self.table.loc[CD, MEASURES]
        return bool(length - size > NOTICEABLE * length)

    def saving(self, score: str = CD, measure: str = SIZE) -> float:
        """The share of WCP's mean that `score` does without."""
        mean = self.table[measure]
        return float(1 - mean[score] / mean[WCP]) if mean[WCP] > 0 else np.nan

    def is_clear(self, measure: str = SIZE) -> bool:
        return abs(self.saving(CD, measure)) > max(self.margins[measure], NOTICEABLE)

    def _against_wcp(self, measure: str) -> str:
        saving, (cd, wcp) = self.saving(CD, measure), self.table[measure][[CD, WCP]]
        unit = " values" if self.counts_values else ""
        sizes = f"{rounded(cd)} against {rounded(wcp)}{unit} on average"
        least = max(self.margins[measure], NOTICEABLE)
        digits = int(f"{abs(saving):.0%}" == f"{least:.0%}")  # enough to tell the two apart
        margin = f"±{least:.{digits}%}"
        if np.isnan(saving):
            return f"no shorter than WCP's, which are single values ({sizes})"
        if abs(saving) < NOTICEABLE:
            return f"tied with WCP's, to within 1% ({sizes}, {margin})"
        words = ("smaller", "larger") if self.counts_values else ("shorter", "longer")
        noise = "more than noise" if self.is_clear(measure) else "within the noise"
        return (
            f"{abs(saving):.{digits}%} {words[saving < 0]} than WCP's ({sizes}), which is {noise} "
            f"({margin})"
        )

    @property
    def verdict(self) -> str:
        if np.isnan(self.table.loc[CD, SIZE]):
            return f"Every set is unbounded at α = {self.alpha:g}, so neither is shorter. Raise α."
        if not self.has_gaps:
            return f"For the people in this file, CD's sets are {self._against_wcp(SIZE)}."
        return (
            f"As pieces, CD's sets in this file are {self._against_wcp(SIZE)}. End to end, they "
            f"are {self._against_wcp(LENGTH)}."
        )

    @property
    def for_new_people(self) -> str:
        """Of a comparison that is `new`."""
        if np.isnan(self.table.loc[CD, LENGTH]):
            return "For new people, every Naive interval is unbounded at this α."
        what = "two Naive sets" if self.counts_values else "Naive intervals"
        return f"For new people like these, CD's {what} are {self._against_wcp(LENGTH)}."

    @property
    def reason(self) -> str:
        """What in this file's own shape would set the two scores apart."""
        if not self.split:
            return (
                "In a study this small, both scores start from the same line and its bell-shaped "
                "curve, so they can differ only a little."
            )
        size, length = self.table.loc[CD, MEASURES]
        found = []
        if self.counts_values:
            found.append("The outcome has few values, so CD can drop a rare one that WCP keeps.")
        elif self.outcome_type == "heaped":
            found.append("Many outcomes are one value, which CD can keep or drop by itself.")
        elif length - size > GAPS * length:
            found.append(
                "The outcome has more than one peak. CD skips the valley, but an interval quoted "
                "from end to end loses that gain."
            )
        elif self.skewed:
            found.append("The noise is skewed, so CD can drop more of the long tail.")
        if self.noise_ratio > 1:
            found.append(
                f"The noise is uneven: the models miss by {self.noise_ratio:.1f} times as much "
                "in the noisiest fifth as in the quietest, so CD can save by covering them less."
            )
        return " ".join(found) or (
            "No second peak, marked skew or very uneven noise shows here, so there is no reason to "
            "expect a gap from the score."
        )

    @property
    def remarks(self) -> list[str]:
        """Where a clear difference comes from, and what a smaller size may have cost."""
        found, cd, wcp = [self.reason], self.table.loc[CD], self.table.loc[WCP]
        if self.is_clear() and self.split:
            estimator = self.saving(SAME_DENSITY)
            parts = (f"{-part:+z.0%}" for part in (estimator, self.saving() - estimator))
            text = "From WCP to CD, the estimator changes the size by {}, and the score by {}."
            found.append(text.format(*parts).replace("-", "−").replace("+0%", "0%"))
        if wcp["coverage"] - cd["coverage"] > 2 * cd["coverage_se"] + NOTICEABLE:
            found.append(
                f"WCP's sets also cover more: {wcp['coverage']:.0%} against {cd['coverage']:.0%}, "
                f"for a target of {percent(1 - self.alpha)}."
            )
        if 1 - self.alpha - cd["noisiest"] > 2.5 * cd["noisiest_se"]:
            found.append(
                f"Of the noisiest people, CD covers only {cd['noisiest']:.0%}, WCP "
                f"{wcp['noisiest']:.0%} and CD-local {self.table.loc['cd-local', 'noisiest']:.0%}."
            )
        return found


def for_one_person(cd: ArmOutcome, wcp: ArmOutcome) -> str:
    """Whose set is the shorter for them, and by how much."""
    if cd.unbounded or wcp.unbounded:
        return "This person's sets are unbounded at this α, so neither is shorter."
    if not len(cd.y):
        own, other = sum(cd.kept), sum(wcp.kept)
        winner = "The two tie" if own == other else f"{'CD' if own < other else 'WCP'} wins"
        return f"{winner} for this person: CD keeps {counted(own, 'value')}, and WCP {other}."

    def shorter(own: float) -> str:
        if abs(own - wcp.size) <= NOTICEABLE * wcp.size:
            return "the two tie"
        saving = 1 - min(own, wcp.size) / max(own, wcp.size)
        return f"{'CD' if own < wcp.size else 'WCP'} is {saving:.0%} shorter"

    if len(cd.pieces) == 1:
        return f"For this person, {shorter(cd.size)}."
    length = float(np.ptp(cd.hull))
    return (
        f"For this person, {shorter(cd.size)} as pieces. End to end CD's set is {rounded(length)} "
        f"long, so {shorter(length)}."
    )


def compare_sizes(
    model: ConformalITE, alpha: float, progress: Progress = None, new: bool = False
) -> ScoreComparison:
    """Every fitted row's set under each score, from models that did not see the row.

    With `new`, each row gets the two sets of a new person's Naive interval, by CD and WCP alone.
    """
    fitted, scores = fit_of(model), COMPARED[: 2 if new else None]
    questions = [question_of(model.with_score(score), alpha) for score in scores]
    tasks = [partial(held_sizes, fold, each, new) for each in questions for fold in fitted.folds]
    done = [each.T for each in run_tasks(tasks, fitted.training.n_jobs, progress)]
    by_score = slices(len(done), len(fitted.folds))
    sizes = np.array([fitted.in_row_order(done[each]).T for each in by_score])
    bounded, design = np.isfinite(sizes).all(axis=(0, 1, 2)), fitted.training.design
    means = [[weighted_mean(design, each, bounded) for each in own] for own in sizes.sum(axis=2)]
    table, margins = pd.DataFrame(means, scores, MEASURES), pd.Series(np.nan, MEASURES)
    if table.loc[WCP, SIZE] > 0:
        margins[:] = ratio_margins(fitted, sizes[:2], questions[:2], new)
    unbounded = weighted_mean(design, ~bounded, fitted.training.compared)
    kind = fitted.training.space.kind
    return ScoreComparison(table, margins, kind, unbounded, alpha, split=fitted.is_split)


def with_coverage(
    found: ScoreComparison, model: ConformalITE, true_effect: pd.Series | None
) -> ScoreComparison:
    """A step of its own, since the verdict does not wait for it.

    `coverage` is of the intervals, as on Diagnostics, and `pieces` is of the sets without gaps.
    """
    fitted = fit_of(model)
    spread = fitted.each_row(
        lambda fold: in_own_arm(
            np.transpose([arm.spread() for arm in fold.held.arms]), fold.treatment
        )
    )
    training, groups = fitted.training, _noise_groups(fitted, spread)

    def line(scored: ConformalITE) -> dict[str, float]:
        tested = trials(scored, found.alpha, pieces=found.has_gaps)
        parts = {name: tested[members[tested.index]] for name, members in groups.items()}
        if found.has_gaps:
            parts["pieces"] = tested.assign(covered=tested["in_pieces"])
        shares: dict[str, float] = {}
        for name, part in parts.items():
            held = summarise(part, found.alpha)
            shares |= {name: held.share, f"{name}_se": held.standard_error}
        if true_effect is not None:
            truth = np.asarray(true_effect, dtype=float)
            own = fitted.observed(question_of(scored, found.alpha))
            inside = (own.lower <= truth) & (truth <= own.upper)
            known = ~np.isnan(truth) & training.compared
            shares["true_coverage"] = weighted_mean(training.design, inside, known)
        return shares

    lines = run_tasks([partial(line, model.with_score(s)) for s in COMPARED], training.n_jobs)
    table = found.table.join(pd.DataFrame(lines, COMPARED))
    noise_ratio, skewed = _shape(fitted, spread, groups)
    return replace(found, table=table, noise_ratio=noise_ratio, skewed=skewed)


def _noise_groups(fitted: Fitted, spread: np.ndarray) -> dict[str, np.ndarray]:
    """Everyone, the quietest and the noisiest, by the spread fitted for them in their own arm."""
    rank, rng = np.full(len(spread), np.nan), fitted.training.rng("noise groups")
    for fold in fitted.folds:
        for arm in (0, 1):
            rows = rng.permutation(fold.rows[fold.treatment == arm])  # ties fall at random
            rank[rows[np.argsort(spread[rows], kind="stable")]] = np.linspace(0, 1, len(rows))
    everyone = np.ones(len(rank), dtype=bool)
    return {"coverage": everyone, "quietest": rank <= EXTREME, "noisiest": rank >= 1 - EXTREME}


def _shape(fitted: Fitted, spread: np.ndarray, groups: dict[str, np.ndarray]) -> tuple[float, bool]:
    """From held-out residuals, since a model can imagine either: the noise ratio, and any skew."""
    training = fitted.training
    known = training.seen.known & training.compared
    residual = training.seen.value - in_own_arm(fitted.means, training.treatment)
    low, middle, high = np.quantile((residual / spread)[known], [0.05, 0.5, 0.95])
    # Kelly's skewness, whose standard error is about 1/√n for normal noise.
    least = max(SKEW, STANDARD_ERRORS / np.sqrt(training.design[known].unit_count))
    skewed = bool(abs(low + high - 2 * middle) > least * (high - low))
    quiet, noisy = (np.abs(residual[known & groups[name]]) for name in ("quietest", "noisiest"))
    if min(len(quiet), len(noisy)) < 2 or not noisy.mean() > UNEVEN * quiet.mean() > 0:
        return 1.0, skewed
    clear = ttest_ind(noisy, quiet, equal_var=False).statistic > STANDARD_ERRORS
    return float(noisy.mean() / quiet.mean()) if clear else 1.0, skewed


def typical_row(model: ConformalITE, alpha: float) -> int:
    """The position of a row with CD's usual count of pieces, and middling sets by both scores."""
    fold = fit_of(model).folds[0]
    # From the larger arm only, so that WCP has one regression to fit.
    larger = fold.treatment == np.bincount(fold.treatment)[:2].argmax()
    some = np.flatnonzero(larger & fold.seen.known)[:CANDIDATES]
    people = (fold.held[some], fold.treatment[some], fold.seen[some])
    questions = [question_of(model.with_score(score), alpha) for score in (CD, WCP)]
    found = observed(fold, *people, questions[0])
    cd, wcp = (observed_pieces(fold, *people, question) for question in questions)
    flagged = found.unbounded | found.empty | found.extrapolated
    unusual = cd.counts() != np.bincount(cd.counts()).argmax()
    ranks = pd.DataFrame({"cd": cd.sizes(), "wcp": wcp.sizes()}).rank(pct=True)
    from_middle = (ranks - 0.5).abs().sum(axis=1)
    return int(fold.rows[some][np.lexsort((from_middle, unusual, flagged))[0]])
