import hashlib
import io
import json
import os
import stat
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError, Result, analyze
from cdite_core.analysis import Query, Settings
from cdite_core.data import to_csv
from cdite_core.takeaway import SavedStudy, container, open_study, save_study

EXAMPLE = Path(__file__).parent / "study_v1.cdite"
WITH_CHECK = EXAMPLE.with_name("study_v2.cdite")
VERSION_1 = EXAMPLE.read_bytes()


@pytest.fixture(scope="module")
def saved():
    return open_study(EXAMPLE)


@pytest.fixture(scope="module")
def analysis(saved):
    return saved.refit()


def repacked(changes, method=zipfile.ZIP_DEFLATED, example=EXAMPLE):
    """The example with parts replaced, or with those given as None left out."""
    example, out = zipfile.ZipFile(example), io.BytesIO()
    parts = {name: example.read(name) for name in example.namelist()} | changes
    with zipfile.ZipFile(out, "w", method) as archive:
        for name in (name for name in parts if parts[name] is not None):
            archive.writestr(name, parts[name])
    return out.getvalue()


def test_a_version_1_study_opens_whole_and_refits(saved, analysis):
    assert hashlib.sha256(saved.data).hexdigest() == saved.settings.data.sha256
    assert saved.settings.query == Query(0.2, higher_is_better=True, cost=2, budget=0.6)
    assert (saved.settings.fit.seed, saved.settings.fit.propensity) == (4, 0.5)
    assert saved.summary[0].startswith("Of 119 people, 59 have their 80% interval above zero")
    stored, rows = saved.rows, analysis.rows(saved.settings.query)
    assert stored.loc[1, ["patient", "lower"]].tolist() == ["001", 6.018383094582871]
    # Later models may move the numbers, but not the people, nor an effect this plain.
    assert rows["patient"].tolist() == stored["patient"].tolist()
    assert rows["lower"].isna().equals(stored["lower"].isna())
    assert rows["estimate"].corr(stored["estimate"]) > 0.8


def test_a_version_2_study_opens_with_its_failed_check():
    saved = open_study(WITH_CHECK)
    record, study = saved.check.record, saved.refit().study
    assert (record.name, record.holds, record.chances) == ("later.csv", False, {"drug": 0.5})
    later = saved.later_outcomes(study)
    assert later.kept.sum() == 120 and (later.propensities == 0.5).all()
    assert SavedStudy.from_bytes(saved.to_bytes()) == saved
    with pytest.raises(InputError, match="altered"):
        SavedStudy.from_bytes(repacked({"later": None, "later.json": None}, example=WITH_CHECK))


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac_roman"])
def test_a_version_4_study_in_an_encoding_that_it_did_not_store_refits(
    saved, analysis, encoding, tmp_path
):
    """It is the example, with other names. Its few accents are too little to detect them by."""

    def renamed(text):
        return text.replace("change", "Größe").replace("site", "région")

    data = renamed(saved.data.decode()).encode(encoding)
    settings = json.loads(renamed(saved.settings.to_json())) | {"version": 4}
    settings["data"]["sha256"] = hashlib.sha256(data).hexdigest()
    del settings["reading"]["detected_encoding"]
    rows = analysis.rows(saved.settings.query)
    parts = {"settings.json": json.dumps(settings).encode(), "summary.txt": b""}
    content = container.pack(parts | {"intervals.csv": to_csv(rows), "data": data})
    opened = SavedStudy.from_bytes(content)
    again = opened.refit()
    assert (again.study.roles.outcome, *again.study.covariates) == ("Größe", "age", "région")
    assert opened.differences(again) == []
    (tmp_path / "old.csv").write_bytes(data)
    alone = analyze(tmp_path / "old.csv", settings=Settings.from_json(parts["settings.json"]))
    assert alone.analysis.study.roles == again.study.roles


def test_a_saved_study_refits_to_the_same_rows(saved, analysis, tmp_path):
    query = Query(0.3, "wcp")
    save_study(tmp_path / "new.cdite", analysis, query, saved.data)
    opened = open_study(tmp_path / "new.cdite")
    again = opened.refit()
    assert opened.intervals == to_csv(again.rows(query)) and opened.differences(again) == []
    assert opened.data == saved.data and opened.settings.query == query and opened.summary
    with pytest.raises(InputError, match="not the bytes that were analysed"):
        save_study(tmp_path / "other.cdite", analysis, query, saved.data + b"\n")


