import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import plotly.graph_objects as go
import pytest
from matplotlib.figure import Figure

from cdite_core.takeaway.still import as_png


def draw(title="x"):
    dots = go.Scatter(x=[0, 1], y=[0, 1], mode="markers")
    return as_png(go.Figure(dots, {"height": 200, "xaxis_title": title}), 300)


def test_overlapping_exports_silence_no_other_warning(monkeypatch):
    """The first to start is the first to end, so the second would restore the first's filters."""
    first_inside, second_inside, first_done = (threading.Event() for _ in range(3))

    def savefig(*_, **__):
        if first_inside.is_set():
            second_inside.set()
            assert first_done.wait(30)
        else:
            first_inside.set()
            assert second_inside.wait(30)

    monkeypatch.setattr(Figure, "savefig", savefig)
    with pytest.warns(UserWarning, match="unrelated"), ThreadPoolExecutor(2) as pool:
        first = pool.submit(draw)
        assert first_inside.wait(30)
        second = pool.submit(draw)
        first.result()
        first_done.set()
        second.result()
        warnings.warn("unrelated", stacklevel=1)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_letter_that_no_font_has_is_drawn_without_a_warning():
    assert draw("\U00013000").startswith(b"\x89PNG")
    with pytest.raises(UserWarning, match="Glyph"):  # the user's own figures still warn
        warnings.warn("Glyph 77824 (A001) missing from font(s) DejaVu Sans.", stacklevel=1)
