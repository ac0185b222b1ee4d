"""The entry point: `streamlit run app.py`."""

from cdite_app.menu import show_menu

show_menu().run()
