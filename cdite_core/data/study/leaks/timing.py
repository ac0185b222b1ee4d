"""Which covariates were measured after the treatment, which mostly only their names can tell."""

import re

import numpy as np

from cdite_core.data.study import names
from cdite_core.data.study.design import follow_up_columns
from cdite_core.data.study.evidence import Evidence, as_numbers
from cdite_core.data.study.leaks.alone import standardised
from cdite_core.data.study.names import mentions, named, plain_name

_LONGEST_SERIES = 8  # more columns with one stem are a numbered list, not visits
_LISTS = r"(var|col|column|item|feature|feat|cov|pc|[a-z])?_?\d*"
_MARKS = rf"(^|_)({names.EARLIER}|{names.LATER})(?=_|$)|^(pre|post)(?=test|score)"


def later_columns(study: Evidence) -> list[str]:
    flags, times = follow_up_columns(study)
    later = {*flags, *times, *_from_the_outcomes_wave(study), *_marked_later(study)}
    later |= {name for name in study.table.types if named(name, names.AFTERMATH)}
    # Whether a later value was recorded is itself known only later.
    gaps = [study.sample[name].isna().to_numpy() for name in later]
    gaps = [gap for gap in gaps if 10 <= gap.sum() <= len(gap) - 10]
    for name in study.covariates if gaps else ():
        values = study.sample[name]
        like_first = (values == values.iloc[0]).to_numpy()
        if any((like_first == (gap == gap[0])).all() for gap in gaps) and values.nunique() == 2:
            later.add(name)
    return [name for name in study.covariates if name in later]


def is_earlier(study: Evidence, name: str) -> bool:
    if mentions(name, f"{names.LATER}|{names.CHANGE}"):
        return False
    if mentions(name, names.EARLIER) or named(name, f"{names.FIXED}|pre_?(test|score)"):
        return True
    waves = _waves(name, study.roles.outcome)
    return waves is not None and int(waves[0]) < int(waves[1])


def which_should_go(study: Evidence, weights: dict[str, float], later: list[str]) -> list[str]:
    """Of columns that leak together: the later half of a change, or every part of a total."""
    columns = [name for name in study.table.types if name in weights]
    if found := [c for c in columns if c in later or mentions(c, f"{names.LATER}|{names.CHANGE}")]:
        return found
    if 0 < len(found := [c for c in columns if not is_earlier(study, c)]) < len(columns):
        return found
    halves = [[c for c in columns if (weights[c] > 0) == sign] for sign in (False, True)]
    if len(halves[0]) != len(halves[1]):
        return columns
    arm = standardised(study.treatment.loc[study.sample.index].to_numpy(float))

    def lateness(half: list[str]) -> tuple:
        """The later half differs between the arms, has more gaps, and stands further right."""
        values = np.array([as_numbers(study.sample[name]) for name in half])
        z = abs(standardised(values.sum(axis=0)) @ arm) / np.sqrt(len(arm))
        return z > 3, round(np.isnan(values).mean(), 2), columns.index(half[-1])

    return max(halves, key=lateness)


def _marked_later(study: Evidence) -> list[str]:
    """Such as bp_post. "Post code" and "after school" have no twin from before."""
    stems = {name: re.sub(_MARKS, "", plain_name(name)).strip("_") for name in study.table.types}
    marked = {c for c in stems if mentions(c, names.LATER) or named(c, "post(test|score)")}
    earlier = {stem for name, stem in stems.items() if name not in marked}
    plain = r".+_(post|after|follow_?up|endline)|(post_treatment|follow_?up|endline)_.+"
    return [c for c in marked if (stems[c] and stems[c] in earlier) or named(c, plain)]


def _waves(one: str, other: str) -> tuple[str, str] | None:
    """The numbers by which two visits' names differ: 71 and 82 for wt71 and wt82_71."""
    first, second = (re.match(r"(\D*)(\d+)", plain_name(name)) for name in (one, other))
    if not first or not second or first[1] != second[1] or re.fullmatch(_LISTS, first[1]):
        return None
    if len(first[2]) == len(second[2]):
        return first[2], second[2]
    # In cd40 and cd420, the 4 belongs to the stem.
    shortest = min(len(first[2]), len(second[2]))
    shared = max(at for at in range(shortest) if first[2][:at] == second[2][:at])
    return first[2][shared:], second[2][shared:]


def _from_the_outcomes_wave(study: Evidence) -> list[str]:
    """If the outcome is a later visit of some covariate, those from that visit or after it."""
    outcome, sample = study.roles.outcome, study.sample
    columns = [c for c, kind in study.table.types.items() if kind == "number" and c != outcome]
    series = {c: waves for c in columns if (waves := _waves(c, outcome))}
    before = [(c, *waves) for c, waves in series.items() if int(waves[0]) < int(waves[1])]
    if not before or len(series) > _LONGEST_SERIES or study.table.types[outcome] != "number":
        return []

    def related(one: str, other: str) -> bool:
        pair = sample[[one, other]].dropna().rank()
        if len(pair) < 20 or (pair.nunique() < 2).any():
            return False
        return abs(np.corrcoef(pair.T)[0, 1]) > max(0.1, 4 / np.sqrt(len(pair)))

    before = [each for each in before if related(each[0], outcome)]
    if not before:
        return []
    wave = before[0][2]
    starts = {start for _, start, end in before if end == wave}
    found = [c for c, (own, of_y) in series.items() if int(own) >= int(of_y)]
    spelt = {plain_name(c): c for c in columns}
    for name, column in spelt.items():
        twins = [name.removesuffix(wave) + start for start in starts if name.endswith(wave)]
        year = len(wave) > 1 and {len(start) for start in starts} == {len(wave)}
        if any(twin in spelt and related(spelt[twin], column) for twin in twins) or (
            year and wave in re.findall(r"\d+", name)
        ):
            found.append(column)
    return found
