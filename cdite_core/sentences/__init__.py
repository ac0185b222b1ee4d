"""An analysis in plain words, the same in the app, the report and on the command line."""
