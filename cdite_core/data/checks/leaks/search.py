"""Search the covariates for leaks, and say which of them should go."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdite_core.data.checks.leaks import alone, together
from cdite_core.data.checks.leaks.alone import FEWEST_ROWS, explained, standardised
from cdite_core.data.checks.leaks.which_first import is_earlier, is_later, which_should_go
from cdite_core.data.columns.profile import numbers_or_days
from cdite_core.data.kept_rows import KeptRows
from cdite_core.lazy import cached_property
from cdite_core.wording import listed, quoted

# Shares of variance explained. Between CLOSE and EXACT, a baseline and a leak look alike.
_TREATMENT, _CLOSE, _COPY, _EXACT = 0.9, 0.93, 0.99, 0.999
_MOST_SETS, _MOST_ROUNDS = 8, 4


class Suspect(NamedTuple):
    """A column that may follow the treatment.

    It is `later` if the signs leave little doubt, and `earlier` if they lean the other way.
    """

    name: str
    reason: str
    later: bool
    code: str = "leak"
    earlier: bool = False


def leaks(study: KeptRows, cluster: str | None, skip: set[str]) -> Iterator[Suspect]:
    """For two arms. One leak can hide another, so those found are put aside until none is left."""
    for _ in range(_MOST_ROUNDS if len(study.sample) >= FEWEST_ROWS else 0):
        search = _Search(study, cluster, skip)
        found = [*search.each_alone(), *search.in_sets()]
        yield from found
        if not search.blamed:
            return
        skip = skip | search.blamed


def further_leaks(study: KeptRows, cluster: str | None, skip: set[str]) -> Iterator[Suspect]:
    """A covariate that restates a further outcome came after the treatment too."""
    for name in study.roles.also:
        values = study.column(name).dropna()
        if values.dtype.kind != "f":
            values = pd.Series(pd.factorize(values)[0], values.index, float)
        values = values[np.isfinite(values)]
        if len(values) < FEWEST_ROWS or study.treatment[values.index].nunique() < 2:
            continue
        own = replace(study, outcome=values, treatment=study.treatment[values.index].clip(upper=1))
        reason = f"gives away the outcome {quoted(name)}"
        for each in _Search(own, cluster, skip).each_alone("outcome"):
            if each.later:
                yield Suspect(each.name, reason, True, "further_outcome_leak")


class _Search:
    def __init__(self, study: KeptRows, cluster: str | None, skip: set[str]) -> None:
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

    def _suspect(self, name: str, target: str, reason: str, sure: bool = True) -> Suspect:
        # Something known to come first is a confounder, and to drop it would hide the trouble.
        earlier = is_earlier(self.study, name)
        if target == "treatment" and self._may_confound(name):
            # What only the treated have, or a few labels that restate the arm, came with it.
            groups = self.groups[name]
            restates = groups.max() <= 12 and explained(groups, standardised(self.arm)) > _COPY
            earlier |= not (restates or alone.one_sided(groups, self.arm) == "treated")
            sure = False
        if not earlier:
            self.blamed.add(name)
        return Suspect(name, reason, sure and not earlier, earlier=earlier)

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

    def each_alone(self, only: str = "") -> Iterator[Suspect]:
        arm, y = standardised(self.arm), standardised(self.y)
        unusual = None if self.unusual is None else standardised(self.unusual)
        order = np.argsort(self.y, kind="stable")
        for name, groups in self.groups.items():
            if not only and (reason := self._tells_arm(name, groups, arm)):
                yield self._suspect(name, "treatment", reason)
                continue
            share, number = explained(groups, y), self.numbers.get(name)
            if number is not None and not self.is_flag:
                share = max(share, alone.in_step(number, self.y))
            flags = unusual is not None and explained(groups, unusual) > _CLOSE
            if flags or (share > _CLOSE and not self._is_baseline(name, share)):
                sure = flags or share > _EXACT
                yield self._suspect(name, "outcome", "all but determines the outcome", sure)
            elif self.is_flag:
                if self._reveals_some(name):
                    yield self._suspect(name, "outcome", "gives some people's outcome away")
            elif share > _CLOSE or name in self.of_clusters:
                continue
            elif alone.is_cut_from(groups, order):
                yield self._suspect(name, "outcome", "only sorts the outcome into bands")
            elif number is not None and alone.often_equal(number, self.y):
                yield self._suspect(name, "outcome", "often equals the outcome, so may contain it")
            elif number is not None and alone.contains(number, self.y):
                reason = "looks like a total that contains the outcome"
                yield self._suspect(name, "outcome", reason, sure=False)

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
            return f"has values that only {side} people have"
        return None

    def _reveals_some(self, name: str) -> bool:
        """Everyone who bought also visited, so a purchase reveals a visit."""
        if self.unusual is None or name in self.of_clusters:
            return False
        codes = pd.factorize(self.study.sample[name], use_na_sentinel=False)[0]
        sizes = np.bincount(codes)
        rare = (codes != sizes.argmax()).astype(int)
        return sizes.max() >= len(codes) / 2 and alone.pure_rows(rare, self.unusual, 1e-12) >= 15

    def in_sets(self) -> Iterator[Suspect]:
        for target, find in (("outcome", self._outcome_set), ("treatment", self._treatment_set)):
            # A column that goes for one reason may still betray its partners in another.
            spent = set() if target == "outcome" else set(self.of_clusters)
            for _ in range(_MOST_SETS):
                if not (found := find(spent)):
                    break
                gone = which_should_go(self.study, found)
                weakest_first = sorted(gone, key=lambda name: abs(found[name]) * self._spread(name))
                spent.update(gone if target == "treatment" else weakest_first[-1:])
                sure = target == "treatment" or self._is_exact(found)
                for name in (name for name in gone if len(found) > 1 and name not in self.blamed):
                    others = listed((other for other in found if other != name), 2)
                    reason = f"gives the {target} away, with {others}"
                    yield self._suspect(name, target, reason, sure)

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
