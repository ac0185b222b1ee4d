"""Run a benchmark's replications in parallel, in memory or resumably into a file."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from joblib import Parallel, delayed

from cdite_core.errors import InputError
from cdite_core.experiments.cases import open_case
from cdite_core.experiments.journal import Journal
from cdite_core.experiments.replication import replicate
from cdite_core.experiments.results import FORMAT_VERSION, Results
from cdite_core.experiments.settings import METHODS, Settings
from cdite_core.files import write_file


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
