"""`analyze`: from data and options to a result and its files. The command runs the same steps."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, overload

import pandas as pd

from cdite_core.analysis import Analysis, FitSettings, Query, Settings, size_advice
from cdite_core.analysis.fitted_study import check_answerable
from cdite_core.analysis.given import Given
from cdite_core.data import ReadOptions, Roles, build_study, read_new_people, read_table, to_xlsx
from cdite_core.effects.standing import PROVISIONAL
from cdite_core.errors import InDoubtError, InputError
from cdite_core.files import write_file
from cdite_core.inputs.arrays import as_column, in_pandas, is_array
from cdite_core.parallel import Progress
from cdite_core.result.result import index_of
from cdite_core.study.concern import Refusal
from cdite_core.study.roles import unnamed
from cdite_core.tables.contents import contents
from cdite_core.tables.writer import to_csv
from cdite_core.takeaway.archive import summary_json
from cdite_core.takeaway.container import is_study
from cdite_core.takeaway.kept import KeptResult
from cdite_core.takeaway.saved import SavedStudy, open_study

_STORED_HINT = "--stored writes the rows as they were saved."


@overload
def analyze(data: Any, *, stored: Literal[True], **options: Any) -> SavedStudy: ...
@overload
def analyze(data: Any, **options: Any) -> KeptResult: ...
def analyze(data: Any, **options: Any) -> KeptResult | SavedStudy:
    """Fit a DataFrame, a file or a saved study. Each flag of `cdite analyze` is a keyword.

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

    def carry_out(self) -> KeptResult | SavedStudy:
        self._check_paths()
        content, name, stored = self._open()
        if self.run.stored:
            return self._as_stored(stored, name)
        try:
            result, fit = self._fitted(content, name, stored)
        except InputError as error:
            if stored is None or not self.is_bare:
                raise
            raise InputError(f"The study cannot be refitted. {error} {_STORED_HINT}") from error
        _ = result.checked  # it may be refused, and then no file is touched
        if self.run.strict:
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

    def _check_paths(self) -> None:
        """Before the fit, so that a slip costs no time and overwrites no input."""
        run = self.run
        taken = [
            Path(each) for each in (self.data, run.new, run.check, run.settings) if _is_path(each)
        ]
        for given in (run.out, run.export, run.save, run.summary):
            if given is None:
                continue
            if not _is_path(given) or (path := Path(given)).is_dir() or not path.parent.is_dir():
                raise InputError(f"Cannot write {given}. Name a file in a folder that exists.")
            if any(_same_file(path, other) for other in taken):
                raise InputError(f"Writing {path} would overwrite a file of this run. Rename it.")
            taken.append(path)

    def _open(self) -> tuple[bytes, str, SavedStudy | None]:
        if _is_path(self.data) and is_study(os.fspath(self.data), b""):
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
    ) -> tuple[KeptResult, FitSettings]:
        given, run, saved = self.given, self.run, stored.settings if stored else None
        if run.settings is not None:
            is_read = isinstance(run.settings, Settings)
            saved = run.settings if is_read else Settings.from_json(contents(run.settings)[0])
        table = read_table(content, name, given.reading(saved.reading if saved else ReadOptions()))
        # A study that is only being used again said all of this when it was saved.
        is_brief = stored is not None and (run.new is not None or run.check is not None)
        self._note(table.notes * (not is_brief))
        self._warn(saved.differences(table) if saved and run.settings is not None else ())
        before = (saved.roles, saved.fit) if saved else (self.asked, FitSettings())
        self.asked, fit = given.roles_and_fit(*before, table)
        try:
            study = build_study(table, self.asked)
        except Refusal as refusal:
            refusal.advice = [each.keywords(self.asked, table.options) for each in refusal.remedies]
            raise
        query, people = given.query(saved.query if saved else Query(), study), None
        is_new = run.new is not None
        self._warn(given.unused(query, study, fit, is_new, self.people_may_follow))
        check_answerable(study, query, is_new)
        if not is_brief:
            self._note(study.notes)
            self._note([size_advice(study, query.alpha)], "Note: ")
        later = None if run.check is None else given.later(study)
        if is_new:
            people = read_new_people(
                run.new, "", study, given.reading(ReadOptions(), "new reading")
            )
            self._note(people.notes, "New people: ")
        try:
            analysis = Analysis.fit(study, fit, self.progress)
            analysis.check_enough_rows(query)
        except InputError as error:
            self._warn(study.warnings)  # one of them may be the cause
            remedies = (each.remedy for each in study.concerns if each.remedy)
            error.advice = [each.keywords(self.asked, table.options) for each in remedies]
            raise
        index = index_of(run.new if is_new else self.data)
        own: dict = {"_asked": self.asked, "_index": index, "_data": content, "_later": later}
        return KeptResult(analysis, query, people, **own), fit

    def _stop_if_in_doubt(self, result: KeptResult) -> None:
        """The summary is still written, since a program learns the cause from it."""
        verdict, checked = result.verdict, result.checked
        doubts = [*verdict.of_kind("doubt"), *result.analysis.other_arms()]
        causes = [each.sentence for each in doubts]
        causes += [checked.sentence] if checked and not checked.holds else []
        if causes:
            self._write_summary(result)
            out = self.run.out
            old = f" {out} is as an earlier run left it." * (out is not None and Path(out).exists())
            error = InDoubtError(f"No rows were written.{old} {' '.join(dict.fromkeys(causes))}")
            error.advice = result.advice
            raise error

    def _write(self, result: KeptResult) -> None:
        run = self.run
        self._write_rows(lambda: output_csv(result), lambda: output_rows(result))
        if run.save is not None:
            result.save(run.save)
            self._note([f"Wrote {run.save}. It contains the data."])
        if run.export is not None:
            result.export(run.export)
            self._note([f"Wrote {run.export}."])
        self._write_summary(result)

    def _write_summary(self, result: KeptResult) -> None:
        if (path := self.run.summary) is not None:
            write_file(path, summary_json(result))
            self._note([f"Wrote {path}."])

    def _write_rows(self, csv: Callable[[], bytes], rows: Callable[[], Any]) -> None:
        if (path := self.run.out) is not None:
            write_file(path, to_xlsx(rows()) if Path(path).suffix.lower() == ".xlsx" else csv())
            self._note([f"Wrote {path}."])

    def _compare(self, stored: SavedStudy, result: KeptResult, fit: FitSettings) -> None:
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
        relabelled = (
            own.verdict.name == PROVISIONAL and PROVISIONAL.encode() not in stored.intervals
        )
        self._note(
            [
                "Under the study's own settings, this refit agrees with its stored results."
                + f' Only its standing is now "{PROVISIONAL}", as the verdict says.' * relabelled
            ]
        )


def output_rows(result: KeptResult) -> pd.DataFrame:
    """The people's; or the check's table, if nobody new is scored."""
    checked = None if result.people else result.checked
    return checked.table if checked else result.individuals.rows


def output_csv(result: KeptResult) -> bytes:
    is_check = result.checked and not result.people
    return to_csv(output_rows(result)) if is_check else result.individuals.csv()


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()
