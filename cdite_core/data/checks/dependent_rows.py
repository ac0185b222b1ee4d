"""Signs that rows are not independent: groups treated whole, repeated people, matched sets."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from cdite_core.data.checks.copies import copied_concern, one_row_for
from cdite_core.data.checks.leaks.alone import explained, groups_of, standardised
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.name_hints import named
from cdite_core.data.columns.profile import numbers_or_days
from cdite_core.data.concern import Concern, Remedy, dismissal, give_role
from cdite_core.data.kept_rows import KeptRows, is_whole
from cdite_core.data.roles import known_propensities, single_roles
from cdite_core.data.strata import as_strata, in_one_arm
from cdite_core.wording import counted, listed, quoted, with_private

_HEAD = 3000  # rows that rule most columns out, before any is read in full
_STRAYS = 0.02  # the share of rows that may differ from their group's arm
_FEW_REPEATS = 0.01  # the share of rows; so few cannot move the answer much
_LARGEST_FAMILY = 12  # rows; beyond it a group is a site, and adjusting for it is enough
_MOST_CROSSED, _MOST_TRIED = 10_000, 20  # rows and columns, in the search of pairs
_ALONE, _TOGETHER = 0.2, 0.6  # shares of the treatment's variance
_TOO_SURE = "Taken as independent, the rows make the results look surer than they are."


def cluster_concern(study: KeptRows) -> Concern | None:
    roles = study.roles
    if roles.cluster is not None:
        return copied_concern(study, roles.cluster)
    taken = {*single_roles(roles).values(), *roles.arm_columns, *known_propensities(roles)}
    taken -= {roles.id} - {roles.strata}
    # A group matters even when its column is not a covariate.
    columns = [name for name in study.table.types if name not in taken]
    found = _treated_whole(study, columns) or _repeated_people(study, columns)
    if found is None:
        return _treated_whole_within(study)
    column, brief, sentence = found
    concern = Concern("ungrouped_rows", (column,), brief, sentence).advising().adding(_TOO_SURE)
    if _is_amount(column, study.sample[column]):
        # It shows the groups, but as their label it would be lost as a covariate.
        advice = "Add a column that names each row's group, and group the rows by it (--cluster)."
        return concern.advising(advice)
    if study.column(column).duplicated().mean() < _FEW_REPEATS:
        return replace(concern, kind="note")
    if copies := copied_concern(study, column):
        return copies
    answers = [_as_clusters(column)]
    if not in_one_arm(study.column(column), study.treatment).all():
        if roles.strata is None and _is_balanced(study, column):
            answers.insert(0, as_strata(column))
    elif column == roles.id or named(column, hints.ID):
        answers += [one_row_for(column, how) for how in ("mean", "last")]
    complete = not study.column(column).isna().any()
    answers.append(dismissal([column]))
    return replace(concern, remedy=answers[0], suggested=complete, answers=tuple(answers))


def _as_clusters(name: str) -> Remedy:
    return give_role("cluster", name, f"Group the rows by {quoted(name)}")


def _is_balanced(study: KeptRows, name: str) -> bool:
    """Whether its groups hold the arms far more evenly than chance would deal them."""
    codes, treated = pd.factorize(study.column(name))[0] + 1, study.treatment.to_numpy() > 0
    sizes = np.bincount(codes)
    strays = (np.bincount(codes, treated - treated.mean()) ** 2)[sizes > 1] / sizes[sizes > 1]
    return len(strays) >= 6 and strays.mean() < treated.var() / 4


def matched_concern(study: KeptRows) -> Concern | None:
    """Pairs or blocks that nobody has named. Without them the answer is right, but wider."""
    if study.roles.strata or study.roles.cluster:
        return None
    noise = standardised(study.fared.to_numpy())
    for name in (c for c in study.evidence if named(c, hints.STRATUM) or study.is_trial):
        values = study.column(name)
        if not 1.8 <= len(values[:_HEAD]) / max(values[:_HEAD].nunique(), 1) <= _LARGEST_FAMILY:
            continue
        if _is_balanced(study, name) and explained(pd.factorize(values)[0] + 1, noise) > -0.2:
            sentence = f"Each {quoted(name)} holds both arms, as matched pairs or blocks do."
            brief, remedy = "may mark matched sets", as_strata(name)
            found = Concern("matched_sets", (name,), brief, sentence, remedy, kind="note")
            return found.advising("Comparing within them can shorten the average's interval.")
    return None


def _treated_whole(study: KeptRows, columns: list[str]) -> tuple[str, str, str] | None:
    arm, found = study.treatment.clip(upper=1).to_numpy(), []
    head = study.table.frame.loc[study.outcome.index[:_HEAD]]
    for name in columns:
        values = head[name]
        labelled = named(name, f"{hints.GROUP}|{hints.ID}")
        codes = pd.factorize(values)[0]
        if codes.max() > 0.98 * len(codes) and not labelled:
            continue
        if _strays(codes, arm[:_HEAD]) > 2 * _STRAYS:
            continue
        codes = pd.factorize(study.column(name), sort=values.dtype.kind in "fM")[0]
        known = codes >= 0
        sizes = np.bincount(codes[known])
        if known.mean() < 0.9 or _strays(codes, arm) > _STRAYS or known.sum() < 1.8 * len(sizes):
            continue
        treated = np.bincount(codes[known], arm[known]) > sizes / 2
        # Where one arm is rare, many groups lack it by chance: only its own groups are proof.
        rare = treated if arm.mean() < 0.5 else ~treated
        log_evidence = (sizes[rare] - 1).sum() * -np.log(min(arm.mean(), 1 - arm.mean()))
        # Unnamed, a few values are a finer coding of the arms, and ordered ones are a cut-off.
        cut = values.dtype.kind in "fM" and np.count_nonzero(np.diff(treated)) <= 2
        ordered = cut and not in_blocks(codes)
        fewest = min(treated.sum(), (~treated).sum())
        if log_evidence > 14 and (fewest >= 2 if labelled else fewest >= 4 and not ordered):
            found.append((not labelled, _is_amount(name, values), len(sizes), name))
    if not found:
        return None
    *_, count, name = min(found)  # of nested groups, the coarsest is the one that was assigned
    how = "never" if _strays(pd.factorize(study.column(name))[0], arm) == 0 else "hardly ever"
    return (
        name,
        "treatment was given to whole groups",
        f"The treatment {how} varies within the {count:,} groups of {quoted(name)}, so it seems "
        "to have been given to whole groups.",
    )


def _treated_whole_within(study: KeptRows) -> Concern | None:
    """A school and its teachers' experience name a class, though neither tells the arm alone."""
    names = [*filter(None, [study.roles.strata]), *study.covariates[:_MOST_TRIED]]
    head = study.table.frame.loc[study.outcome.index[:_MOST_CROSSED], names]
    arm = standardised((study.treatment.to_numpy()[: len(head)] == 0) * 1.0)
    codes = {name: pd.factorize(values)[0] + 1 for name, values in head.items()}
    codes = {n: c for n, c in codes.items() if 10 <= c.max() <= min(len(head) / 5, 2000)}
    codes = {name: each for name, each in codes.items() if explained(each, arm) < _ALONE}
    for site, other in combinations(sorted(codes, key=lambda name: -codes[name].max()), 2):
        cells = pd.factorize(codes[site] * (codes[other].max() + 1) + codes[other])[0]
        if explained(cells, arm) < _TOGETHER or _is_amount(site, head[site]):
            continue
        # In a rule on two numbers, neighbouring values share their arm.
        coarse = [groups_of(head[name].rank(pct=True).to_numpy() // 0.2) for name in (site, other)]
        if explained(10 * coarse[0] + coarse[1], arm) < _ALONE:
            return Concern(
                "ungrouped_rows",
                (site, other),
                "treatment was given to whole groups",
                f"Within each {quoted(site)}, those who share a value of {quoted(other)} nearly "
                "always share an arm. So the treatment seems to have been given to whole groups "
                "in it, such as classes.",
                _as_clusters(site),
                suggested=True,
                before_fit="ask" if study.column(site).hasnans else "take",
            ).advising()
    return None


def _is_amount(name: str, values: pd.Series) -> bool:
    if values.dtype.kind not in "fM" or named(name, f"{hints.GROUP}|{hints.ID}"):
        return False
    return not is_whole(values) or named(name, f"{hints.AMOUNT}|{hints.FIXED}")


def in_blocks(codes: np.ndarray) -> bool:
    """Whether each value's rows stand together, as a group's do and an age's do not."""
    return np.count_nonzero(np.diff(codes)) == codes.max()


def _strays(codes: np.ndarray, arm: np.ndarray) -> float:
    """The share of the rarer arm's rows that would have to move to make every group pure."""
    known = codes >= 0
    sizes, treated = np.bincount(codes[known]), np.bincount(codes[known], arm[known])
    rarer = min(treated.sum(), (sizes - treated).sum())
    return np.minimum(treated, sizes - treated).sum() / max(rarer, 1)


def _repeated_people(study: KeptRows, columns: list[str]) -> tuple[str, str, str] | None:
    ids = [name for name in columns if name == study.roles.id or named(name, hints.ID)]
    ids.sort(key=lambda name: (name != study.roles.id, not named(name, hints.PERSON)))
    for name in (*ids, *_unnamed_ids(study, [name for name in columns if name not in ids])):
        values = study.column(name).dropna()
        if values.dtype.kind == "f" and values.max() >= 2**53:
            values = study.table.text(name).loc[values.index]  # floats would merge long ids
        again = values.duplicated()
        distinct = len(values) - int(again.sum())
        person = name == study.roles.id or (named(name, hints.PERSON) and distinct >= 5)
        small = distinct >= 20 and 1.2 <= len(values) / distinct <= _LARGEST_FAMILY
        if again.any() and (person or (small and not named(name, hints.INDEX))):
            examples = study.table.text(name).loc[values[again].drop_duplicates().index[:3]]
            return (
                name,
                "an id that repeats",
                with_private(
                    f"The id {quoted(name)} repeats: {counted(len(values), 'row')} share "
                    f"{counted(distinct, 'value')}",
                    f", such as {listed(examples)}",
                ),
            )
    return None


def _unnamed_ids(study: KeptRows, columns: list[str]) -> list[str]:
    """Columns whose repeats carry an unrelated measurement along, as a person does their age."""
    head = study.table.frame.loc[study.outcome.index[:_HEAD], columns[:100]]
    codes = {name: pd.factorize(values, sort=True)[0] for name, values in head.items()}
    distinct = {name: code.max() + 1 for name, code in codes.items()}
    found = []
    for name, code in codes.items():
        if code.min() < 0 or distinct[name] < 20 or _is_amount(name, head[name]):
            continue
        if not 1.8 <= len(code) / distinct[name] <= _LARGEST_FAMILY:
            continue
        first = np.unique(code, return_index=True)[1]
        for other, carried in codes.items():
            if other == name or distinct[other] < 10 or numbers_or_days(head[other]) is None:
                continue
            if (carried == carried[first][code]).all():
                # A function of the column, such as age squared, runs smoothly along it.
                each = carried[first]
                if np.abs(np.diff(each)).mean() > 0.6 * each.std():
                    found.append(name)
                    break
    # Text is likelier to be the id than what it carries, and so is a run of whole numbers.
    return sorted(found, key=lambda name: np.ptp(head[name]) if head[name].dtype == float else 0)
