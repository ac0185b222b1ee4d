"""Measuring memory, and giving it back, so that the server stays within `CDITE_KEEP_MB`.

Streamlit keeps every upload until its session ends, and ends an expired session only when another
user disconnects. On a quiet server, that can be never. It has no public way to hasten either, so
the two functions that do are optional: if its internals change, memory only comes back later.
"""

import ctypes
import gc
import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import streamlit as st


def footprint(root: object) -> int:
    """About how many bytes are reachable from `root`, not counting code and modules.

    Pympler's `asizeof` raises on a fit's arrays, and a workspace with a job does not pickle.
    """
    seen, waiting, total = set(), [root], 0
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, type | ModuleType | FunctionType):
            continue
        seen.add(id(each))
        total += sys.getsizeof(each, 0)
        if isinstance(each, np.ndarray):
            waiting.append(each.base)  # a view's size leaves out its data
        elif save := getattr(type(each), "save_raw", None):  # XGBoost's trees are outside Python
            total += len(save(each))
        elif not isinstance(each, pd.DataFrame | pd.Series | pd.Index):  # whose size is deep
            waiting += gc.get_referents(each)
    return total


def give_back() -> None:
    gc.collect()
    pa.default_memory_pool().release_unused()
    # glibc keeps freed memory until it is asked: over 100 MB after a fit of 50,000 rows.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def _using_internals() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logging.getLogger(__name__).info("Streamlit will free this memory itself: %r", error)


@_using_internals()
def forget_upload(upload: Any) -> None:
    """For a file that has been read, and whose uploader is about to be replaced."""
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    context: Any = get_script_run_ctx()
    context.uploaded_file_mgr.remove_file(context.session_id, upload.file_id)


@_using_internals()
def release_on_leaving() -> None:
    """End this session once its browser has been gone for too long to reconnect."""
    from streamlit.runtime import Runtime
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    if (context := get_script_run_ctx()) and Runtime.exists():
        expiry = st.get_option("server.disconnectedSessionTTL")
        arguments = (Runtime.instance(), context.session_id, expiry)
        threading.Thread(target=_watch, args=arguments, daemon=True).start()


@_using_internals()
def _watch(runtime: Any, session: str, expiry: float) -> None:
    pause, last_seen = max(expiry / 30, 0.1), time.monotonic()
    # A little early, because an expired session can no longer be closed.
    while time.monotonic() - last_seen < 0.9 * expiry:
        time.sleep(pause)
        if runtime.is_active_session(session):
            last_seen = time.monotonic()
    runtime.stopped.get_loop().call_soon_threadsafe(runtime.close_session, session)
    time.sleep(1)
    give_back()
