"""Delimited text, however it was saved, reads as the clean file does."""

import bz2
import codecs
import gzip
import io
import zipfile

import pandas as pd
import pytest

from cdite_core import InputError
from cdite_core.data import ReadOptions, read_table
from cdite_core.models.inputs.text_type import TEXT

CLEAN = "city,dose,visits\nZürich,1.5,3\nSão Paulo,-2.25,4\nKöln,30,5\n"
HEADER, BODY = CLEAN.split("\n", 1)
EXPECTED = pd.DataFrame(
    {"city": ["Zürich", "São Paulo", "Köln"], "dose": [1.5, -2.25, 30], "visits": [3.0, 4, 5]}
).astype({"city": TEXT})


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(data, "trial.csv", ReadOptions(**options))


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", " ").replace("São Paulo", '"São Paulo"'),
    "aligned": CLEAN.replace(",", "   ").replace("São Paulo", ' "São Paulo"'),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last newline": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "stray spaces": CLEAN.replace(",", "\u00a0, "),
    "space before quotes": " " + CLEAN.replace("São Paulo,", ' "São Paulo",'),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "big-endian with mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped({"trial.csv": CLEAN, "__MACOSX/._trial.csv": "x"}),
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
}


@pytest.mark.parametrize("form", SAME)
def test_reads_as_the_clean_file(form):
    table = read(SAME[form])
    pd.testing.assert_frame_equal(table.frame, EXPECTED)
    assert not table.problems


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Trial results\nExported on 3 May\n\n" + CLEAN, "2 rows above"),
        ("Trial results,,\n,,\n" + CLEAN, "1 row above"),
        ("# site A, site B, site C\n" + CLEAN, "1 row above"),
        (f"{HEADER}\n\n,,\n{BODY}", "2 empty rows"),
        (CLEAN.replace("Köln", f"{HEADER}\nKöln"), "1 repeat of the header"),
        (CLEAN + "Total,29.25,12\n", "1 row below"),
        (CLEAN + "\nSource: the registry\n", "1 row below"),
        (f"{HEADER}\n,mg,\n{BODY}", '1 row under the header: "mg"'),
        (f"{HEADER}\n,-,-\n{BODY}", "1 row under"),
        (f"{HEADER}\n-,(mg/dL),(1-5)\n{BODY}", "1 row under"),
        (f"{HEADER}\nWhere do you live?,How much?,How often?\n{BODY}", "1 row under"),
        (f'{HEADER}\nWhere?,How much?,\n"{{""ImportId"":""Q1""}}",,\n{BODY}', "2 rows under"),
        (f"{HEADER}\nTown,Dose given,Visits made\ntext,numeric,numeric\n{BODY}", "2 rows under"),
        (f"{HEADER}\nResponse,Open-Ended Response,\n{BODY}", "1 row under"),
        (f"Who,Care,Care\n{CLEAN}", "from the header's second row"),
        (f"city,Care,\n,dose,visits\n{BODY}", "Took the names"),
        (f"{HEADER}\n---,---:,---\n{BODY}".replace(",", " | "), "1 row under"),
        (f"Here it is:\n```csv\n{CLEAN}```\nAsk for more, or less, or, well, none.", "Ask for"),
        (CLEAN + "```\n", "1 row below"),
        (CLEAN.replace(",", ",,"), "2 empty columns"),
    ],
)
def test_whatever_is_skipped_is_noted(content, note):
    table = read(content)
    pd.testing.assert_frame_equal(table.frame, EXPECTED)
    assert note in " ".join(table.notes)


@pytest.mark.parametrize(
    "content", ["id,y,z\n#1,1,2\n#2,2,2\n#3,,\n", "surgery,y\npartial,1\npartial,2\ntotal,7\n"]
)
def test_a_last_row_that_resembles_a_footer_is_kept(content):
    assert len(read(content).frame) == 3


@pytest.mark.parametrize(
    "first", ["Bern,refused,don't know", "Bern,<0.1,few", "Köln,high,many", "Bern,lost,", "Bern,,"]
)
def test_a_first_person_with_words_for_numbers_is_kept(first):
    assert len(read(f"{HEADER}\n{first}\n{BODY}{BODY}").frame) == 7


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["Genève", "Zürich"]),
        ("cp1252", ["Don’t know", "£20"]),
        ("cp1251", ["Москва", "Казань"]),
        ("cp1254", ["İzmir", "Eskişehir"]),
        ("cp932", ["東京", "あり"]),
    ],
)
def test_a_code_page_is_guessed_aloud(encoding, words):
    table = read(f"city,y\n{words[0]},1\n{words[1]},2\n".encode(encoding))
    assert table.frame["city"].tolist() == words
    assert table.detected.encoding in table.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_accent_late_in_a_long_file_counts(encoding):
    table = read(("city,y\n" + "Bern,1\n" * 50_000 + "Zürich,2\n").encode(encoding))
    assert table.frame["city"].iloc[-1] == "Zürich"


@pytest.mark.parametrize("name", ["BMI", "ID3", "MZ"])
def test_a_first_name_that_starts_like_a_binary_format_is_text(name):
    table = read(f"{name},y\n1,2\n3,4\n")
    assert (list(table.frame), table.detected.encoding) == ([name, "y"], "utf-8")


