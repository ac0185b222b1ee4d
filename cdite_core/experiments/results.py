"""A benchmark's results: the JSON format, and the tables made from it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cdite_core.errors import InputError
from cdite_core.experiments.benchmark_settings import Settings

FORMAT_VERSION = 1
_STORED = Path(__file__).with_name("results.json")


class Performance(NamedTuple):
    """`length` is None when no interval is bounded. There is a coverage for each correlation."""

    length: float | None
    unbounded: float
    coverages: list[float]


@dataclass(frozen=True)
class Replication:
    case: str
    number: int
    correlations: list[float]
    oracle_lengths: list[float]
    scores: dict[str, Performance]

    def to_json(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"), allow_nan=False)

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> Replication:
        scores = {method: Performance(*values) for method, values in record["scores"].items()}
        return replace(cls(**record), scores=scores)


@dataclass(frozen=True)
class Results:
    settings: Settings
    replications: tuple[Replication, ...]

    @property
    def frame(self) -> pd.DataFrame:
        """A row for each case, true correlation, method and replication."""
        rows = [
            {
                "case": run.case,
                "correlation": rho,
                "method": method,
                "replication": run.number,
                "coverage": score.coverages[k],
                "length": score.length,
                "unbounded": score.unbounded,
                "oracle_length": run.oracle_lengths[k],
            }
            for run in self.replications
            for k, rho in enumerate(run.correlations)
            for method, score in run.scores.items()
        ]
        return pd.DataFrame(rows).astype({"length": float})

    @property
    def summary(self) -> pd.DataFrame:
        """Means and standard errors over replications, by case, true correlation and method."""
        groups = self.frame.groupby(["case", "correlation", "method"], sort=False)
        return groups.agg(
            replications=("coverage", "size"),
            coverage=("coverage", "mean"),
            coverage_se=("coverage", "sem"),
            length=("length", "mean"),
            length_se=("length", "sem"),
            unbounded=("unbounded", "mean"),
            oracle_length=("oracle_length", "mean"),
        ).reset_index()

    def to_json(self) -> str:
        # A line for each replication keeps the file small and its diffs readable.
        lines = ",\n".join(run.to_json() for run in self.replications)
        settings = json.dumps(asdict(self.settings))
        return (
            f'{{"version": {FORMAT_VERSION},\n"settings": {settings},\n'
            f'"replications": [\n{lines}\n]}}\n'
        )


def load_results(path: Path = _STORED) -> Results:
    """Read what `cdite benchmark` wrote: by default, the results that ship with the package."""
    try:
        document = json.loads(path.read_bytes())
        if document["version"] != FORMAT_VERSION:
            raise ValueError(f"it has format version {document['version']}, not {FORMAT_VERSION}")
        replications = tuple(map(Replication.from_dict, document["replications"]))
        return Results(Settings(**document["settings"]), replications)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"Cannot read benchmark results from {path}: {error}. "
            "Write them with `cdite benchmark --out FILE`."
        ) from error
