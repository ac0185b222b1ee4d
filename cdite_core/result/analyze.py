"""`analyze`: from data and options to a result and its files. The command runs the same steps."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, overload

import pandas as pd

from cdite_core.analysis import Analysis, FitSettings, Query, Settings, review
from cdite_core.analysis.answerable import check_answerable
from cdite_core.analysis.enough_rows import size_advice
from cdite_core.analysis.keywords.given import Given, keywords_of
from cdite_core.analysis.options import states_propensity
from cdite_core.analysis.settings import with_earlier_encoding
from cdite_core.conformal.stage_two.standing import PROVISIONAL
from cdite_core.data.build import build_study
from cdite_core.data.concern import Refusal
from cdite_core.data.files import check_not_input, expanded, is_path, located, same_file, write_file
from cdite_core.data.questions import Unanswered, read_study, reading_note
from cdite_core.data.reading.contents import contents
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.reader import read_table
from cdite_core.data.reading.writer import to_csv, to_xlsx
from cdite_core.data.roles import Roles, unnamed
from cdite_core.data.second_file.new_people import read_new_people
from cdite_core.errors import InDoubtError, InputError
from cdite_core.models.inputs.arrays import as_column, in_pandas, is_array
from cdite_core.parallel import Progress
from cdite_core.result.later_check import FIT_AGAIN
from cdite_core.result.result import Origin, Result, index_of
from cdite_core.takeaway.container import is_study
from cdite_core.takeaway.saved import SavedStudy, open_study
from cdite_core.takeaway.summary import summary_json
from cdite_core.takeaway.transcript import transcript

_STORED_HINT = "--stored writes the rows as they were saved."


@overload
def analyze(data: Any, *, stored: Literal[True], **options: Any) -> SavedStudy: ...
@overload
def analyze(data: Any, **options: Any) -> Result: ...
def analyze(data: Any, **options: Any) -> Result | SavedStudy:
    """Fit a DataFrame, a file or a saved study. Each flag of `cdite analyze` is a keyword.

    Parameters
    ----------
    data : DataFrame or path
        The people, a file of them, or a saved study.
    **options
        `treatment` and `outcome` name those columns. The rest are in docs/reference.md.

    Returns
    -------
    Result
        Or with `stored=True`, the `SavedStudy`, and nothing is fitted.

    Examples
    --------
    >>> from cdite_core.experiments.simulations import simulate
    >>> people = simulate(300, dimensions=2)
    >>> frame = people.covariates.assign(t=people.treatment, y=people.outcome)
    >>> result = analyze(frame, treatment="t", outcome="y")
    >>> bool(result.average.lower < people.effect.mean() < result.average.upper), len(result.rows)
    (True, 300)
    """
    if is_array(options.get("propensity")):
        data, options["propensity"] = _with_propensity(data, options["propensity"])
    call = Call(data, options, people_may_follow=True)
    result = call.carry_out()
    for warning in call.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


def _with_propensity(data: Any, propensity: Any) -> tuple[pd.DataFrame, str]:
    """The array becomes a column, so that a saved study and an export have it too."""
    if not isinstance(frame := in_pandas(data), pd.DataFrame):
        raise InputError("An array of propensities needs a DataFrame. With a file, name a column.")
    name = "propensity"
    while name in map(str.lower, map(str, frame.columns)):
        name = f"known_{name}"
    return frame.assign(**{name: as_column(propensity, "propensity", frame).to_numpy()}), name


class Call:
    """One run. It can `tell` each note and warning as it comes, and the `progress` of the fit.

    If `people_may_follow`, as they do through `Result.new`, their options can wait for them.
    """

    def __init__(
        self,
        data: Any,
        options: dict[str, Any],
        tell: Callable[[str], None] | None = None,
        progress: Progress = None,
        people_may_follow: bool = False,
    ) -> None:
        self.data, self.given, self.tell, self.progress = data, Given(options), tell, progress
        self.run, self.is_bare = self.given.run, options.keys() <= {"stored", "out"}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.asked, self.people_may_follow = Roles("", ""), people_may_follow
        self.inputs = located(data, self.run.new, self.run.check, self.run.settings)

    @property
    def only_checks(self) -> bool:
        """Whether its output is the check's table, as it is if nobody new is scored."""
        return self.run.check is not None and self.run.new is None

    def output_rows(self, result: Result) -> pd.DataFrame:
        if self.only_checks and result.checked:
            return result.checked.table
        return result.individuals.rows

    def output_csv(self, result: Result) -> bytes:
        return to_csv(self.output_rows(result)) if self.only_checks else result.individuals.csv()

    def transcript(self, result: Result | SavedStudy) -> list[str]:
        """What the command says of its result."""
        if isinstance(result, SavedStudy):
            return [*result.stored_words]
        return transcript(result, self.asked, self.only_checks)

    def carry_out(self) -> Result | SavedStudy:
        content, name, stored = self._open()
        self._check_paths(content, stored)
        if self.run.stored:
            return self._as_stored(stored, name)
        try:
            result, fit = self._fitted(content, name, stored)
        except InputError as error:
            if stored is None or not self.is_bare:
                raise
            raise InputError(f"The study cannot be refitted. {error} {_STORED_HINT}") from error
        if stored:
            result = self._with_saved_check(result, stored)
        self._stop_if_in_doubt(result)
        self._write(result)
        if stored:
            self._compare(stored, result, fit)
        return replace(result, notes=tuple(self.notes))

    def _note(self, lines: Iterable[str], prefix: str = "") -> None:
        for line in filter(None, lines):
            self.notes.append(prefix + line)
            if self.tell:
                self.tell(prefix + line)

    def _warn(self, lines: Iterable[str]) -> None:
        self.warnings += (lines := list(lines))
        self._note(lines, "Warning: ")

    def _check_paths(self, content: bytes, stored: SavedStudy | None) -> None:
        """Before the fit, so that a slip costs no time and overwrites no input."""
        run, written = self.run, list[Path]()
        held = [content, stored.check.data if stored and stored.check else b""]
        for word in ("out", "export", "save", "summary"):
            if (given := getattr(run, word)) is None:
                continue
            if not is_path(given) or (path := expanded(given)).is_dir() or not path.parent.is_dir():
                raise InputError(f"Cannot write {given}. Name a file in a folder that exists.")
            check_not_input(given, written, held)
            # Saving over the study itself is judged later, by what that would lose.
            if not (
                word == "save" and stored and is_path(self.data) and same_file(path, self.data)
            ):
                check_not_input(given, self.inputs)
            written.append(path)

    def _open(self) -> tuple[bytes, str, SavedStudy | None]:
        if is_path(self.data) and is_study(os.fspath(self.data), b""):
            stored = open_study(self.data)
        else:
            content, name = contents(self.data)
            if not is_study(name, content):
                return content, name, None
            stored = SavedStudy.from_bytes(content, name)
        return stored.data, stored.settings.data.name, stored

    def _as_stored(self, stored: SavedStudy | None, name: str) -> SavedStudy:
        if stored is None:
            raise InputError(f"--stored is for a saved study, and {name} is not one.")
        if not self.is_bare:
            raise InputError("--stored writes the rows as they were saved, so it takes only --out.")
        self._write_rows(lambda: stored.intervals, lambda: stored.rows)
        return stored

    def _fitted(
        self, content: bytes, name: str, stored: SavedStudy | None
    ) -> tuple[Result, FitSettings]:
        given, run, saved = self.given, self.run, stored.settings if stored else None
        if run.settings is not None:
            is_read = isinstance(run.settings, Settings)
            saved = run.settings if is_read else Settings.from_json(contents(run.settings)[0])
            saved = with_earlier_encoding(saved, content)
        table = read_table(content, name, given.reading(saved.reading if saved else ReadOptions()))
        # A study that is only being used again said all of this when it was saved.
        is_brief = stored is not None and (run.new is not None or run.check is not None)
        if not is_brief:
            self._note(table.notes)
        self._warn(saved.differences(table) if saved and run.settings is not None else ())
        if stored and run.settings is None:
            self._warn(stored.settings.notes)
        before = (saved.roles, saved.fit) if saved else (self.asked, FitSettings())
        self.asked, fit = given.roles_and_fit(*before, table)
        is_as_saved = saved and (table.digest, table.options, unnamed(self.asked)) == (
            saved.data.sha256,
            saved.reading,
            unnamed(saved.roles),
        )
        try:
            if is_as_saved:  # it opens as it was stored, with any warnings
                study = build_study(table, self.asked, states_propensity(self.asked, fit))
            else:
                study = read_study(content, table, self.asked, states_propensity(self.asked, fit))
        except Refusal as refusal:
            refusal.advice = [each.keywords(self.asked, table.options) for each in refusal.remedies]
            raise
        query, people = given.query(saved.query if saved else Query(), study), None
        if study.questions and not is_as_saved:
            keywords = partial(keywords_of, asked=self.asked, reading=table.options, query=query)
            raise Unanswered(study.questions, self.asked, keywords)
        is_new = run.new is not None
        self._warn(given.unused(query, study, fit, is_new, self.people_may_follow))
        check_answerable(study, query, is_new)
        if not is_brief:
            self._note([*(reading_note(each, self.asked) for each in study.taken), *study.notes])
            self._note([size_advice(study, query.alpha)], "Note: ")
        later = None if run.check is None else given.later(study)
        if is_new:
            people = read_new_people(
                run.new, "", study, given.reading(ReadOptions(), "new reading")
            )
            self._note(people.notes, "New people: ")
        try:
            analysis = Analysis.fit(study, fit, self.progress)
        except InputError as error:
            self._warn(study.warnings)  # one of them may be the cause
            remedies = (each.remedy for each in study.concerns if each.remedy)
            error.advice = [each.keywords(self.asked, table.options) for each in remedies]
            raise
        index = index_of(run.new if is_new else self.data)
        opened = next(iter(located(self.data)), None) if stored else None
        origin = Origin(content, self.asked, index, opened, set(self.inputs))
        return Result(analysis, query, people, later=later, origin=origin), fit

    def _with_saved_check(self, result: Result, stored: SavedStudy) -> Result:
        """A study is checked again on the later outcomes that it holds, unless others are given."""
        if stored.check is None:
            return result
        then = stored.check.record
        earlier = f"When it was saved: {then.sentence}"
        if self.run.check is not None:
            if not then.holds:
                self._warn([f"This check replaces one that the study failed. {earlier}"])
            return result
        try:
            again = replace(result, later=stored.later_outcomes(result.analysis.study))
            if again.checked and again.checked.holds == then.holds:
                return again
            change = "Its check on later outcomes now has another result."
        except InputError as error:
            again, change = result, f"Its later outcomes cannot be checked now. {error}"
        if not then.holds and (result.people or self.run.strict):
            raise InDoubtError(
                f"No rows were written. {earlier} {change} Give later outcomes with --check, to "
                "judge it afresh."
            )
        self._warn([f"{earlier} {change}"])
        return again

    def _stop_if_in_doubt(self, result: Result) -> None:
        """The summary is still written, since a program learns the cause from it.

        So is a study that failed its check, or the next run would not know of that.
        """
        run, causes = self.run, []
        checked = result.checked  # it may be refused, and then no file is touched
        failed = checked is not None and not checked.holds
        if checked and failed and (run.strict or result.people):
            causes += [checked.sentence, FIT_AGAIN]
        if run.strict:
            doubts = [
                *result.verdict.of_kind("doubt"),
                *review.doubts_of_other_arms(result.analysis.everyone),
            ]
            causes += [each.sentence for each in doubts]
            causes += [each.warning(self.asked) for each in result.verdict.of_kind("question")]
        if not causes:
            return
        self._write_summary(result)
        if failed:
            try:
                self._save(result)
            except InputError as refusal:
                causes.append(str(refusal))
        for path in (run.out, run.export):
            if path is not None and expanded(path).exists():
                causes.insert(0, f"{path} is as an earlier run left it.")
        error = InDoubtError(f"No rows were written. {' '.join(dict.fromkeys(causes))}")
        error.advice = result.advice
        raise error

    def _write(self, result: Result) -> None:
        self._save(result)  # first, since it alone can still be refused
        self._write_rows(lambda: self.output_csv(result), lambda: self.output_rows(result))
        if (path := self.run.export) is not None:
            result.export(path)
            self._note([f"Wrote {path}. Its intervals.csv and intervals.xlsx hold personal rows."])
        self._write_summary(result)

    def _save(self, result: Result) -> None:
        if (path := self.run.save) is not None:
            result.save(path)
            held = "the data, and the later outcomes" if result.checked else "the data"
            self._note([f"Wrote {path}. It contains {held}."])

    def _write_summary(self, result: Result) -> None:
        if (path := self.run.summary) is not None:
            write_file(path, summary_json(result))
            self._note([f"Wrote {path}."])

    def _write_rows(self, csv: Callable[[], bytes], rows: Callable[[], Any]) -> None:
        if (path := self.run.out) is not None:
            is_workbook = expanded(path).suffix.lower() == ".xlsx"
            write_file(path, to_xlsx(rows()) if is_workbook else csv())
            self._note([f"Wrote {path}."])

    def _compare(self, stored: SavedStudy, result: Result, fit: FitSettings) -> None:
        then, study = stored.settings, result.analysis.study
        now = (unnamed(self.asked), study.table.options, fit)
        if now != (unnamed(then.roles), then.reading, then.fit):
            other = "These options make another fit than the study's"
            self._note([f"{other}, so its stored rows were not compared."])
            return
        own = replace(result, analysis=result.analysis.between(0, 1), query=then.query, people=None)
        if differences := stored.compare(own):
            self._warn([" ".join([*differences, _STORED_HINT])])
            return
        agreement = "Under the study's own settings, this refit agrees with its stored results."
        if own.verdict.name == PROVISIONAL and PROVISIONAL.encode() not in stored.intervals:
            agreement += f' Only its standing is now "{PROVISIONAL}", as the verdict says.'
        self._note([agreement])