def test_a_refit_is_judged_on_the_stored_columns_beyond_rounding(saved, analysis):
    rows = analysis.rows(saved.settings.query)
    settings = replace(saved.settings, made_with={"xgboost": "0.1"})

    def said(stored):
        return " ".join(SavedStudy(b"", settings, to_csv(stored)).differences(analysis))

    assert said(rows.drop(columns="gamma_value").assign(lower=rows["lower"] * (1 + 1e-9))) == ""
    moved = said(rows.assign(lower=rows["lower"] + 0.25 * (rows["row"] <= 3)))
    assert '3 of 120 rows changed, in "lower". "lower" moved by up to 0.25.' in moved
    assert "xgboost 0.1" in moved
    assert 'in "upper", "note"' in said(rows.assign(upper=np.inf, note="other"))
    assert 'lacks "since_removed"' in said(rows.assign(since_removed=1))
    assert "120 rows, against 240 stored" in said(pd.concat([rows, rows]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "cut short"),
        (VERSION_1[:3000], "cut short"),
        (b"\x80\x04K\x01.", "not a saved cdite study"),
        (repacked({"cdite-study.json": None}), "not a saved cdite study"),
        (repacked({"data": b"a,b\n1,2\n"}), 'altered.*"data" does not match'),
        (repacked({"intervals.csv": b""}), 'altered.*"intervals.csv" does not match'),
        (repacked({"settings.json": None}), "altered"),
        (repacked({"../model.pkl": b""}), "altered.*model.pkl"),
        (repacked({}, zipfile.ZIP_BZIP2), "altered"),
        (repacked({"summary.txt": b" " * 2**21}), "over the limit of 1 MB"),
        (
            repacked(
                {
                    "cdite-study.json": json.dumps({"format": "cdite-study", "version": 3}),
                    "new": b"",
                }
            ),
            'version "3".*Upgrade',
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_file_is_refused_by_name(content, cause):
    with pytest.raises(InputError, match=f'"mine.cdite".*{cause}'):
        SavedStudy.from_bytes(content, "mine.cdite")


def test_a_changed_byte_is_refused_or_changes_nothing(saved):
    ends = [*range(300), *range(len(VERSION_1) - 350, len(VERSION_1))]
    refused = 0
    for at in [*ends, *range(300, len(VERSION_1), 37)]:
        damaged = bytearray(VERSION_1)
        damaged[at] ^= 1 << at % 8
        try:
            assert SavedStudy.from_bytes(bytes(damaged)) == saved
        except InputError:
            refused += 1
    assert refused > 500


def test_what_could_not_be_opened_is_not_saved(saved, monkeypatch, tmp_path):
    monkeypatch.setattr(container, "MAX_BYTES", 1000)
    for attempt in (lambda: open_study(EXAMPLE), lambda: saved.write(tmp_path / "big.cdite")):
        with pytest.raises(InputError, match="over the limit"):
            attempt()
    assert list(tmp_path.iterdir()) == []


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(saved, monkeypatch, tmp_path):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "study.cdite"
    path.write_bytes(b"earlier")
    path.chmod(0o644)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(os, "fsync", full)
        saved.write(path)
    assert path.read_bytes() == b"earlier" and list(tmp_path.iterdir()) == [path]
    saved.write(path)
    assert open_study(path) == saved
    assert os.name == "nt" or stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_small_study_saved_with_a_split_says_why_it_differs(saved):
    data = b"\n".join(saved.data.splitlines()[:81])
    source = replace(saved.settings.data, sha256=hashlib.sha256(data).hexdigest())
    small = replace(saved, data=data, settings=replace(saved.settings, data=source))
    analysis, why = small.refit(), "now learns from every row"
    assert why in " ".join(small.differences(analysis))
    again = SavedStudy.of(Result(analysis, small.settings.query), data)
    assert again.differences(analysis) == []
    other = replace(again, intervals=saved.intervals).differences(analysis)
    assert other and why not in " ".join(other)
