from dataclasses import replace

import pytest

from cdite_core import InputError, Result
from cdite_core.analysis import Query, Settings
from cdite_core.data import Roles, build_study, read_table
from cdite_core.data.words import Words
from cdite_core.takeaway.report import report

ROLES = Roles("arm", "weight_change", id="patient")


@pytest.fixture
def table(trial):
    return read_table(trial.assign(north=trial["age"] % 7).to_csv(index=False).encode(), "a.csv")


def renamed(analysis, **words):
    study = analysis.study
    return analysis.reused_for(
        build_study(study.table, replace(study.roles, **words)), analysis.fit_settings
    )


def test_names_reach_the_sentences_and_the_settings_but_not_the_fit_or_the_rows(analysis_of):
    named = analysis_of("nhefs")
    bare = renamed(named, names={}, arm_names={}, unit=None)
    assert bare.model is named.model and bare.rows(Query()).equals(named.rows(Query()))
    assert '"qsmk" raised "wt82_71" by 3.5 on' in Result(bare, Query()).answer[0]
    assert "quitting smoking raised weight gain by 3.5 kg on" in Result(named, Query()).answer[0]
    roles = Settings.from_json(named.settings(Query()).to_json()).roles
    assert roles == named.study.roles and hash(roles) == hash(named.study.roles)


def test_names_stay_text(analysis_of):
    mark = "<i id=mine>%{x}"
    names = {"wt82_71": f"{mark} a", "age": f"{mark} b"}
    analysis = renamed(analysis_of("nhefs"), names=names, arm_names={"1": mark}, unit=mark)
    result = Result(analysis, Query(by="age"))
    forest, curve = result.groups.pictures("age")
    for picture in (forest, curve):
        drawn = str(picture.figure.to_dict())
        assert "&lt;i id=mine&gt;&#37;{x}" in drawn and "<i id" not in drawn
    page = report(result)
    assert "&lt;i id=mine" in page and "<i id=mine" not in page and "u003ci id=mine" not in page


def test_a_files_label_is_used_unless_it_is_long_or_shared_or_overruled(table):
    labels = {"age": "Age", "site": "x" * 81, "arm": "Group", "north": "group"}
    table = replace(table, labels=labels | {"weight_change": "Change in  weight"})
    words = Words(build_study(table, ROLES))
    assert [*map(words.name, labels), words.outcome] == [
        "Age",
        "site",
        "arm",
        "north",
        '"Change in weight"',
    ]
    assert (
        Words(build_study(table, replace(ROLES, names={"AGE": "years"}))).in_sentence("age")
        == "years"
    )


def test_a_category_spelt_like_a_column_is_never_renamed(table):
    words = Words(build_study(table, replace(ROLES, names={"north": "latitude", "site": "clinic"})))
    assert words.reword('"site" is "north"') == 'clinic is "north"'


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ({"names": {"aeg": "x"}}, 'no column "aeg"'),
        ({"names": {"age": "Site"}}, '"age", "site" cannot share'),
        ({"arm_names": {"pill": "x"}}, 'no value "pill"'),
        ({"arm_names": {"drug": "x", "placebo": "X"}}, "cannot share"),
        ({"unit": "k" * 81}, "over 80 characters"),
    ],
)
def test_a_name_that_would_mislead_is_refused(table, words, cause):
    with pytest.raises(InputError, match=cause):
        build_study(table, replace(ROLES, **words))
