import os
import threading

import pytest

from cdite_core.files import write_file

pytestmark = pytest.mark.skipif(os.name == "nt", reason="links and pipes")


def test_a_link_keeps_leading_to_the_file(tmp_path):
    (tmp_path / "rows.csv").write_text("earlier")
    (tmp_path / "latest.csv").symlink_to("rows.csv")
    write_file(tmp_path / "latest.csv", b"later")
    assert (tmp_path / "latest.csv").is_symlink() and (tmp_path / "rows.csv").read_text() == "later"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=write_file, args=(pipe, b"rows")).start()
    assert pipe.read_bytes() == b"rows" and pipe.is_fifo()
