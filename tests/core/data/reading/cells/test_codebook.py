"""Codes for missing, labelled codes and rating scales, in a study's file and in new people's."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from cdite_core import InputError
from cdite_core.data import ReadOptions, Roles, build_study, read_new_people, read_table

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def table_of(options=None, **columns):
    rows = max(map(len, columns.values()))
    frame = pd.DataFrame({"t": np.arange(rows) % 2, "x": np.arange(rows) / 4, **columns})
    return read_table(frame.to_csv(index=False, sep="\t").encode(), "a.tsv", options)


@pytest.mark.parametrize(
    ("cells", "code", "left"),
    [
        (["1", "9.0", "9", "19"], "9", [1, 19]),
        (["1,5", "-9,0", "-9", "2"], "-9.0", [1.5, 2]),
        (["1", "Refused", "refused", "2"], "REFUSED", [1, 2]),
        (["yes", "9", "09", "no"], "9", ["yes", "no"]),
        (["2024-02-03", "1900-01-01"], "1900-01-01", [pd.Timestamp("2024-02-03")]),
    ],
)
def test_a_code_for_missing_matches_every_spelling(cells, code, left):
    table = table_of(ReadOptions(missing={"Y": (code,)}), y=cells)
    assert table.frame["y"].dropna().tolist() == left
    assert f'Read "{code}" as missing in "y" ({len(cells) - len(left)} value' in table.notes[0]
    assert table.options.missing == {"y": (code,)}
    assert not table.problems


def test_a_code_that_never_occurs_is_refused_unless_it_is_one_of_several():
    with pytest.raises(InputError, match=r'"y" has no value "99" .* holds "1", "9"'):
        table_of(ReadOptions(missing={"y": ("99",)}), y=[9, 1])
    with pytest.raises(InputError, match=r'code for missing cannot be set.* no column "z"'):
        table_of(ReadOptions(missing={"z": ("9",)}), y=[9, 1])
    notes = table_of(ReadOptions(missing={"y": ("9", "99"), "x": ("9",)}), y=[9, 1]).notes
    assert {'Column "y" has no value "99".', 'Column "x" has no value "9".'} < set(notes)


@pytest.mark.parametrize(
    ("labels", "numbers"),
    [
        (AGREEMENT, [1, 2, 3, 4, 5]),
        (["disagree", "Neither agree nor disagree", "AGREE", "Agree strongly"], [2, 3, 4, 5]),
        (["Very dissatisfied", "Somewhat dissatisfied", "Very satisfied"], [1, 2, 4]),
        (["Much worse", "Worse", "About the same", "Better", "Much better"], [1, 2, 3, 4, 5]),
        (["Never", "Rarely", "Sometimes", "Often", "Always"], [1, 2, 3, 4, 5]),
        (["Poor", "Fair", "Good", "Very good", "Excellent"], [1, 2, 3, 4, 5]),
        (["None", "Mild", "Moderate", "Severe"], [1, 2, 3, 4]),
        (["Not at all useful", "Slightly useful", "Very useful", "Extremely useful"], [1, 2, 3, 4]),
        (["0 - Never", "2 = Sometimes", "Always (4)"], [0, 2, 4]),
        (["0 - Calm", "1", "2", "3", "4 - Furious"], [0, 1, 2, 3, 4]),
    ],
)
def test_a_scale_in_words_is_scored(labels, numbers):
    study = build_study(table_of(y=labels[::-1]), Roles("t", "y"))
    assert study.outcome.tolist() == numbers[::-1]
    assert f'{numbers[-1]} for "{labels[-1]}"' in " ".join([*study.table.notes, *study.notes])
    as_number = table_of(ReadOptions(column_types={"y": "number"}), y=labels)
    assert as_number.frame["y"].tolist() == numbers


@pytest.mark.parametrize(
    "labels", [["Bus", "Car", "Train"], ["1 - Bus", "2 - Car", "3 - Train"], ["Low", "Good", "Red"]]
)
def test_labels_with_no_order_are_not_scored(labels):
    with pytest.raises(InputError, match="3 distinct values"):
        build_study(table_of(y=labels), Roles("t", "y"))


def test_words_among_bare_numbers_are_not_scored():
    table = table_of(y=["4", "4", "5", "5", "Never", "Often", "Always"])
    assert '"Never"' in table.problems["y"]


def test_an_answer_off_the_scale_must_be_set_aside():
    answers = [*AGREEMENT, "Don't know"]
    with pytest.raises(InputError, match='--missing "y=Don\'t know"'):
        build_study(table_of(y=answers), Roles("t", "y"))
    table = table_of(ReadOptions(missing={"y": ("don't know",)}), y=answers)
    assert build_study(table, Roles("t", "y")).outcome.isna().tolist() == [False] * 5 + [True]


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    codes = {
        "t": [1, 2, 1, 2, 1, 2],
        "y": [5, 4, 3, 2, 1, 9],
        "encoded": [1, 2, 3, 1, 2, 3],
        "site": [1, 2, 3, 9, 2, 3],
        "sleep": [1, 2, 3, 3, 2, 1],
        "unasked": [np.nan] * 6,
    }
    labels = {
        "t": {1: "Leaflet", 2: "Phone call"},
        "y": {**dict(enumerate(AGREEMENT[::-1], 1)), 9: "Refused"},
        "encoded": {1: "Always", 2: "Never", 3: "Sometimes"},
        "site": {1: "Arles", 2: "Bonn", 3: "Cork", 9: "Not stated"},
        "unasked": {1: "Yes"},
        "sleep": {1: "Light", 2: "Broken", 3: "Deep"},
    }
    path = tmp_path_factory.mktemp("labelled") / "a.dta"
    pyreadstat.write_dta(pd.DataFrame(codes), path, variable_value_labels=labels)
    missing = {"y": ("refused",), "site": ("9",)}
    options = ReadOptions(column_types={"SLEEP": "number"}, missing=missing)
    return read_table(path.read_bytes(), "a.dta", options)


def test_a_labelled_file_goes_by_its_codes_or_its_labels(labelled):
    study = build_study(labelled, Roles("t", "y", treated="2"))
    assert (study.roles.treated, study.roles.control) == ("Phone call", "Leaflet")
    assert study.outcome.dropna().tolist() == [5, 4, 3, 2, 1]
    assert labelled.frame["site"].isna().tolist() == [False, False, False, True, False, False]
    # Codes that follow the alphabet are no scale, but the words are.
    assert build_study(labelled, Roles("t", "encoded", "2")).outcome.tolist()[:3] == [3, 1, 2]
    with pytest.raises(InputError, match="no plain order"):
        build_study(labelled, Roles("t", "site", "2"))


def test_new_people_may_have_codes_or_labels(labelled):
    study = build_study(labelled, Roles("t", "y", "2", covariates=("site", "sleep")))
    content = b"Site,sleep\n2,deep\nCork,1\nNot stated,2\n9,Light\n"
    people = read_new_people(content, "new.csv", study).frame
    assert people["site"].fillna("").tolist() == ["Bonn", "Cork", "", ""]
    assert people["sleep"].tolist() == [3, 1, 2, 1]


def test_new_people_take_the_reading_options_that_fit():
    options = ReadOptions("cp1250", ":", header_row=2, missing={"age": ("99",), "y": ("9",)})
    text = "a:b:c:d\nt:y:age:town\n0:1:30:Győr\n1:2:99:Győr\n1:9:40:Pécs\n"
    study = build_study(read_table(text.encode("cp1250"), "a.txt", options), Roles("t", "y"))
    alike, plain = "a:b\nage:town\n99:Győr\n", "age,town\n99,Győr\n"
    for content in (alike.encode("cp1250"), alike.encode(), plain.encode("cp1250")):
        for given in (None, options):
            people = read_new_people(content, "new", study, given).frame
            assert people.fillna(0).to_dict("list") == {"age": [0], "town": ["Győr"]}
    own = ReadOptions(delimiter="/", missing={"age": ("old",)})
    people = read_new_people("age/town\nold/Győr\n99/Győr\n5/Győr".encode(), "new", study, own)
    assert people.frame["age"].fillna(0).tolist() == [0, 0, 5]
