"""The later outcomes that a saved study was checked on, and what came of that."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Self

from cdite_core.analysis.offered import A_CHECK
from cdite_core.analysis.settings import from_stored
from cdite_core.data.build import Study
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.second_file.later_outcomes import (
    LaterOutcomes,
    read_later_outcomes,
    with_propensities,
)
from cdite_core.errors import InputError

if TYPE_CHECKING:
    from cdite_core.result.later_check import LaterCheck


@dataclass(frozen=True)
class CheckRecord:
    """later.json. An arm's known chance is a number in `chances`, or in one of `chance_columns`."""

    name: str
    reading: ReadOptions
    chances: Mapping[str, float]
    chance_columns: Mapping[str, str]
    holds: bool
    sentence: str


@dataclass(frozen=True)
class SavedCheck:
    data: bytes = field(repr=False)
    record: CheckRecord

    @classmethod
    def of(cls, later: LaterOutcomes, checked: "LaterCheck") -> Self:
        columns = {arm: each for arm, each in later.stated.items() if isinstance(each, str)}
        chances = {arm: float(each) for arm, each in later.stated.items() if arm not in columns}
        reading = replace(later.reading, detected_encoding=later.table.options.detected_encoding)
        record = CheckRecord(
            later.table.name, reading, chances, columns, checked.holds, checked.sentence
        )
        return cls(later.data, record)

    @classmethod
    def from_parts(cls, parts: Mapping[str, bytes]) -> Self:
        try:
            document = json.loads(parts["later.json"])
        except (ValueError, RecursionError):
            raise InputError("Its later.json is not JSON.") from None
        return cls(parts["later"], from_stored(CheckRecord, document, "later"))

    def to_parts(self) -> dict[str, bytes]:
        text = json.dumps(asdict(self.record), indent=2, ensure_ascii=False) + "\n"
        return {"later.json": text.encode(), "later": self.data}

    def outcomes(self, study: Study) -> LaterOutcomes:
        study.design.check_offered(A_CHECK)
        record = self.record
        later = read_later_outcomes(self.data, record.name, study, record.reading)
        return with_propensities(later, study, by_arm={**record.chances, **record.chance_columns})
