"""The reading options, on the Data page and for a file of new people."""

from streamlit.testing.v1 import AppTest

from cdite_app.state.workspace import Workspace
from cdite_core.analysis.draft.draft import Draft
from cdite_core.data import Roles, build_study, read_table
from tests.app.elements import rerun, texts, widget

FILE = b"t,y,age\n0,1,30\n1,9,99\n1,0,50\n"


def view(script, space, *arguments):
    app = AppTest.from_function(script, args=arguments, default_timeout=60)
    app.session_state["workspace"] = space
    return rerun(app)


def read_again(app):
    widget(app.button, "Read again").click()
    return rerun(app)


def test_a_code_for_missing_is_set_and_taken_back():
    def page():
        from cdite_app.state.workspace import workspace
        from cdite_app.views.data_page.reading import show_table

        show_table(workspace(), workspace().draft)

    space = Workspace(draft=Draft(FILE, read_table(FILE, "a.csv")))
    app = view(page, space)
    widget(app.multiselect, "Codes for missing").set_value(["9"])
    widget(app.multiselect, "Columns that use them").set_value(["y"])
    assert 'Read "9" as missing in "y"' in texts(read_again(app).caption)
    assert read_again(app) and space.draft.table.options.missing == {"y": ("9",)}
    widget(app.multiselect, "Now read as missing").set_value([])
    read_again(app)
    assert space.draft.table.frame["y"].tolist() == [1, 9, 0]


def test_a_file_of_new_people_is_mended_with_the_options():
    def page(study):
        from cdite_app.state.workspace import workspace
        from cdite_app.views.new_people_input import upload_people

        upload_people(workspace(), study)

    space = Workspace()
    app = view(page, space, build_study(read_table(FILE, "a.csv"), Roles("t", "y")))
    app.file_uploader[0].set_value(("new.csv", b"n;age\n1;1.250\n", "text/csv"))
    assert "Set the decimal mark" in texts(rerun(app).error)
    widget(app.selectbox, "Decimal mark").set_value(".")
    assert not read_again(app).error
    assert space.choices["new"].frame["age"].tolist() == [1.25]
