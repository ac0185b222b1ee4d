import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import COMMAND, NO_SWEEPS, launch_chromium, new_user, serve


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("server"), (*COMMAND, NO_SWEEPS)) as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture(scope="session")
def _visitor(browser, server):
    with new_user(browser, server) as user:
        yield user


@pytest.fixture
def app(_visitor):
    """A new user, in the last one's page: a fresh page would compile Streamlit's scripts again."""
    _visitor.forget()
    yield _visitor
    assert _visitor.outside_requests == []
