"""A result that still has its data file, and so can be saved."""

import os
from dataclasses import dataclass, field, replace

from cdite_core.files import write_file
from cdite_core.result.result import Result
from cdite_core.takeaway.archive import export
from cdite_core.takeaway.saved import SavedStudy


@dataclass(frozen=True, eq=False, repr=False)
class KeptResult(Result):
    """What `analyze` returns. `notes` say what was made of the file, and of the options."""

    notes: tuple[str, ...] = field(default=(), kw_only=True)
    _data: bytes = field(default=b"", kw_only=True)

    def save(self, path: str | os.PathLike) -> None:
        """A saved study, which contains the data."""
        SavedStudy.of(replace(self, people=None), self._data).write(path)

    def export(self, path: str | os.PathLike) -> None:
        """A zip file of the study's rows, its report, its settings and a script."""
        write_file(path, export(replace(self, people=None)))
