"""A result that still has its data file, and so can be saved."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from cdite_core.data.files import check_not_input, same_file, write_file
from cdite_core.result.result import Result
from cdite_core.takeaway.archive import export
from cdite_core.takeaway.saved import SavedStudy, open_study


@dataclass(frozen=True, eq=False, repr=False)
class KeptResult(Result):
    """What `analyze` returns. `notes` say what was made of the file, and of the options.

    `_opened` is the path of the saved study that it came from, if it did.
    """

    notes: tuple[str, ...] = field(default=(), kw_only=True)
    _data: bytes = field(default=b"", kw_only=True)
    _opened: Path | None = field(default=None, kw_only=True)

    def save(self, path: str | os.PathLike) -> None:
        """A saved study, which contains the data, and any later outcomes that it was checked on."""
        study = SavedStudy.of(replace(self, people=None), self._data)
        if self._opened and self._opened.is_file() and same_file(path, self._opened):
            study.check_keeps(open_study(path))
        else:
            check_not_input(path, self._inputs)
        study.write(path)

    def export(self, path: str | os.PathLike) -> None:
        """A zip file of the study's rows, its report, its settings and a script."""
        check_not_input(path, self._inputs, [self._data, self._later.data if self._later else b""])
        write_file(path, export(replace(self, people=None)))
