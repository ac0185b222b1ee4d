import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import App, launch_chromium, serve


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture
def app(browser, server):
    """A new user. No test may end on an exception, or have asked another host for anything."""
    user = App(browser, server.url)
    yield user
    user.close()
    assert user.outside_requests == []
