"""Keeping uploads off the server's disk."""

from starlette.formparsers import MultiPartParser


def keep_uploads_in_memory() -> None:
    """Starlette would spool one over 1 MB to a temporary file, which Streamlit reads back."""
    MultiPartParser.spool_max_size = 0  # no limit; `server.maxUploadSize` still applies
