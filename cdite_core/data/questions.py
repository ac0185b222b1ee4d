"""Before any fit: take each reading that is the only sensible one, and ask about the rest."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from cdite_core.data.build import Study, build_study
from cdite_core.data.concern import Concern, Remedy, together
from cdite_core.data.reading.reader import read_table
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.wording import counted, quoted

_MOST_ROUNDS = 3  # a code for missing can leave gaps, which are a reading of their own


def read_study(
    data: bytes, table: Table, roles: Roles, stated_chance: bool, saved: Collection[tuple] = ()
) -> Study:
    """The study under the readings that it has `taken`, which become its options.

    The concerns whose keys are `saved` were stored with it, so they stay as warnings.
    """
    taken: dict[tuple, Concern] = {}
    study = build_study(table, roles, stated_chance)
    for _ in range(_MOST_ROUNDS):
        known = {*saved, *taken}
        readings = [c for c in study.concerns if c.before_fit == "take" and c.key not in known]
        if not readings:
            break
        options = table.options
        for each in readings:
            assert each.remedy
            roles, options = each.remedy.apply(roles, options)
            taken[each.key] = each
        table = table if options == table.options else read_table(data, table.name, options)
        study = build_study(table, roles, stated_chance)
    questions = tuple(each for each in study.questions if each.key not in saved)
    stops = any(each.kind != "note" for each in questions)
    return replace(study, taken=tuple(taken.values()), questions=questions if stops else ())


def reading_note(taken: Concern, asked: Roles) -> str:
    assert taken.keep
    return f"{taken.as_taken} To undo that, add {taken.keep.flags(asked)}."


def likeliest(columns: Sequence[Concern]) -> Remedy:
    """For the table of columns. It says nothing of one that has no sign either way."""
    signs = (each for each in columns if each.presumed or each.kind != "note")
    return together((each.choices[0] for each in signs), "The likeliest answers")


class Unanswered(InputError):
    """The file has readings that give different answers. The message has a line for each."""

    def __init__(
        self, questions: Sequence[Concern], asked: Roles, keywords_of: Callable[[Remedy], dict]
    ) -> None:
        columns = [each for each in questions if each.is_of_a_column]
        others = [each for each in questions if each not in columns]
        count = counted(len(others) + bool(columns), "question")
        lines = [f"Nothing was fitted, since the answer turns on {count} about the file."]
        lines += [f"{each.sentence} {_in_flags(each.choices, asked)}".strip() for each in others]
        answers = [each.choices[0] for each in others if each.choices]
        if columns:
            lines += _table(columns, asked)
            answers.append(likeliest(columns))
        super().__init__("\n".join(lines))
        self.lines, self.questions = lines, tuple(questions)
        answers += [answer for each in questions for answer in each.choices]
        for keywords in map(keywords_of, answers):
            if keywords not in self.advice:
                self.advice.append(keywords)


def _in_flags(answers: Sequence[Remedy], asked: Roles) -> str:
    return " ".join(f"{each.label}: {each.flags(asked)}." for each in answers)


def _table(columns: Sequence[Concern], asked: Roles) -> list[str]:
    lines = [
        "When was each of these measured? If before the treatment, name it in --settled. If "
        "after, name it in --exclude, or in --also to report it as another outcome."
    ]
    if any("assignment" in answer.roles for each in columns for answer in each.choices):
        lines.append("If the study was not randomised after all, say --assignment choice.")
    for each in columns:
        parts = [answer for answer in each.choices if answer.roles and not answer.settled]
        is_vouched_for = {*each.columns} <= {*asked.settled}
        parts += [answer for answer in each.choices if answer.as_is and is_vouched_for]
        lines.append(
            f"  {quoted(each.columns[0])} {each.brief}. {_in_flags(parts, asked)}".rstrip()
        )
    flags = likeliest(columns).flags(asked)
    return [*lines, f"The likeliest answers, where there is a sign: {flags}."]
