"""A result as plain values, for a program to read. See docs/settings.md."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from cdite_core.decisions.plan import TreatmentPlan

if TYPE_CHECKING:
    from cdite_core.result.result import Result

FORMAT, VERSION = "cdite-summary", 1


def summary_json(result: Result) -> bytes:
    return (json.dumps(summary_of(result), indent=2, ensure_ascii=False) + "\n").encode()


def summary_of(result: Result) -> dict[str, Any]:
    study, verdict, plan = result.analysis.study, result.verdict, result.plan
    control, treated = (study.arms[arm] for arm in result.analysis.pair)
    has_arms = study.several and result.average is not None
    concerns = [
        {
            "code": each.code,
            "kind": each.kind,
            "sentence": each.sentence,
            "columns": list(each.columns),
            "remedy": each.remedy and result.keywords_of(each.remedy),
            "if_nothing_is_amiss": each.keep and result.keywords_of(each.keep),
        }
        for each in verdict.concerns
    ]
    return _finite(
        {
            "format": FORMAT,
            "version": VERSION,
            "data": {"name": study.table.name, "sha256": study.table.digest},
            "outcome": study.roles.outcome,
            "treated": treated,
            "control": control,
            "answer": result.answer,
            "whom": asdict(result.whom),
            "average": result.average and ends_of(result.average),
            "arms": result.groups.by_arm.to_dict("records") if has_arms else None,
            "plan": plan and _of_plan(plan, study.arms, result.policy.sentences[:2]),
            "new_people": result.people and _of_new_people(result.individuals.rows),
            "alpha": result.query.alpha,
            "standing": result.individuals.standing.name,
            "verdict": {
                "name": verdict.name,
                "sentence": verdict.sentence,
                "concerns": concerns,
            },
            "advice": result.advice,
            "table": result.table.to_dict("records"),
            "tipping_gamma": result.tipping_gamma,
            "later": result.checked and result.checked.summary(),
        }
    )


def ends_of(value: Any) -> dict[str, float]:
    return {name: float(getattr(value, name)) for name in ("estimate", "lower", "upper")}


def _of_plan(plan: TreatmentPlan, arms: tuple[str, ...], sentences: list[str]) -> dict[str, Any]:
    return {
        "sentences": sentences,
        "kind": plan.kind,
        "shares": dict(zip(arms, plan.shares.values(), strict=True)),
        "gain": ends_of(plan.gain),
        "set_aside": plan.set_aside,
        "value": plan.value,
        "rule": plan.rule,
    }


def _of_new_people(rows: pd.DataFrame) -> dict[str, Any]:
    expected = rows["expected_effect"]
    return {
        "people": int(expected.count()),
        "set_aside": int(expected.isna().sum()),
        "expected_effect": float(expected.mean()),
        "treated": int((rows["treat"] == "yes").sum()) if "treat" in rows else None,
    }


def _finite(value: Any) -> Any:
    """JSON has no infinity, so an open end is null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
