"""The entry point: `streamlit run app.py`."""

from cdite_app.keeping import resume
from cdite_app.menu import show_menu

page = show_menu()
resume()
page.run()
