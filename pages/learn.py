from cdite_app.lesson.navigation import choose_step
from cdite_app.lesson.script import STEPS
from cdite_app.lesson.step import show_step
from cdite_app.menu import open_page

open_page("learn")
number = choose_step([step.name for step in STEPS])
show_step(number, STEPS[number - 1])
