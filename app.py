"""The entry point: `streamlit run app.py`."""

from cdite_app.menu import show_menu
from cdite_app.state.reloading import resume
from cdite_app.uploads import keep_uploads_in_memory

keep_uploads_in_memory()
page = show_menu()
resume()
page.run()
