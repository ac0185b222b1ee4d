"""What docs/hosting.md says, of servers on loopback."""

import re
import sys
from http.client import HTTPConnection

import pandas as pd

from tests.browser.driver import COMMAND, ROOT, new_user, serve

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}
# The app, which says so whenever a temporary file's content goes to the disk.
TELLING = """
import sys, tempfile
from cdite_app.cli import main

rollover = tempfile.SpooledTemporaryFile.rollover
tempfile.SpooledTemporaryFile.rollover = lambda file: (print("Spooled"), rollover(file))
sys.exit(main())
"""


def lets_in(server, host):
    """Whether a session opens on this server when it is called `host`."""
    port = int(server.url.rpartition(":")[2])
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", "/_stcore/stream", headers=HANDSHAKE | {"Host": f"{host}:{port}"})
        return {101: True, 403: False}[connection.getresponse().status]
    finally:
        connection.close()


def test_by_default_the_app_runs_only_under_this_machines_names(server):
    assert all(lets_in(server, host) for host in ("localhost", "127.0.0.1", "[::1]"))
    assert not lets_in(server, "class.example")


def test_the_hosting_command_lets_in_its_own_host_and_no_other(tmp_path):
    manual = (ROOT / "docs" / "hosting.md").read_text("utf-8")
    flags = re.search(r"^python run\.py app (.*)", manual, re.MULTILINE)[1]
    flags = flags.replace("YOUR-HOST", "class.example").replace("0.0.0.0", "127.0.0.1")
    with serve(tmp_path, (*COMMAND, *flags.split())) as server:
        assert lets_in(server, "class.example") and not lets_in(server, "other.example")


def test_a_large_upload_stays_off_the_disk(browser, trial, tmp_path):
    path = tmp_path / "large.csv"
    pd.concat([trial] * 150).to_csv(path, index=False)
    assert path.stat().st_size > 1.5e6
    command = (sys.executable, "-c", TELLING, "app")
    with serve(tmp_path, command) as server, new_user(browser, server) as user:
        user.open()
        user.upload("Upload a file", path)
        user.shows("60,000 rows")
        assert "Spooled" not in server.log.read_text()
