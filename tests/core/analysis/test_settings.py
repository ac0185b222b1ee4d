import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pytest

from cdite_core import InputError
from cdite_core.analysis import Analysis, FitSettings, Query, Settings
from cdite_core.data import read_table
from cdite_core.data.samples import SAMPLES
from cdite_core.takeaway import SavedStudy

VERSION_1 = (Path(__file__).parent / "settings_v1.json").read_bytes()


def test_a_version_1_file_opens_whole():
    settings = Settings.from_json(VERSION_1)
    assert settings.fit == FitSettings(
        "conditional", "logistic", None, "continuous", -60.0, None, 11
    )
    assert settings.query == Query(0.2, "cd-local", "upper", 1.5, True, "exact", 0.25, 2.0)
    assert (settings.roles.treated, settings.roles.id) == ("1", "seqn")
    assert settings.reading.column_types["education"] == "category"
    written = json.loads(settings.to_json())
    for key, stored in (json.loads(VERSION_1) | {"version": 5}).items():
        assert (
            stored.items() <= written[key].items()
            if type(stored) is dict
            else stored == written[key]
        )


@pytest.mark.parametrize("version", [2, 3, 4])
def test_every_stored_value_is_written_back(version):
    stored = (Path(__file__).parent / f"settings_v{version}.json").read_bytes()
    written = json.loads(Settings.from_json(stored).to_json())
    for part in ("data", "roles", "reading", "fit", "query", "made_with"):
        assert json.loads(stored)[part].items() <= written[part].items()


def test_a_version_2_file_opens_whole():
    stored = (Path(__file__).parent / "settings_v2.json").read_bytes()
    settings = Settings.from_json(stored)
    assert (settings.roles.cluster, settings.roles.weight) == ("birthplace", "price71")
    assert settings.reading.missing == {"smokeintensity": ("80",)}
    query = settings.query
    assert (query.higher_is_better, query.cost, query.budget) == (True, 0.5, 0.4)


def test_a_version_5_file_opens_whole():
    stored = (Path(__file__).parent / "settings_v5.json").read_bytes()
    settings = Settings.from_json(stored)
    assert (settings.query.empty_sets, settings.roles.keep_drop_outs) == ("mode", True)
    assert json.loads(settings.to_json()) == json.loads(stored)


def test_earlier_files_keep_the_defaults_of_their_day():
    assert not Settings.from_json(VERSION_1).roles.keep_drop_outs
    assert Settings.from_json(VERSION_1).query.empty_sets == "core"
    document = json.loads((Path(__file__).parent / "settings_v2.json").read_bytes())
    assert not Settings.from_json(json.dumps(document)).notes
    document["query"]["higher_is_better"] = False
    settings = Settings.from_json(json.dumps(document))
    assert settings.query.higher_is_better and len(settings.notes) == 1
    assert not Settings.from_json(json.dumps(document | {"version": 5})).query.has_direction


def test_a_version_4_file_opens_whole():
    stored = (Path(__file__).parent / "settings_v4.json").read_bytes()
    roles = Settings.from_json(stored).roles
    assert (roles.assignment, roles.strata, roles.received) == ("wait", "region", "opened")
    assert (roles.wait, roles.landmark, roles.censored) == ("days to letter", 7, ("1", "2"))
    assert (roles.start, roles.last_seen) == ("joined", "last visit")


def test_a_version_3_file_opens_whole():
    stored = (Path(__file__).parent / "settings_v3.json").read_bytes()
    settings = Settings.from_json(stored)
    roles = settings.roles
    assert (roles.count, roles.settled, roles.as_is) == ("n", ("age", "sex"), ("region",))
    assert (settings.query.within, settings.query.own_rho) == ("age", 0.8)
    assert (settings.query.among, settings.query.by) == ("treated", "region")
    assert (roles.names, roles.arm_names) == ({"bought": "buying"}, {"1": "a letter"})
    assert (roles.status, roles.horizon, roles.keep_drop_outs) == ("seen", 30, True)
    assert (roles.cut, roles.merge_arms, settings.query.costs) == ((0, 10), {"2": "1"}, {"1": 0.5})


