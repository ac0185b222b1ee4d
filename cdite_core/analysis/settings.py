"""Every choice behind an analysis, and the JSON that stores them. See docs/settings.md."""

import json
import math
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, field, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Self, get_args, get_origin, get_type_hints

from cdite_core.effects.among import EVERYONE, check_among
from cdite_core.errors import InputError
from cdite_core.inputs.arrays import check_choice, check_number
from cdite_core.study.roles import Roles
from cdite_core.tables.table import ReadOptions, Table
from cdite_core.wording import listed, quoted

FORMAT, VERSION = "cdite-settings", 3
LARGEST_SEED = 2**53 - 1  # the largest whole number that JSON and a browser keep exactly
_REMEDY = "Load the settings.json that cdite exported, unedited."


@dataclass(frozen=True)
class FitSettings:
    """The choices that need a new fit. `propensity` is a randomised trial's constant.

    That is each treated arm's chance. Where those differ, `chances` has them by label.
    """

    reference: str = "conditional"
    classifier: str = "xgboost"
    propensity: float | None = None
    outcome_type: str = "auto"
    outcome_min: float | None = None
    outcome_max: float | None = None
    seed: int = 0
    chances: Mapping[str, float] = field(default_factory=dict, hash=False)

    def check(self) -> None:
        from cdite_core.density.classifiers import CLASSIFIERS
        from cdite_core.density.smooth import REFERENCES
        from cdite_core.inputs.outcome import OUTCOME_TYPES

        check_choice("The reference", self.reference, REFERENCES)
        check_choice("The classifier", self.classifier, CLASSIFIERS)
        check_choice("The outcome type", self.outcome_type, OUTCOME_TYPES)
        check_number("The seed", self.seed, 0, LARGEST_SEED, ends=True)
        for chance in (self.propensity, *self.chances.values()):
            if chance is not None:
                check_number("The propensity", chance, 0, 1)
        for bound in (self.outcome_min, self.outcome_max):
            if bound is not None:
                check_number("An outcome bound", bound, -math.inf, math.inf)


@dataclass(frozen=True)
class Query:
    """The choices that one fit can answer. `method`, `rho` and `above` are for new people.

    With neither `lower_is_better` nor `higher_is_better`, nobody has said which way is good.
    `own_rho` adds, for people with an outcome, the interval that assumes their luck carries over.
    The answer, the groups of the column `by`, and the checks are `among` those people.
    Of several arms, `contrast` names one, and then another if it is not against the control.
    `costs` are by arm, and any other treated arm's is `cost`.
    """

    alpha: float = 0.1
    score: str = "cd"
    side: str = "both"
    gamma: float = 1.0
    lower_is_better: bool = False
    method: str = "naive"
    rho: float = 0.0
    above: float | None = None
    higher_is_better: bool = False
    cost: float | None = None
    budget: float | None = None
    within: str | None = None
    own_rho: float | None = None
    among: str = EVERYONE
    by: str | None = None
    contrast: tuple[str, ...] = ()
    costs: Mapping[str, float] = field(default_factory=dict, hash=False)

    @property
    def has_direction(self) -> bool:
        return self.lower_is_better or self.higher_is_better

    @property
    def wants_plan(self) -> bool:
        return self.cost is not None or self.budget is not None or bool(self.costs)

    def check(self) -> None:
        from cdite_core.conformal.scores import SCORES
        from cdite_core.effects.intervals import SIDES, check_dials
        from cdite_core.effects.registry import META_LEARNER, METHODS

        check_dials(self.alpha, self.gamma, self.rho, self.above)
        if self.lower_is_better and self.higher_is_better:
            raise InputError("Lower and higher cannot both be better. Choose one.")
        for cost in (self.cost or 0.0, *self.costs.values()):
            check_number("The cost", cost, -math.inf, math.inf)
        if len(self.contrast) > 2:
            raise InputError(f"A contrast names one arm or two, not {listed(self.contrast)}.")
        if self.budget is not None:
            check_number("The budget", self.budget, 0, 1, ends=True)
        if self.own_rho is not None:
            check_number("own_rho", self.own_rho, -1, 1, ends=True)
        check_among(self.among)
        check_choice("The score", self.score, SCORES)
        check_choice("The side", self.side, SIDES)
        check_choice("The method", self.method, [*METHODS, META_LEARNER])


@dataclass(frozen=True)
class DataFile:
    name: str
    sha256: str


@dataclass(frozen=True)
class Settings:
    data: DataFile
    roles: Roles
    reading: ReadOptions = field(default_factory=ReadOptions)
    fit: FitSettings = field(default_factory=FitSettings)
    query: Query = field(default_factory=Query)
    made_with: Mapping[str, str] = field(default_factory=dict)

    def to_json(self) -> str:
        document = {"format": FORMAT, "version": VERSION, **asdict(self)}
        return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        try:
            document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
        except (ValueError, RecursionError):
            raise InputError(f"The settings file is not JSON. {_REMEDY}") from None
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise InputError(f"This is not a cdite settings file. {_REMEDY}")
        # Each version only added settings, whose defaults are what the one before it did.
        if (version := document.pop("version", None)) not in range(1, VERSION + 1):
            raise InputError(
                f"The settings file has format version {quoted(version)}, and this cdite reads "
                f"up to version {VERSION}. Upgrade cdite."
            )
        settings = _build(cls, document, "settings")
        for part in (settings.reading, settings.fit, settings.query):
            part.check()
        return settings

    def differences(self, table: Table) -> list[str]:
        """Why these settings may not give the numbers that they first gave."""
        found = []
        if table.digest != self.data.sha256:
            found.append(
                f"This is not the data that the settings were saved with ({quoted(self.data.name)}"
                "): the contents differ, so the results will too."
            )
        now = library_versions()
        changed = [f"{n} {v}" for n, v in self.made_with.items() if now.get(n, v) != v]
        if changed:
            found.append(
                f"The settings were saved with other versions ({listed(changed)}), so the results "
                "may differ a little."
            )
        return found


def library_versions() -> dict[str, str]:
    import numpy
    import scipy
    import sklearn

    import cdite_core
    from cdite_core.learners.xgboost_import import load_xgboost

    libraries = (numpy, scipy, sklearn, load_xgboost())
    return {"cdite": cdite_core.__version__} | {m.__name__: m.__version__ for m in libraries}


def _build(kind: Any, value: Any, path: str) -> Any:
    """`value` from JSON as the annotated type, or an error that names its place in the file."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        if value is None and NoneType in parts:
            return None
        return _build(parts[0], value, path)
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        hints = get_type_hints(kind)
        if unknown := [name for name in value if name not in hints]:
            raise InputError(f"In {path}, {listed(unknown)} is not a setting. {_REMEDY}")
        needed = [f.name for f in fields(kind) if f.default is f.default_factory is MISSING]
        if absent := [name for name in needed if name not in value]:
            raise InputError(f"In {path}, {listed(absent)} is missing. {_REMEDY}")
        return kind(**{name: _build(hints[name], v, f"{path}.{name}") for name, v in value.items()})
    if origin is Mapping and isinstance(value, dict):
        return {key: _build(parts[1], each, path) for key, each in value.items()}
    if origin is tuple and isinstance(value, list):
        return tuple(_build(parts[0], each, path) for each in value)
    if kind is float and type(value) in (int, float) and abs(value) < 1e300:
        return float(value)
    if (origin is Literal and value in parts) or (type(value) is kind and kind is not float):
        return value
    raise InputError(f"{path} cannot be {quoted(json.dumps(value))}. {_REMEDY}")