def test_a_detected_encoding_is_kept_for_that_file_alone():
    data = CLEAN.encode("cp1252")
    first = read(data)
    assert first.options.detected_encoding == {first.digest: first.detected.encoding}
    assert first.options == ReadOptions()
    saved_again = read_table(CLEAN.encode(), "trial.csv", first.options)
    pd.testing.assert_frame_equal(saved_again.frame, EXPECTED)
    assert saved_again.options.detected_encoding == {saved_again.digest: "utf-8"}


def test_a_stored_encoding_outranks_a_fresh_guess_and_a_given_one_outranks_both():
    data = CLEAN.encode("mac_roman")
    stored = {read(data).digest: "mac_roman"}
    table = read(data, detected_encoding=stored)
    pd.testing.assert_frame_equal(table.frame, EXPECTED)
    assert "mac_roman" in table.notes[0]
    assert read(data, detected_encoding=stored, encoding="cp850").detected.encoding == "cp850"


def test_a_code_page_given_for_a_unicode_file_is_noted():
    assert len(read(CLEAN, encoding="cp1252").notes) == 1
    assert not read(CLEAN.encode("cp1252"), encoding="cp1252").notes
    assert not read("a,b\n1,2\n", encoding="cp1252").notes
    assert not read(CLEAN, encoding="UTF8").notes


def test_what_was_detected_is_shown_and_can_be_given_back():
    data = ("Title\n" + SAME["decimal commas"]).encode("utf-16")
    detected = read(data).detected
    assert detected == ReadOptions(encoding="utf-16", delimiter=";", decimal=",", header_row=2)
    pd.testing.assert_frame_equal(read_table(data, "trial.csv", detected).frame, EXPECTED)


def test_options_override_detection():
    assert read("a,b\n東京,1\n".encode("cp932"), encoding="cp932").frame["a"][0] == "東京"
    assert list(read("a:b\n1:2\n", delimiter=":").frame) == ["a", "b"]
    assert list(read("id,1,2\na,2,3\nb,3,4\n", header_row=1).frame) == ["id", "1", "2"]
    assert len(read(CLEAN, header_row=0).frame) == 4


def test_a_file_without_a_header_keeps_its_first_row():
    table = read("1,2.5\n0,3.5\n")
    assert table.frame.to_dict("list") == {"column 1": [1, 0], "column 2": [2.5, 3.5]}
    assert "looks like data" in table.notes[0]


def test_blank_and_repeated_names_become_unique():
    table = read("a,a,,a (2), b  c \n1,2,3,4,5\n6,7,8,9,10\n")
    assert list(table.frame) == ["a", "a (3)", "column 3", "a (2)", "b c"]
    assert table.frame.iloc[0].tolist() == [1, 2, 3, 4, 5]


def test_a_name_that_repeats_under_two_groups_takes_its_group():
    table = read("id,arm,site,Before,,After,\n,,,kg,pain,kg,sleep\n1,a,b,2,3,4,5\n2,a,b,6,7,8,9\n")
    assert list(table.frame)[3:] == ["Before kg", "pain", "After kg", "sleep"]


def test_row_names_from_r_do_not_shift_the_columns():
    assert read('"a" "b"\n"1" 5 2\n"2" 6 4\n').frame["a"].tolist() == [5, 6]


def test_quoted_values_keep_delimiters_quotes_and_line_breaks():
    table = read('a,b\n"x, ""y""\nz",1\n5\'10",2\n')
    assert table.frame["a"].tolist() == ['x, "y"\nz', "5'10\""]


def test_a_short_line_is_padded_and_noted():
    table = read("a,b,c\n1,2,3\n4,5\n6,7,8\n")
    assert table.frame["c"].isna().tolist() == [False, True, False]
    assert "line 3" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("\n \n", {}, "no rows"),
        ("a,b\n", {}, "no rows"),
        ("a,b\n1,2\n3,4,5\n6,7\n", {}, "Line 3 has 3 values"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", {}, "Line 3 has 2 values"),
        ('a,b\n1,"x\n2,y\n3,z\n', {}, "Line 2 has a quotation mark"),
        ('"a,b"\n"1,2"\n"3,4"\n', {}, "one quoted value"),
        (CLEAN + "x\0y,1,2\n", {}, "Line 5 holds a zero byte"),
        (CLEAN.encode() + b"\xff,1,2\n", {"encoding": "utf-8"}, "Line 5 is not valid utf-8"),
        ("<html><table>", {}, "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a table"),
        (SAME["gzip"][:-9], {}, "damaged"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), {}, '"a.csv", "b.csv"'),
        (CLEAN, {"encoding": "klingon"}, "not a known text encoding"),
        (CLEAN, {"delimiter": "::"}, "cannot be the delimiter"),
        (CLEAN, {"decimal": ";"}, "decimal mark must be"),
        (CLEAN, {"header_row": 9}, "Row 9 is empty"),
        (CLEAN, {"column_types": {"doses": "number"}}, 'Did you mean "dose"'),
        (CLEAN, {"column_types": {"dose": "text"}}, "Choose number, category or date"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, options, cause):
    with pytest.raises(InputError, match=cause):
        read(content, **options)
