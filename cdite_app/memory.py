"""Giving memory back.

Streamlit keeps every upload until its session ends, and ends an expired session only when another
user disconnects. On a quiet server, that can be never.
"""

import ctypes
import gc
import sys
import threading
import time
from asyncio import Future
from typing import cast

import pyarrow as pa
import streamlit as st
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile


def forget_upload(upload: UploadedFile) -> None:
    """For a file that has been read, and whose uploader is about to be replaced."""
    context = get_script_run_ctx()
    if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        remove(context.session_id, upload.file_id)


def release_on_leaving() -> None:
    """End this session once its browser has been gone for too long to reconnect."""
    if (context := get_script_run_ctx()) and Runtime.exists():
        expiry = st.get_option("server.disconnectedSessionTTL")
        arguments = (Runtime.instance(), context.session_id, expiry)
        threading.Thread(target=_watch, args=arguments, daemon=True).start()


def _watch(runtime: Runtime, session: str, expiry: float) -> None:
    pause, last_seen = max(expiry / 30, 0.1), time.monotonic()
    # A little early, because an expired session can no longer be closed.
    while time.monotonic() - last_seen < 0.9 * expiry:
        time.sleep(pause)
        if runtime.is_active_session(session):
            last_seen = time.monotonic()
    loop = cast("Future[None]", runtime.stopped).get_loop()
    loop.call_soon_threadsafe(runtime.close_session, session)
    time.sleep(1)
    gc.collect()
    pa.default_memory_pool().release_unused()
    # glibc holds on to freed memory until it is asked.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
