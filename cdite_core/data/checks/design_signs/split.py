"""Whether the arms' shares match a stated chance, and stay the same from date to date."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdite_core.data.assignment import LOT, NO_CHANCE
from cdite_core.data.checks.design_signs.assignment_rules import is_calendar
from cdite_core.data.checks.drop_outs import KEEP
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.covariates import unusable
from cdite_core.data.columns.name_hints import mentions, named
from cdite_core.data.columns.profile import numbers_or_days
from cdite_core.data.columns.times import NEARLY_ALL, starts_before
from cdite_core.data.concern import Concern, Remedy, dismissal
from cdite_core.data.kept_rows import KeptRows
from cdite_core.data.roles import always_covariates
from cdite_core.wording import quoted

LEVEL = 0.001  # for the whole study, and again for all its dates together
_MOST_BINS, _ROWS_IN_BIN = 10, 15  # of the rarest arm


def split_concern(
    study: KeptRows, propensities: np.ndarray, arms: tuple[str, ...], lost: int
) -> Concern | None:
    """A sample ratio mismatch. `propensities` are rows × arms, and `lost` rows had no outcome."""
    roles, arm = study.roles, study.treatment.to_numpy()
    if roles.treatment in roles.as_is:
        return None
    dates = dict(_dates(study))
    for date, bins in dates.items():
        if _split_p_value(study, propensities, bins) < LEVEL / len(dates):
            return _uneven(study, date, bins, "which one chance for everyone does not allow")
    if (name := roles.strata) is not None and name not in roles.as_is:
        strata = pd.factorize(study.column(name), use_na_sentinel=False)[0]
        if _split_p_value(study, propensities, strata) < LEVEL:
            return Concern(
                "split",
                (name,),
                "the split does not match the stated chance",
                f"The arms' shares differ from one {quoted(name)} to another by more than the "
                "stated chance allows. Let each have its own.",
                Remedy("Use each one's own shares", roles=NO_CHANCE | {"assignment": LOT}),
                keep=dismissal([name]),
                design=LOT,
            )
    if _split_p_value(study, propensities) >= LEVEL:
        return None
    weights = study.design.weights
    shares, stated = (
        np.bincount(arm, weights) / weights.sum(),
        weights @ propensities / weights.sum(),
    )
    at = 1 if len(arms) == 2 else int(np.abs(shares - stated).argmax())
    whom = "were treated" if len(arms) == 2 else f"are in the arm {quoted(arms[at])}"
    step = (
        "Correct the chance, or find which rows one arm has lost: no covariate makes up for them."
    )
    return Concern(
        "split",
        (),
        "the split does not match the stated chance",
        f"Of {len(arm):,} people, {shares[at]:.1%} {whom}, against a stated {stated[at]:.1%}. A "
        "lot strays that far less than once in 1,000.",
        KEEP if lost else None,
        keep=dismissal([roles.treatment]),
        design=LOT,
    ).advising(f"Keep the {lost:,} with no outcome, which may explain it." if lost else step)


def ramp_concern(study: KeptRows) -> Concern | None:
    """A date that is no covariate, though both the treatment and the outcome change along it."""
    if always_covariates(study.roles):
        return None
    if not (dates := {name: bins for name, bins in _dates(study) if name not in study.covariates}):
        return None
    arm, fared, design = study.treatment.to_numpy(), study.fared.to_numpy(), study.design
    shares = np.tile(np.bincount(arm, design.weights) / design.weights.sum(), (len(arm), 1))
    for name, bins in dates.items():
        if _split_p_value(study, shares, bins) >= LEVEL / len(dates):
            continue
        for own in (arm == each for each in range(1, arm.max() + 1)):
            residuals = own - own.mean(), own - (np.bincount(bins, own) / np.bincount(bins))[bins]
            plain, within = (
                design.mean(each * (fared - fared.mean()) / (np.mean(each**2) or 1))
                for each in residuals
            )
            if abs(plain[0] - within[0]) > plain[1]:
                return _uneven(study, name, bins, "and the outcome changes along it too")
    return None


def _uneven(study: KeptRows, name: str, bins: np.ndarray, why: str) -> Concern:
    shares = np.bincount(bins, study.treatment.to_numpy() > 0) / np.bincount(bins)
    opened = NO_CHANCE | ({"assignment": None} if study.roles.assignment == LOT else {})
    if name == study.roles.start or unusable(study.table, name):  # no covariate unless listed
        opened |= {"covariates": tuple(dict.fromkeys((*(study.roles.covariates or ()), name)))}
    return Concern(
        "changing_split",
        (name,),
        "the share treated changed over time",
        f"The share treated changes with {quoted(name)}, between {shares.min():.0%} and "
        f"{shares.max():.0%}, {why}. So the arms were seen at different times.",
        Remedy(f"Allow for {quoted(name)}", roles=opened, include=(name,)),
        keep=dismissal([name]),
        design=LOT,
    ).advising("Let the chance of treatment be estimated, with that column as a covariate.")


def _dates(study: KeptRows) -> Iterator[tuple[str, np.ndarray]]:
    """The dates that the treatment cannot have moved, each with its rows' bins."""
    roles = study.roles
    count = min(_MOST_BINS, np.bincount(study.treatment).min() // _ROWS_IN_BIN)
    for name in (*study.evidence, *{roles.start} - {None, *roles.as_is}):
        if name is None or not is_calendar(study, name) or mentions(name, hints.LAST_DATE):
            continue
        if (days := numbers_or_days(study.column(name))) is None or count < 2:
            continue
        if np.isfinite(days).mean() >= NEARLY_ALL and not _is_an_end(study, name):
            cuts = np.nanquantile(days, np.arange(1, count) / count, method="lower")
            bins = np.unique(np.searchsorted(cuts, days), return_inverse=True)[1]
            if bins.any():
                yield name, bins


def _is_an_end(study: KeptRows, name: str) -> bool:
    if study.table.types[name] != "date" or named(name, "date") or mentions(name, hints.BEGINNING):
        return False
    return bool(starts_before(study.table, name))


def _split_p_value(
    study: KeptRows, propensities: np.ndarray, bins: np.ndarray | None = None
) -> float:
    """The p-value of the arms' totals; or with `bins`, of their differences from bin to bin."""
    from scipy.special import chdtrc, xlogy  # slow to import

    design, arms = study.design, propensities.shape[1]
    members = study.treatment.to_numpy()[:, None] == np.arange(arms)
    places = np.zeros(len(members), dtype=int) if bins is None else bins
    seen, expected = (
        np.column_stack([np.bincount(places, design.weights * column) for column in each.T])
        for each in (members, propensities)
    )
    if bins is not None:
        expected *= seen.sum(axis=0) / expected.sum(axis=0)
        expected *= (seen.sum(axis=1) / expected.sum(axis=1))[:, None]
    # Each statistic is too ready where some counts are small, but they err on opposite sides.
    statistic = min(
        2 * xlogy(seen, seen / expected).sum(), ((seen - expected) ** 2 / expected).sum()
    )
    residuals = design.weights[:, None] * (members - propensities)
    inflation = max(design.inflation(each - each.mean()) for each in residuals.T)
    degrees = (arms - 1) * max(len(seen) - 1, 1)
    return float(chdtrc(degrees, max(statistic, 0) / inflation / design.typical_weight))
