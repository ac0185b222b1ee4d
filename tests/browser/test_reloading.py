import sys

from playwright.sync_api import expect

from cdite_core.takeaway import SavedStudy
from tests.browser.driver import COMMAND, NO_SWEEPS, ROOT, App, serve

EXAMPLE = ROOT / "tests/core/takeaway/study_v1.cdite"
FORGETFUL = (*COMMAND, NO_SWEEPS, "--server.disconnectedSessionTTL=1")
NOTE_SOCKETS = """window.WebSocket = class extends WebSocket {
    constructor(...given) { super(...given); window.socket = this; }
}"""
# Each fit notes that it began, and then waits for the test to make the file "go".
HELD_FITS = """
import pathlib, time
from cdite_app.cli import main
from cdite_core.analysis import Analysis

def held(*given, fit=Analysis.fit):
    print("A fit began.")
    while not pathlib.Path("go").exists():
        time.sleep(0.05)
    return fit(*given)

Analysis.fit = held
main()
"""


def sleep_until_the_session_has_ended(user):
    user.context.set_offline(True)
    user.page.evaluate("window.socket.close()")
    user.page.wait_for_timeout(2000)
    user.context.set_offline(False)
    expect(user.page.get_by_test_id("stApp")).to_have_attribute(
        "data-test-connection-state", "CONNECTED"
    )
    user.settle()


def saved(user):
    return SavedStudy.from_bytes(user.download("Save the study"))


def test_work_comes_back_in_its_own_tab_and_never_in_another_browser(browser, tmp_path):
    with serve(tmp_path, FORGETFUL) as server:
        user = App(browser, server.url)
        user.context.add_init_script(NOTE_SOCKETS)
        user.open()
        user.upload("Upload a file", EXAMPLE)
        user.shows("the effect of arm")
        user.go("Export")
        user.slide("α", 5)

        user.page.reload()
        user.shows("at α = 0.25")
        sleep_until_the_session_has_ended(user)
        assert saved(user).settings.query.alpha == 0.25
        assert user.page.url == f"{server.url}/export"

        # The link, and even the cookies, open nothing elsewhere.
        stranger = App(browser, server.url)
        stranger.context.add_cookies(user.context.cookies())
        stranger.open("export")
        stranger.shows("It needs an analysis")
        stranger.close()

        # A second tab starts from the same work, and then goes its own way.
        first, user.page = user.page, user.context.new_page()
        user.open("export")
        user.slide("α", 1)
        user.shows("at α = 0.26")
        second, user.page = user.page, first
        first.reload()
        user.shows("at α = 0.25")

        user.settle()
        user.click("Discard my data")
        user.click("Discard now")
        user.shows("It needs an analysis")
        user.page = second
        second.reload()
        user.shows("It needs an analysis")
        assert user.outside_requests == [] and "Traceback" not in server.log.read_text()
        assert [path.name for path in tmp_path.iterdir()] == ["server.log"]
        user.close()


def test_a_fit_goes_on_when_its_tab_reloads(browser, tmp_path):
    with serve(tmp_path, (sys.executable, "-c", HELD_FITS, "app", NO_SWEEPS)) as server:
        user = App(browser, server.url)
        user.open()
        user.click("Simulation with known effects")
        user.page.get_by_role("button", name="Run this sample").click()
        fitting = user.page.get_by_text("Fitting the")
        expect(fitting).to_be_visible()
        user.page.reload()
        expect(fitting).to_be_visible()
        (tmp_path / "go").touch()
        user.shows("Of 2,000 intervals")
        assert server.log.read_text().count("A fit began.") == 1
        user.close()
