"""Values that are not what they seem: codes read as amounts, and labels that are no arm."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.compared_arms import also_merging, without_arms
from cdite_core.data.columns.missing_codes import missing_codes
from cdite_core.data.columns.name_hints import named
from cdite_core.data.concern import Concern, Remedy, leave_out, question, reading
from cdite_core.data.kept_rows import KeptRows, is_whole
from cdite_core.data.reading.cells.labels import is_stray, spellings
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.wording import first_few, joined, listed, quoted


def missing_concerns(study: KeptRows) -> Iterator[Concern]:
    """In the outcome, a real 99 that is taken for a code would move the answer most."""
    roles, brief = study.roles, "may hold a code for missing"
    found = {
        name: codes
        for name in (roles.outcome, *study.covariates)
        if study.table.types[name] == "number"
        and name not in roles.as_is
        and (codes := missing_codes(study.column(name).to_numpy()))
    }
    if codes := found.pop(roles.outcome, ()):
        sentence = f"The outcome {quoted(roles.outcome)} holds {joined([*codes])}. Is that a code?"
        remedy = Remedy("A code: read it as missing", missing={roles.outcome: codes})
        real = Remedy("A real value", as_is=(roles.outcome,))
        asked = question("missing_code", (roles.outcome,), brief, sentence, remedy, real)
        yield replace(asked, suggested=True)
    if found:
        shown = first_few([f"{quoted(n)} ({', '.join(codes)})" for n, codes in found.items()], 8)
        sign = f"These numbers stand apart, like codes for missing: {', '.join(shown)}."
        remedy = Remedy("Read the codes as missing", missing=found)
        yield reading("missing_code", found, brief, sign, remedy)


def event_concern(study: KeptRows) -> Concern | None:
    column = study.roles.outcome
    if study.roles.event is not None or study.table.types[column] != "number":
        return None
    if not study.outcome.isin((1, 2)).all() or study.outcome.nunique() != 2:
        return None
    sentence = f"The outcome {quoted(column)} holds only 1 and 2. Which means that it happened?"
    answers = (Remedy(f"Count {each} as the event", roles={"event": each}) for each in "12")
    return question("event_code", (column,), "1 and 2: which means yes?", sentence, *answers)


def arm_labels_concern(study: KeptRows, arms: tuple[str, ...]) -> Concern | None:
    """Of several arms: one that records no assignment, or some that only differ in spelling."""
    roles = study.roles
    if len(arms) > 2 and (strays := [arm for arm in arms[1:] if is_stray(arm)]):
        return Concern(
            "stray_arm",
            (roles.treatment,),
            "holds a label that may be no arm",
            f"Is {listed(strays)} an arm that people could be given? If it only records that they "
            "had none, or several, leave its rows out.",
            without_arms(roles, strays),
            suggested=True,
        )
    if not (into := spellings(list(arms))):
        return None
    sign = f"The arms {listed(arms)} seem to be spellings of yes and no."
    remedy = Remedy("Merge the spellings", roles=also_merging(roles, into))
    return reading("arm_spellings", [roles.treatment], "spells yes in several ways", sign, remedy)


def label_concerns(study: KeptRows, skip: set[str]) -> Iterator[Concern]:
    """Codes read as numbers. A type that the user has set is never questioned."""
    table, brief = study.table, "looks like a code, read as a number"
    skip = {*skip, *table.options.column_types, *study.roles.as_is}
    numbers = [c for c in study.covariates if table.types[c] == "number" and c not in skip]
    codes = [c for c in numbers if _is_named_code(c, v := study.sample[c]) or _looks_coded(c, v)]
    many = [c for c in codes if study.column(c).nunique() > MAX_CATEGORIES]
    if few := [c for c in codes if c not in many]:
        sign = f"These numbers look like codes: {listed(few)}."
        remedy = Remedy("Read the codes as categories", types=dict.fromkeys(few, "category"))
        yield reading("codes_as_numbers", few, brief, sign, remedy)
    if many:
        sign = f"These look like codes, with over {MAX_CATEGORIES:,} values: {listed(many)}."
        yield reading("codes_as_numbers", many, brief, sign, leave_out(many))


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
