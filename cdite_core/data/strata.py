"""Strata within which the treatment was given: large ones such as sites, or matched sets."""

from typing import NamedTuple

import pandas as pd

from cdite_core.data.concern import Refusal, Remedy
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import quoted

_MOST_UNMIXED = 0.2  # of people, in strata with a single arm
# From about four rows, the models can learn a stratum's level, which shortens the intervals too.
_LARGEST_SET, _FEWEST_SETS = 3.5, 6


class MatchedSets(NamedTuple):
    """By row: its set, and how many of each arm that holds, such as "2:1".

    A set is fitted as a cluster. Its level then cancels from the average, as in a paired t-test.
    """

    labels: pd.Series
    allocation: pd.Series


def in_one_arm(labels: pd.Series, treatment: pd.Series) -> pd.Series:
    """Who shares their label with nobody in another arm."""
    return treatment.groupby(labels, dropna=False).transform("nunique") == 1


def are_strata(labels: pd.Series, treatment: pd.Series) -> bool:
    return bool(in_one_arm(labels, treatment).mean() <= _MOST_UNMIXED)


def could_be_strata(values: pd.Series, treatment: pd.Series) -> bool:
    """Whether they are labels that repeat, and that hold both arms."""
    if values.dtype.kind == "f" and (values.dropna() % 1 != 0).any():
        return False
    return 2 <= values.nunique() <= len(values) / 2 and are_strata(values, treatment)


def as_strata(name: str) -> Remedy:
    return Remedy(f"A stratum: compare within each {quoted(name)}", roles={"strata": name})


def check_strata(strata: pd.Series, treatment: pd.Series) -> None:
    if not are_strata(strata, treatment):
        name = str(strata.name)
        roles = {"strata": None, "cluster": name}
        raise Refusal(
            f"The treatment was not given within each {quoted(name)}: many have a single arm. "
            "If it went to whole groups, group the rows by it.",
            [Remedy(f"Group the rows by {quoted(name)}", (name,), roles)],
        )


def matched_sets(
    strata: pd.Series, treatment: pd.Series, clusters: pd.Series | None
) -> MatchedSets | None:
    """None if the strata are large enough to be a covariate. Sizes count any clusters in them."""
    units = pd.DataFrame({"stratum": strata, "arm": treatment}).dropna()
    if clusters is not None and strata.groupby(clusters).nunique().max() > 1:
        return None
    if clusters is not None and treatment.groupby(clusters).nunique().max() == 1:
        units = units[~clusters[units.index].duplicated()]
    count = units["stratum"].nunique()
    if count < _FEWEST_SETS or (len(units) > _LARGEST_SET * count and count <= MAX_CATEGORIES):
        return None
    first, *others = (each for _, each in units.value_counts().unstack(fill_value=0).items())
    allocation = first.astype(TEXT).str.cat([each.astype(TEXT) for each in others], sep=":")
    return MatchedSets(strata, strata.map(allocation).astype(TEXT))
