import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import launch_chromium, new_user, serve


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
    with new_user(browser, server) as user:
        yield user
