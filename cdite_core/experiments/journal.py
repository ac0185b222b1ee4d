"""The file of finished replications from which an interrupted benchmark resumes."""

import json
from pathlib import Path
from typing import Any

from cdite_core.errors import InputError
from cdite_core.experiments.results import Replication


class Journal:
    """A first line that identifies the study, then a line for each replication."""

    def __init__(self, path: Path, study: dict[str, Any]) -> None:
        self.path = path
        self._header = json.dumps(study)

    def resume(self) -> list[Replication]:
        """Start the file, or return what it holds."""
        try:
            with self.path.open("a+b") as file:
                file.seek(0)
                # Whatever follows the last newline was cut off in mid-write.
                *lines, torn = file.read().split(b"\n")
                # With no replication there is nothing to mix, so any settings may start.
                finished = self._parse(lines) if len(lines) > 1 else []
                file.truncate(file.tell() - len(torn) if finished else 0)
            if not finished:
                self._write(self._header)
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror}. Choose another output file."
            ) from error
        return finished

    def append(self, replication: Replication) -> None:
        self._write(replication.to_json())

    def _write(self, line: str) -> None:
        with self.path.open("ab") as file:
            file.write(line.encode() + b"\n")

    def _parse(self, lines: list[bytes]) -> list[Replication]:
        study = json.loads(self._header)
        try:
            earlier = json.loads(lines[0])
            changed = [f"{k} {earlier.get(k)}" for k, v in study.items() if earlier.get(k) != v]
            finished = [Replication.from_dict(json.loads(line)) for line in lines[1:]]
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self.path} is damaged. Delete it to start again.") from error
        if changed:
            raise InputError(
                f"{self.path} holds an unfinished run with other settings ({'; '.join(changed)}). "
                "Use those settings to resume it, delete it, or choose another output file."
            )
        return finished
