"""The plot of everyone that suits the outcome: their intervals, or their chances."""

import pandas as pd
import plotly.graph_objects as go

from cdite_core.plots.chances import CHANCES_READING, chances_figure
from cdite_core.plots.intervals import intervals_figure, intervals_reading
from cdite_core.sentences.intervals import has_chances
from cdite_core.study.words import Words


def everyone_figure(rows: pd.DataFrame, words: Words, lower_is_better: bool) -> go.Figure:
    if has_chances(rows):
        return chances_figure(rows, words)
    return intervals_figure(rows, words.level_axis, lower_is_better)


def everyone_reading(rows: pd.DataFrame) -> str:
    return CHANCES_READING if has_chances(rows) else intervals_reading(rows["lower"].count())
