"""CD against WCP on one fit: the size of their sets, their coverage, and who is shorter."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.comparison.set_sizes import held_sizes, ratio_margin, weighted_mean
from cdite_core.diagnostics.coverage import summarise, trials
from cdite_core.effects.fitted import Fitted
from cdite_core.effects.observed import fitted_pieces, observed, observed_pieces
from cdite_core.estimator import ConformalITE, fit_of, question_of
from cdite_core.inputs.arms import in_own_arm
from cdite_core.parallel import Progress, run_tasks, slices
from cdite_core.wording import percent, rounded

CD, WCP, SAME_DENSITY = "cd", "wcp-qr", "wcp"
COMPARED = (CD, WCP, SAME_DENSITY, "cd-local")
CANDIDATES = 500  # for the typical row
EXTREME = 0.2  # the share of people who count as the quietest, and as the noisiest
NOTICEABLE = 0.01


@dataclass(frozen=True, eq=False)
class ScoreComparison:
    """`table` has a line for each score. `margin` is the 95% margin of error of `saving`.

    For a few-valued outcome (`counts_values`), a set's size is the number of values in it.
    """

    table: pd.DataFrame
    margin: float
    counts_values: bool
    unbounded: float
    alpha: float
    noise_ratio: float = np.nan  # of the noisiest people's spread to the quietest's

    def saving(self, score: str = CD) -> float:
        """The share of WCP's mean size that `score` does without."""
        size = self.table["size"]
        return float(1 - size[score] / size[WCP]) if size[WCP] > 0 else np.nan

    @property
    def is_clear(self) -> bool:
        return abs(self.saving()) > max(self.margin, NOTICEABLE)

    @property
    def verdict(self) -> str:
        cd, wcp = self.table["size"][[CD, WCP]]
        if np.isnan(cd):
            return f"Every set is unbounded at α = {self.alpha:g}, so neither is shorter. Raise α."
        sizes = f"{rounded(cd)} against {rounded(wcp)}{' values' * self.counts_values} on average"
        if np.isnan(self.saving()):
            return f"WCP's sets are single values here, so CD's cannot be shorter: {sizes}."
        if abs(self.saving()) < NOTICEABLE:
            return f"CD and WCP tie here: their sets are within 1% of each other ({sizes})."
        words = ("smaller", "larger") if self.counts_values else ("shorter", "longer")
        noise = "more than noise" if self.is_clear else "within the noise"
        return (
            f"CD's sets are {abs(self.saving()):.0%} {words[self.saving() < 0]} than WCP's here "
            f"({sizes}), which is {noise} (±{max(self.margin, NOTICEABLE):.0%})."
        )

    @property
    def remarks(self) -> list[str]:
        """Where a clear difference comes from, and what a smaller size may have cost."""
        found, cd, wcp = [], self.table.loc[CD], self.table.loc[WCP]
        if self.is_clear:
            estimator = self.saving(SAME_DENSITY)
            parts = (f"{-part:+z.0%}" for part in (estimator, self.saving() - estimator))
            text = "From WCP to CD, the estimator changes the size by {}, and the score by {}."
            found.append(text.format(*parts).replace("-", "−"))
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


def compare_sizes(model: ConformalITE, alpha: float, progress: Progress = None) -> ScoreComparison:
    """Every fitted row's set under each score, from models that did not see the row."""
    fitted = fit_of(model)
    questions = [question_of(model.with_score(score), alpha) for score in COMPARED]
    tasks = [partial(held_sizes, fold, each) for each in questions for fold in fitted.folds]
    done, count = run_tasks(tasks, fitted.training.n_jobs, progress), len(fitted.folds)
    sizes = np.array([fitted.in_row_order(done[each]) for each in slices(len(done), count)])
    bounded, design = np.isfinite(sizes).all(axis=0), fitted.training.design
    table = pd.DataFrame({"size": [weighted_mean(design, s, bounded) for s in sizes]}, COMPARED)
    margin = ratio_margin(fitted, sizes[:2], questions[:2]) if table["size"][WCP] > 0 else np.nan
    unbounded = weighted_mean(design, ~bounded, fitted.training.compared)
    discrete = fitted.training.space.kind == "discrete"
    return ScoreComparison(table, margin, discrete, unbounded, alpha)


def with_coverage(
    found: ScoreComparison, model: ConformalITE, true_effect: pd.Series | None
) -> ScoreComparison:
    """A step of its own, since the verdict does not wait for it."""
    fitted = fit_of(model)
    training, (groups, noise_ratio) = fitted.training, _noise_groups(fitted)

    def line(scored: ConformalITE) -> dict[str, float]:
        tested = trials(scored, found.alpha, pieces=True)
        shares: dict[str, float] = {}
        for name, members in groups.items():
            held = summarise(tested[members[tested.index]], found.alpha)
            shares |= {name: held.share, f"{name}_se": held.standard_error}
        if true_effect is not None:
            truth = np.asarray(true_effect, dtype=float)
            inside = fitted_pieces(fitted.folds, question_of(scored, found.alpha)).hold(truth)
            known = ~np.isnan(truth) & training.compared
            shares["true_coverage"] = weighted_mean(training.design, inside, known)
        return shares

    lines = run_tasks([partial(line, model.with_score(s)) for s in COMPARED], training.n_jobs)
    table = found.table.join(pd.DataFrame(lines, COMPARED))
    return replace(found, table=table, noise_ratio=noise_ratio)


def _noise_groups(fitted: Fitted) -> tuple[dict[str, np.ndarray], float]:
    """Everyone, the quietest and the noisiest, by the spread fitted for them in their own arm."""
    spread = fitted.each_row(
        lambda fold: in_own_arm(
            np.transpose([arm.spread() for arm in fold.held.arms]), fold.treatment
        )
    )
    rank, rng = np.full(len(spread), np.nan), fitted.training.rng("noise groups")
    for fold in fitted.folds:
        for arm in (0, 1):
            rows = rng.permutation(fold.rows[fold.treatment == arm])  # ties fall at random
            rank[rows[np.argsort(spread[rows], kind="stable")]] = np.linspace(0, 1, len(rows))
    quietest, noisiest = rank <= EXTREME, rank >= 1 - EXTREME
    groups = {
        "coverage": np.ones(len(rank), dtype=bool),
        "quietest": quietest,
        "noisiest": noisiest,
    }
    return groups, float(spread[noisiest].mean() / spread[quietest].mean())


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