def test_a_version_1_file_runs_on_its_data():
    settings = replace(Settings.from_json(VERSION_1), made_with={})
    analysis = Analysis.restore(SAMPLES["nhefs"].read_bytes(), settings)
    assert settings.differences(analysis.study.table) == []
    assert analysis.rows(settings.query)["upper"].count() == 1566
    assert replace(analysis.settings(settings.query), made_with={}) == settings


def test_other_data_and_other_versions_are_pointed_out():
    settings = replace(Settings.from_json(VERSION_1), made_with={"numpy": "0.1"})
    data, versions = settings.differences(read_table(b"a,b\n1,2\n", "nhefs.csv"))
    assert "not the data" in data and "numpy 0.1" in versions


@pytest.mark.parametrize("encoding", ["cp1252", "cp1250", "mac_roman", "cp850", "utf-8", "utf-16"])
def test_an_earlier_study_is_read_in_the_encoding_that_has_its_names(encoding):
    document = json.loads(VERSION_1) | {"reading": {}}
    document["roles"] = {"treatment": "arm", "outcome": "Größe", "treated": "Köln"}
    data = "arm,Größe\nKöln,1\nBonn,2\n".encode(encoding)
    document["data"]["sha256"] = hashlib.sha256(data).hexdigest()
    saved = SavedStudy(data, Settings.from_json(json.dumps(document)), b"")
    settings = SavedStudy.from_bytes(saved.to_bytes()).settings
    frame = read_table(data, "trial.csv", settings.reading).frame
    assert frame.to_dict("list") == {"arm": ["Köln", "Bonn"], "Größe": [1, 2]}


def test_the_detected_encoding_is_stored():
    table = read_table("city,y\nМосква,1\nКазань,2\n".encode("cp1251"))
    stored = replace(Settings.from_json(VERSION_1), reading=table.options).to_json()
    assert Settings.from_json(stored).reading.detected_encoding == {table.digest: "cp1251"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_on_windows_opens(encoding):
    saved = VERSION_1.decode().replace("\n", "\r\n").encode(encoding)
    assert Settings.from_json(saved) == Settings.from_json(VERSION_1)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("version", 6, "Upgrade cdite"),
        ("format", "other", "not a cdite settings file"),
        ("roles", {}, 'In settings.roles, "treatment" is missing'),
        ("roles.covariates", "age", "settings.roles.covariates cannot be"),
        ("query.alpha", "0.1", "settings.query.alpha cannot be"),
        ("query.alpha", 5, "between 0 and 1"),
        ("query.alpha", float("nan"), "settings.query.alpha cannot be"),
        ("query.alhpa", 0.1, '"alhpa" is not a setting'),
        ("notes", ["mine"], '"notes" is not a setting'),
        ("query.cost", float("inf"), "settings.query.cost cannot be"),
        ("roles.cut", [1, float("nan")], "settings.roles.cut.1 cannot be"),
        ("query.score", "best", "Choose from"),
        ("fit.seed", True, "settings.fit.seed cannot be"),
        ("fit.classifier", "os.system", "Choose from"),
        ("reading.column_types", {"age": "colour"}, "column_types.age cannot be"),
    ],
)
def test_a_damaged_file_names_the_fault(path, value, cause):
    document = json.loads(VERSION_1)
    section, _, name = path.rpartition(".")
    (document[section] if section else document)[name] = value
    with pytest.raises(InputError, match=cause):
        Settings.from_json(json.dumps(document))


@pytest.mark.parametrize("content", [b"", b"[]", b"\x80\x04K\x01.", b"[" * 100_000], ids=len)
def test_other_files_are_refused(content):
    with pytest.raises(InputError, match="Load the settings"):
        Settings.from_json(content)
