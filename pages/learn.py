from cdite_app.lesson.navigation import choose_step
from cdite_app.lesson.showing import show_step
from cdite_app.menu import open_page
from cdite_core.experiments.lesson import STEPS

open_page("learn")
number = choose_step([step.name for step in STEPS])
show_step(number, STEPS[number - 1])
