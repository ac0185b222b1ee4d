"""CD against WCP on the user's own data: one person, the whole file, then the other methods."""

import streamlit as st

from cdite_app import controls
from cdite_app.menu import open_page
from cdite_app.views.compare_methods import show_other_methods
from cdite_app.views.compare_scores import show_one_person, show_whole_file
from cdite_app.views.guard import require_analysis, say_for_everyone, stop_unless_offered
from cdite_app.views.open_points import stop_without_answer

open_page("compare")
space = require_analysis("This page compares CD, WCP and the other methods.")
stop_unless_offered(space, "A comparison of scores over everyone")
controls.fill_sidebar(space, controls.choose_alpha, controls.choose_contrast)
result = space.result()
stop_without_answer(space, result)
say_for_everyone(result, "The scores are compared")

# The answer leads the page, and comes second: the picture needs a sixth of its fitting.
answer = st.container(border=True)
show_one_person(space, result.comparison)
show_whole_file(result.comparison, answer)
show_other_methods(space)
