"""study.cdite: the data, the settings and the results in one file. It holds no model."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

import pandas as pd

from cdite_core.analysis import Analysis, Query, Settings
from cdite_core.analysis.settings import with_earlier_encoding
from cdite_core.conformal.estimator import arms_of
from cdite_core.data.build import Study
from cdite_core.data.files import check_not_input, expanded, write_file
from cdite_core.data.second_file.later_outcomes import LaterOutcomes
from cdite_core.errors import InputError
from cdite_core.parallel import Progress
from cdite_core.takeaway import container
from cdite_core.takeaway.saved_check import SavedCheck
from cdite_core.takeaway.stored_rows import changes, read_rows
from cdite_core.takeaway.transcript import SMALL_STUDY, transcript
from cdite_core.wording import listed, quoted

if TYPE_CHECKING:
    from cdite_core.result.result import Result

NOW_UNSPLIT = (
    "A small study like this one now learns from every row, where it was split at random when "
    "this was saved."
)


@dataclass(frozen=True)
class SavedStudy:
    """A study as it was saved, from `open_study`. It holds no model.

    Attributes
    ----------
    data : bytes
        The data file.
    settings : Settings
        The options that a refit uses.
    intervals, summary : bytes, and tuple of str
        The rows as a CSV file, and the sentences of the answer and the verdict.
    check : SavedCheck or None
        Any later outcomes that it was checked on.

    Examples
    --------
    The methods' examples use this `saved`, which is made from the names of `Analysis`.

    >>> from cdite_core import Result
    >>> saved = SavedStudy.of(Result(analysis, query), data)
    """

    data: bytes = field(repr=False)
    settings: Settings
    intervals: bytes = field(repr=False)
    summary: tuple[str, ...] = ()
    check: SavedCheck | None = None

    @classmethod
    def of(cls, result: Result, data: bytes) -> Self:
        settings = result.analysis.settings(result.query)
        if hashlib.sha256(data).hexdigest() != settings.data.sha256:
            raise InputError(
                f"These are not the bytes that were analysed. Give those of "
                f"{quoted(settings.data.name)}."
            )
        later, checked = result.later, result.checked
        check = SavedCheck.of(later, checked) if later and checked else None
        rows, summary = result.individuals.excel_csv(), tuple(transcript(result))
        return cls(data, settings, rows, summary, check)

    @classmethod
    def from_bytes(cls, content: bytes, name: str = "study.cdite") -> Self:
        parts = container.unpack(content, name)
        try:
            settings = with_earlier_encoding(
                Settings.from_json(parts["settings.json"]), parts["data"]
            )
            check = SavedCheck.from_parts(parts) if "later" in parts else None
        except InputError as error:
            raise InputError(f"The settings in {quoted(name)} cannot be read. {error}") from None
        summary = parts["summary.txt"].decode(errors="replace").splitlines()
        return cls(parts["data"], settings, parts["intervals.csv"], tuple(summary), check)

    def to_bytes(self) -> bytes:
        return container.pack(
            {
                "settings.json": self.settings.to_json().encode(),
                "summary.txt": "".join(f"{line}\n" for line in self.summary).encode(),
                "intervals.csv": self.intervals,
                "data": self.data,
                **(self.check.to_parts() if self.check else {}),
            }
        )

    def write(self, path: str | os.PathLike) -> None:
        """For its owner alone. An earlier file of that name stays whole until this one is."""
        check_not_input(path, contents=[self.data, self.check.data if self.check else b""])
        write_file(path, self.to_bytes(), private=True)

    def check_keeps(self, earlier: SavedStudy) -> None:
        """Refuses to take the place of a study that holds something which this one does not."""
        if earlier.data != self.data:
            lost = "data"
        elif earlier.check and not (self.check and self.check.data == earlier.check.data):
            lost = "later outcomes"
        elif changes(earlier.intervals, self.intervals):
            lost = "stored results, which differ from these"
        else:
            return
        raise InputError(
            f"Saving the study over itself would lose its {lost}. Choose another name."
        )

    def later_outcomes(self, study: Study) -> LaterOutcomes | None:
        """Read again the later outcomes that the study was checked on.

        Parameters
        ----------
        study : Study
            That of its refit.

        Returns
        -------
        LaterOutcomes or None
            None if it was never checked.

        Examples
        --------
        >>> saved.later_outcomes(saved.refit().study) is None
        True
        """
        return self.check.outcomes(study) if self.check else None

    @property
    def rows(self) -> pd.DataFrame:
        """The stored `intervals` as a DataFrame, with no refit.

        Examples
        --------
        >>> len(saved.rows)
        150
        """
        return read_rows(self.intervals, self.settings.roles.id)

    @property
    def stored_words(self) -> tuple[str, ...]:
        """The summary, which says so if it holds no verdict."""
        judged = any(line.startswith("Verdict: ") for line in self.summary)
        lack = "Note: This study was saved without its warnings. A refit shows them."
        return self.summary if judged else (*self.summary, lack)

    def refit(self, progress: Progress = None) -> Analysis:
        """Fit the stored data again, with the stored settings.

        Parameters
        ----------
        progress : callable, optional
            Called with the share of the work done.

        Returns
        -------
        Analysis

        Examples
        --------
        >>> len(saved.refit().rows(saved.settings.query))
        150
        """
        return Analysis.restore(self.data, self.settings, progress)

    def differences(self, analysis: Analysis) -> list[str]:
        """Compare a refit's rows with the stored ones.

        Parameters
        ----------
        analysis : Analysis
            From `refit`.

        Returns
        -------
        list of str
            Sentences on how they differ, and on the likely cause. It is empty if they agree.

        Examples
        --------
        >>> saved.differences(saved.refit())
        []
        """
        return self.compare(_result(analysis, self.settings.query))

    def compare(self, refitted: Result) -> list[str]:
        if not (found := changes(self.intervals, refitted.individuals.csv())):
            return []
        then, now = self.settings.made_with, refitted.analysis.settings(refitted.query).made_with
        others = [f"{name} {then[name]}" for name in then if now.get(name) != then[name]]
        cause = [f"It was saved with other versions: {listed(others)}."] if others else []
        if arms_of(refitted.analysis.model).training.small and SMALL_STUDY not in self.summary:
            cause.insert(0, NOW_UNSPLIT)
        return ["This refit differs from the stored results.", found, *cause]


def _result(analysis: Analysis, query: Query) -> Result:
    from cdite_core.result.result import Result  # which imports this, to save itself

    return Result(analysis, query)


def save_study(path: str | os.PathLike, analysis: Analysis, query: Query, data: bytes) -> None:
    """Write the data, the settings and the results to one file, which only its owner can read.

    Parameters
    ----------
    path : str or path
        Where to write it, by custom with the ending .cdite.
    analysis : Analysis
    query : Query
    data : bytes
        The content of the file that was analysed.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:  # with the names of `Analysis`
    ...     save_study(f"{folder}/study.cdite", analysis, query, data)
    """
    SavedStudy.of(_result(analysis, query), data).write(path)


def open_study(path: str | os.PathLike) -> SavedStudy:
    """Read a saved study. Nothing is refitted, and no code in the file is run.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    SavedStudy

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:  # with the names of `Analysis`
    ...     save_study(f"{folder}/study.cdite", analysis, query, data)
    ...     open_study(f"{folder}/study.cdite").data == data
    True
    """
    path = expanded(path)
    try:
        container.check_file_size(quoted(path.name), path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return SavedStudy.from_bytes(content, path.name)
