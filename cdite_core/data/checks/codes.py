"""Values that are not what they seem: codes read as amounts, and labels that are no arm."""

import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.compared_arms import also_merging, without_arms
from cdite_core.data.columns.missing_codes import missing_codes
from cdite_core.data.columns.name_hints import named
from cdite_core.data.concern import Concern, Remedy, leave_out
from cdite_core.data.kept_rows import KeptRows, is_whole
from cdite_core.data.reading.cells.labels import is_stray, spellings
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.wording import listed, quoted


def missing_concern(study: KeptRows) -> Concern | None:
    found = {
        name: codes
        for name in (study.roles.outcome, *study.covariates)
        if study.table.types[name] == "number"
        and (codes := missing_codes(study.column(name).to_numpy()))
    }
    if not found:
        return None
    shown = [f"{quoted(name)} ({', '.join(codes)})" for name, codes in found.items()]
    more = f" and {len(shown) - 8:,} more" if len(shown) > 8 else ""
    return Concern(
        "missing_code",
        tuple(found),
        "may hold a code for missing",
        f"These columns hold a number that looks like a code for missing: {', '.join(shown[:8])}"
        f"{more}. It is used as a number.",
        Remedy("Read the codes as missing", missing=found),
        suggested=True,
    ).advising("If it means no answer, read it as missing.")


def event_concern(study: KeptRows) -> Concern | None:
    column = study.roles.outcome
    if study.roles.event is not None or study.table.types[column] != "number":
        return None
    if not study.outcome.isin((1, 2)).all() or study.outcome.nunique() != 2:
        return None
    return Concern(
        "event_code",
        (column,),
        "1 and 2: which means yes?",
        f"The outcome {quoted(column)} holds only 1 and 2, and is used as a number. If 1 means yes "
        "and 2 means no, that reverses the sign of every effect. Say which value is the event.",
        Remedy("Count 1 as the event", roles={"event": "1"}),
    )


def arm_labels_concern(study: KeptRows, arms: tuple[str, ...]) -> Concern | None:
    """Of several arms: one that records no assignment, or some that only differ in spelling."""
    roles = study.roles
    if len(arms) > 2 and (strays := [arm for arm in arms[1:] if is_stray(arm)]):
        return Concern(
            "stray_arm",
            (roles.treatment,),
            "holds a label that may be no arm",
            f"Is {listed(strays)} an arm that people could be given? If it only records that they "
            "had none, or several, leave its rows out. There is no plan until you say.",
            without_arms(roles, strays),
            suggested=True,
        )
    if not (into := spellings(list(arms))):
        return None
    return Concern(
        "arm_spellings",
        (roles.treatment,),
        "spells yes and no in several ways",
        f"The arms {listed(arms)} seem to be spellings of yes and no. Merge them into two.",
        Remedy("Merge the spellings", roles=also_merging(roles, into)),
        suggested=True,
    )


def label_concerns(study: KeptRows, skip: set[str]) -> list[Concern]:
    """Codes read as numbers. A type that the user has set is never questioned."""
    table = study.table
    numbers = [c for c in study.covariates if table.types[c] == "number" and c not in skip]
    numbers = [c for c in numbers if c not in table.options.column_types]
    plain = [c for c in numbers if _is_named_code(c, study.sample[c])]
    likely = [c for c in numbers if c not in plain and _looks_coded(c, study.sample[c])]
    many = [c for c in plain if study.column(c).nunique() > MAX_CATEGORIES]
    brief, concerns = "looks like a code, read as a number", []
    for found, sure in (([c for c in plain if c not in many], True), (likely, False)):
        if found:
            sentence = (
                f"Codes seem to be read as numbers, as if their order mattered: {listed(found)}. "
                "If the values are labels, set the type to category."
            )
            label = f"Read {listed(found, 2)} as {'categories' if found[1:] else 'a category'}"
            remedy = Remedy(label, types=dict.fromkeys(found, "category"))
            concerns.append(
                Concern("codes_as_numbers", tuple(found), brief, sentence, remedy, sure)
            )
    if many:
        sentence = (
            f"Codes seem to be read as numbers: {listed(many)}. They have over {MAX_CATEGORIES:,} "
            "values, too many for a category. Group them in the file, or leave them out."
        )
        concerns.append(
            Concern(
                "codes_as_numbers", tuple(many), brief, sentence, leave_out(many), suggested=True
            )
        )
    return concerns


def _is_named_code(name: str, values: pd.Series) -> bool:
    if not named(name, hints.CODE) or not is_whole(values) or values.nunique() < 3:
        return False
    years_of_school = named(name, "school|class") and values.max() <= 25
    return not years_of_school and not named(name, hints.AMOUNT)


def _looks_coded(name: str, values: pd.Series) -> bool:
    """A few long numbers of one width, scattered, much repeated and not round."""
    if (values.to_numpy() < 10_000).any() or not is_whole(values) or named(name, hints.AMOUNT):
        return False
    distinct = values.dropna().unique()
    if not 8 <= len(distinct) <= min(MAX_CATEGORIES, values.count() / 5):
        return False
    low, high = distinct.min(), distinct.max()
    one_width = high < 10 ** len(f"{low:.0f}")
    return bool(one_width and high - low > 20 * len(distinct) and (distinct % 5 == 0).mean() < 0.6)
