"""The entry point: `streamlit run app.py`."""

from cdite_app.menu import show_menu
from cdite_app.state.reloading import resume

page = show_menu()
resume()
page.run()
