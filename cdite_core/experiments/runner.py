"""Run a benchmark's replications in parallel, in memory or resumably into a file."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from cdite_core.data.files import write_file
from cdite_core.errors import InputError
from cdite_core.experiments.benchmark_settings import METHODS, Settings
from cdite_core.experiments.cases import open_case
from cdite_core.experiments.replication import replicate
from cdite_core.experiments.results import FORMAT_VERSION, Replication, Results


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
                *lines, incomplete = file.read().split(b"\n")
                # With no replication there is nothing to mix, so any settings may start.
                finished = self._parse(lines) if len(lines) > 1 else []
                file.truncate(file.tell() - len(incomplete) if finished else 0)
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


def run_benchmark(
    settings: Settings,
    *,
    out: Path | None = None,
    nslm: Path | None = None,
    n_jobs: int = 1,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Results:
    """Score every method on the chosen cases. The results do not depend on `n_jobs`.

    Without `out`, nothing is written. With it, finished replications are kept beside it in
    NAME.partial.jsonl until the last is done, and the same call resumes an interrupted run.
    `nslm` is the path of the NSLM data, and `progress` gets the replications done and their total.
    """
    cases = {name: open_case(name, settings, nslm) for name in settings.cases}
    journal = _journal(out, settings, nslm) if out else None
    done = {(run.case, run.number): run for run in journal.resume()} if journal else {}
    wanted = [(name, number) for name in cases for number in range(settings.replications(name))]
    # Every case goes once before any goes twice, so that one that cannot run fails early.
    missing = sorted((key for key in wanted if key not in done), key=lambda key: key[1])

    progress(len(done), len(wanted))
    tasks = (delayed(replicate)(cases[name], number, settings) for name, number in missing)
    for run in Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(tasks):
        done[run.case, run.number] = run
        if journal:
            journal.append(run)
        progress(len(done), len(wanted))

    results = Results(settings, tuple(done[key] for key in wanted))
    if out and journal:
        write_file(out, results.to_json().encode())
        journal.path.unlink()
    return results


def _journal(out: Path, settings: Settings, nslm: Path | None) -> Journal:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file for the results.")
    study = {"version": FORMAT_VERSION, "methods": METHODS, **asdict(settings)}
    if nslm and "nslm" in settings.cases:
        study["nslm_sha256"] = hashlib.sha256(nslm.read_bytes()).hexdigest()
    return Journal(out.with_suffix(".partial.jsonl"), study)
