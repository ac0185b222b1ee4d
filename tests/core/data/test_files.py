import os
import signal
import subprocess
import sys
import threading

import pytest

from cdite_core.data.files import write_file

pytestmark = pytest.mark.skipif(os.name == "nt", reason="links and pipes")


def test_a_link_keeps_leading_to_the_file(tmp_path):
    (tmp_path / "rows.csv").write_text("earlier")
    (tmp_path / "latest.csv").symlink_to("rows.csv")
    write_file(tmp_path / "latest.csv", b"later")
    assert (tmp_path / "latest.csv").is_symlink() and (tmp_path / "rows.csv").read_text() == "later"


def test_a_signal_to_stop_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (path := tmp_path / "study.cdite").write_text("earlier")
    script = (
        "import os, signal, sys; from cdite_core.data.files import write_file;"
        "os.fsync = lambda _: signal.raise_signal(signal.SIGTERM);"
        "write_file(sys.argv[1], b'later', private=True)"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGTERM
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def test_only_a_private_file_loses_the_earlier_permissions(tmp_path):
    (path := tmp_path / "rows.csv").write_text("earlier")
    path.chmod(0o664)
    for private, mode in ((False, 0o664), (True, 0o600)):
        write_file(path, b"later", private)
        assert path.stat().st_mode & 0o777 == mode
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=write_file, args=(pipe, b"rows")).start()
    assert pipe.read_bytes() == b"rows" and pipe.is_fifo()
