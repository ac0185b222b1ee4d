from importlib import import_module

import pytest

from cdite_core.data.reading.formats import isolation, parsers


@pytest.fixture(autouse=True)
def _parsers_in_this_process(request, monkeypatch):
    """A child takes a third of a second to start. Tests marked `isolated` get one all the same."""

    def in_process(name, asked, room):
        try:
            return parsers.answer(import_module(f"{parsers.__name__}.{name}").parse, *asked)
        except Exception as error:
            raise RuntimeError(str(error)) from None

    if not request.node.get_closest_marker("isolated"):
        monkeypatch.setattr(isolation, "_from_child", in_process)
