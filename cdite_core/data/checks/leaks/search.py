"""Search the covariates for leaks, and say which of them should go."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.data.checks.leaks import alone, together
from cdite_core.data.checks.leaks.alone import FEWEST_ROWS, explained, standardised
from cdite_core.data.checks.leaks.which_first import is_earlier, is_later, which_should_go
from cdite_core.data.columns.profile import numbers_or_days
from cdite_core.data.concern import Concern, leave_out, vouch_for
from cdite_core.data.kept_rows import KeptRows
from cdite_core.lazy import cached_property
from cdite_core.wording import listed, quoted

# Shares of variance explained. Between CLOSE and EXACT, a baseline and a leak look alike.
_TREATMENT, _CLOSE, _COPY, _EXACT = 0.9, 0.93, 0.99, 0.999
_MOST_SETS = 8
_UNLESS = {
    "treatment": "unless settled before the treatment. If that is how people were chosen, the "
    "answer is biased without it.",
    "outcome": "unless measured before the treatment.",
}


def leak_concerns(
    study: KeptRows, arms: tuple[str, ...], cluster: str | None, skip: set[str]
) -> list[Concern]:
    """`cluster` may be only suspected. The columns in `skip` have a concern already.

    What tells only some arms from the control is a concern for each of those alone.
    """
    if len(arms) == 2:
        return _found(study, cluster, skip)
    contrasts = study.contrasts()
    by_arm = [
        _found(contrast, cluster, skip, (arm, arms[arm]))
        for arm, contrast in enumerate(contrasts, 1)
    ]
    telling = [{name for c in found if c.arm for name in c.columns} for found in by_arm]
    of_all = set.intersection(*telling)
    general = _found(contrasts[0], cluster, skip) if of_all else []
    general = [each for each in general if of_all & {*each.columns}]
    for each in (c for found in by_arm for c in found if c.arm is None):
        if not {*each.columns} <= {n for c in general for n in c.columns}:
            general.append(each)
    named = {name for each in general for name in each.columns}
    return general + [c for found in by_arm for c in found if c.arm and {*c.columns} - named]


def further_leak_concerns(study: KeptRows, cluster: str | None, skip: set[str]) -> list[Concern]:
    """A covariate that restates a further outcome came after the treatment too."""
    found: list[Concern] = []
    for name in study.roles.also:
        values = study.column(name).dropna()
        if values.dtype.kind != "f":
            values = pd.Series(pd.factorize(values)[0], values.index, float)
        values = values[np.isfinite(values)]
        if len(values) < FEWEST_ROWS or study.treatment[values.index].nunique() < 2:
            continue
        own = replace(study, outcome=values, treatment=study.treatment[values.index].clip(upper=1))
        with np.errstate(over="ignore", invalid="ignore"):
            search = _Search(own, cluster, skip.union(*(c.columns for c in found)), None)
            names = tuple(c.columns[0] for c in search.each_alone() if c.suggested)
        if names:
            sentence = (
                f"The further outcome {quoted(name)} is given away by {listed(names)}, which must "
                "have come after the treatment too."
            )
            concern = Concern(
                "further_outcome_leak",
                names,
                "gives a further outcome away",
                sentence,
                leave_out(names),
                True,
            )
            found.append(concern.advising(f"Leave {'them' if names[1:] else 'it'} out."))
    return found


def _found(
    study: KeptRows, cluster: str | None, skip: set[str], arm: tuple[int, str] | None = None
) -> list[Concern]:
    if len(study.sample) < FEWEST_ROWS:
        return []
    with np.errstate(over="ignore", invalid="ignore"):  # numbers near the largest float
        search = _Search(study, cluster, skip, arm)
        found = [*search.each_alone(), *search.in_sets()]
    return [each for each in found if each.suggested or {*each.columns} - {*study.roles.settled}]


class _Search:
    """Of several arms, `one_of` is the place and the label of the one that is treated here."""

    def __init__(
        self, study: KeptRows, cluster: str | None, skip: set[str], one_of: tuple[int, str] | None
    ) -> None:
        self.one_of = one_of
        self.study, sample = study, study.sample
        self.arm = study.sampled(study.treatment)
        self.y = study.sampled(study.outcome)
        columns = {name: sample[name] for name in study.covariates if name not in (cluster, *skip)}
        numbers = {name: numbers_or_days(values) for name, values in columns.items()}
        self.numbers = {name: x for name, x in numbers.items() if x is not None}
        self.groups = {n: alone.groups_of(self.numbers.get(n, v)) for n, v in columns.items()}
        self.of_clusters = self._constant_within(cluster)
        self.blamed: set[str] = set()
        values, counts = np.unique(self.y, return_counts=True)
        self.is_flag = len(values) == 2
        # Whether someone spent anything at all is most of a zero-heavy outcome.
        heaped = counts.max() >= len(self.y) / 2 and len(values) > 1
        self.unusual = (self.y != values[counts.argmax()]).astype(float) if heaped else None

    def _constant_within(self, cluster: str | None) -> set[str]:
        """A school's budget tells its arm, if schools were assigned, and is no leak for that."""
        if cluster is None:
            return set()
        codes = pd.factorize(self.study.sample[cluster], use_na_sentinel=False)[0]
        self.first = np.unique(codes, return_index=True)[1]
        if len(self.first) > 0.8 * len(codes):
            return set()
        return {n for n, g in self.groups.items() if (g == g[self.first][codes]).all()}

    @cached_property
    def pairs(self) -> list[tuple[str, str]]:
        return together.close_pairs(self.numbers)

    def _concern(
        self, found: list[str], gone: list[str], target: str, claim: str, sure: bool = True
    ) -> Concern:
        # Something known to come first is a confounder, and to drop it would hide the trouble.
        sure &= not any(is_earlier(self.study, name) for name in gone)
        if target == "treatment":
            sure = sure and not any(map(self._may_confound, gone))
        self.blamed.update(gone if sure else ())
        kept = [name for name in found if name not in gone]
        arm, told = None, f"the {target}"
        if target == "treatment" and self.one_of:
            arm, told = self.one_of[0], f"the arm {quoted(self.one_of[1])}"
            claim = f"{'set' if found[1:] else 'sets'} {told} apart from the control"
        brief = f"{'gives' if sure else 'may give'} {told} away"
        if kept:
            brief += f", with {listed(kept, 2)}"
        elif gone[1:]:
            brief += ", with others"
        subject = " and ".join(map(quoted, found)) if len(found) == 2 else listed(found, 12)
        choice = (
            f"Of these, {listed(gone)} should go"
            if kept
            else f"Leave {'them' if gone[1:] else 'it'} out"
        )
        keep = None if sure else vouch_for(gone)
        parts = (tuple(gone), brief, f"{subject} {claim}.")
        return Concern("leak", *parts, leave_out(gone), sure, keep, arm=arm).advising(
            f"{choice}, {_UNLESS[target]}"
        )

    def _may_confound(self, name: str) -> bool:
        """To drop what tells the arm is safe only if it says nothing of outcomes within an arm."""
        for arm in (0, 1):
            own = self.arm == arm
            y = standardised(alone.ranks(self.y[own]))
            values = self.numbers[name][own] if name in self.numbers else self.groups[name][own]
            groups = alone.groups_of(values)
            if (usual := np.bincount(groups).max()) == len(y):
                continue
            if len(y) - usual < FEWEST_ROWS or explained(groups, y) > 10 / len(y):
                return True  # a few exceptions cannot clear it
            if (
                name in self.numbers
                and abs(standardised(alone.ranks(values)) @ y) > 2.5 * len(y) ** 0.5
            ):
                return True
        return False

    def each_alone(self) -> Iterator[Concern]:
        arm, y = standardised(self.arm), standardised(self.y)
        unusual = None if self.unusual is None else standardised(self.unusual)
        order = np.argsort(self.y, kind="stable")
        for name, groups in self.groups.items():
            if claim := self._tells_arm(name, groups, arm):
                yield self._concern([name], [name], "treatment", claim)
                continue
            share = explained(groups, y)
            if name in self.numbers and not self.is_flag:
                share = max(share, alone.in_step(self.numbers[name], self.y))
            flags = unusual is not None and explained(groups, unusual) > _CLOSE
            if flags or (share > _CLOSE and not self._is_baseline(name, share)):
                sure = flags or share > _EXACT
                yield self._concern(
                    [name], [name], "outcome", "all but determines the outcome", sure
                )
            elif self.is_flag:
                if share := self._settled(name):
                    claim = f"gives the outcome away for {share:.0%} of those with its rarer value"
                    yield self._concern([name], [name], "outcome", claim)
            elif (
                share <= _CLOSE
                and name not in self.of_clusters
                and alone.is_cut_from(groups, order)
            ):
                yield self._concern([name], [name], "outcome", "only sorts the outcome into bands")

    def _is_baseline(self, name: str, share: float) -> bool:
        if is_later(name) or name not in self.numbers or share > 0.9999:
            return False
        x, y = alone.ranks(self.numbers[name]), alone.ranks(self.y)
        return is_earlier(self.study, name) or alone.misses_the_effect(x, y, self.arm)

    def _tells_arm(self, name: str, groups: np.ndarray, scores: np.ndarray) -> str | None:
        arm = self.arm
        if name in self.of_clusters:
            groups, arm = groups[self.first], arm[self.first]
            if name in self.numbers and groups.max() > 4:
                groups = alone.groups_of(self.numbers[name][self.first])
            scores = standardised(arm)
        if explained(groups, scores) > _TREATMENT:
            return "all but determines the treatment"
        if side := alone.one_sided(groups, arm):
            return f"determines the treatment for most {side} people: nobody else has their values"
        return None

    def _settled(self, name: str) -> float:
        """Everyone who bought also visited: the share of visitors that such a column reveals."""
        if self.unusual is None or name in self.of_clusters:
            return 0.0
        values = self.study.sample[name]
        codes = pd.factorize(values, use_na_sentinel=False)[0]
        sizes = np.bincount(codes)
        if sizes.max() < len(codes) / 2:
            return 0.0
        count = alone.pure_rows((codes != sizes.argmax()).astype(int), self.unusual, 1e-12)
        return count / self.unusual.sum() if count >= 15 else 0.0

    def in_sets(self) -> Iterator[Concern]:
        for target, find in (("outcome", self._outcome_set), ("treatment", self._treatment_set)):
            # A column that goes for one reason may still betray its partners in another.
            spent = set() if target == "outcome" else set(self.of_clusters)
            for _ in range(_MOST_SETS):
                found = find(spent)
                if not found:
                    break
                gone = which_should_go(self.study, found)
                weakest_first = sorted(gone, key=lambda name: abs(found[name]) * self._spread(name))
                spent.update(gone if target == "treatment" else weakest_first[-1:])
                if len(found) > 1 and not self.blamed.issuperset(gone):
                    claim = f"together all but determine the {target}"
                    fresh = [name for name in gone if name not in self.blamed]
                    sure = target == "treatment" or self._is_exact(found)
                    parts = [name for name in self.groups if name in found]
                    yield self._concern(parts, fresh, target, claim, sure)

    def _is_exact(self, weights: dict[str, float]) -> bool:
        """False for a sum that leaves some noise, as strong confounders would."""
        if self.is_flag or not weights.keys() <= self.numbers.keys():
            return True
        total = np.sum([weight * self.numbers[name] for name, weight in weights.items()], axis=0)
        known = np.isfinite(total)
        share = np.mean(standardised(total[known]) * standardised(self.y[known])) ** 2
        return not _COPY < share < _EXACT  # below that, it is a product or a ratio

    def _spread(self, name: str) -> float:
        return float(np.nanstd(self.numbers[name])) if name in self.numbers else 1.0

    def _outcome_set(self, spent: set[str]) -> dict[str, float]:
        if self.is_flag:
            return self._flag_set(self.y, spent | self.of_clusters, _CLOSE)
        numbers = {name: x for name, x in self.numbers.items() if name not in spent}
        if found := self._sum(numbers, self.y, self.pairs):
            return found
        numbers = {name: x for name, x in numbers.items() if name not in self.blamed}
        for a, b in (pair for pair in self.pairs if numbers.keys() >= {*pair}):
            *_, ratio = together.contrasts(numbers[a], numbers[b])
            share = alone.in_step(ratio, self.y)
            if share > 0.999 and max(alone.in_step(numbers[n], self.y) for n in (a, b)) < _COPY:
                return {a: 1, b: -1}
        if self.y.min() <= 0:
            return {}
        # A product, such as price times quantity, is a sum of logarithms.
        logs = {name: np.log(x) for name, x in numbers.items() if not (x <= 0).any()}
        return self._sum(logs, np.log(self.y), [])

    def _sum(
        self, numbers: together.Columns, y: np.ndarray, pairs: list[tuple[str, str]]
    ) -> dict[str, float]:
        found = together.weighted_sum(numbers, y, pairs)
        total = np.zeros(len(y))
        for name, weight in found.items():
            total += weight * numbers[name]
        return {} if found and alone.misses_the_effect(total, y, self.arm) else found

    def _treatment_set(self, spent: set[str]) -> dict[str, float]:
        return self._flag_set(self.arm, spent, _TREATMENT)

    def _flag_set(self, flag: np.ndarray, spent: set[str], least: float) -> dict[str, float]:
        scores, flag = standardised(flag), (flag == flag.max()).astype(float)
        every = {name: codes for name, codes in self.groups.items() if name not in spent}
        # Beside a column that nearly does it alone, only an exact rule is a leak.
        groups = {
            n: g for n, g in every.items() if n not in self.blamed and explained(g, scores) < 0.8
        }
        numbers = {name: x for name, x in self.numbers.items() if name in groups}
        few = np.concatenate([np.flatnonzero(flag == side)[:200] for side in (0, 1)])
        tries = (few, standardised(flag[few]), 0.6), (slice(None), scores, least)
        for a, b in (pair for pair in self.pairs if numbers.keys() >= {*pair}):
            for x in together.contrasts(numbers[a], numbers[b]):
                if all(explained(alone.groups_of(x[rows]), of) > bar for rows, of, bar in tries):
                    return {a: 1, b: -1}
        found = together.rule(groups, scores, least) or together.cut_off(numbers, flag, least)
        if not found and len(groups) < len(every):
            found = together.rule(every, scores, _COPY)
        return dict.fromkeys(found, 1)
