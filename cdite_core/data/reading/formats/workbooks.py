"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import dataclass, replace
from xml.etree import ElementTree

from cdite_core.data.reading import limits
from cdite_core.data.reading.formats.grids import read_grid
from cdite_core.data.reading.formats.isolation import run_parser
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.source import Source
from cdite_core.errors import InputError
from cdite_core.wording import listed, quoted

_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')
_NO_VALUE = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')
_INDEX = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")


@dataclass
class _Survey:
    """What a pass over one sheet of an xlsx file shows, before the sheet is loaded."""

    visible: bool
    filled: int = 0
    valueless: bool = False  # it has cells that the parser reports as merely empty
    too_large: InputError | None = None


def read_workbook(data: bytes, options: ReadOptions, room: int) -> Source:
    surveys = _survey(data, options.sheet, room) if data.startswith(b"PK") else {}
    # An outsize sheet stops the reading only if it is the one wanted.
    wanted = max(surveys.values(), key=lambda s: (s.visible, s.filled), default=None)
    if wanted and wanted.too_large:
        others = " Or choose another sheet." if len(surveys) > 1 else ""
        raise InputError(f"{wanted.too_large}{others}")
    avoided = [name for name, survey in surveys.items() if survey.too_large]
    sheets, sheet, rows, merges = run_parser(
        "workbook", data, room, chosen=options.sheet, avoided=avoided
    )
    if sheet is None:
        raise InputError(
            f"The workbook has no sheet {quoted(options.sheet)}. Choose from {listed(sheets)}."
        )
    source = read_grid(rows, options.header_row, merges)
    source.sheets, source.detected = sheets, replace(source.detected, sheet=sheet)
    if options.sheet is None and len(sheets) > 1:
        source.notes.insert(0, f"Read {quoted(sheet)}, the largest of the sheets {listed(sheets)}.")
    if sheet in surveys and surveys[sheet].valueless:
        source.notes.append(
            "The workbook has errors such as #DIV/0!, or formulas with no saved result. "
            "Those cells count as missing."
        )
    return source


def _survey(data: bytes, chosen: str | None, room: int) -> dict[str, _Survey]:
    """Measure the chosen sheet, or else each one.

    A sheet is loaded as a full rectangle, so one far-off cell could take all the memory. The
    extent that it declares is no guide: that counts cells that are only formatted.
    """
    surveys = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()), room)
        for name, (path, visible) in _sheet_parts(archive).items():
            if chosen not in (None, name):
                continue
            survey = surveys[name] = _Survey(visible)
            rows, columns, chunk = 0, 0, b""
            with archive.open(path) as stream:
                while more := stream.read(limits.MEGABYTE):
                    chunk = chunk[-200:] + more
                    if cells := _FILLED_CELL.findall(chunk):
                        survey.filled += len(cells)
                        rows = max(rows, int(cells[-1][1]))
                        columns = max(columns, *map(_column, {letters for letters, _ in cells}))
                    survey.valueless = survey.valueless or bool(_NO_VALUE.search(chunk))
            try:
                limits.check_shape(rows - 1, columns)
            except InputError as error:
                survey.too_large = error
    return surveys


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, tuple[str, bool]]:
    """For each sheet: its path in the archive, and whether it is visible."""
    sizes = {member.filename: member.file_size for member in archive.infolist()}
    if not all(0 < sizes.get(path, 0) < 4 * limits.MEGABYTE for path in _INDEX):
        return {}
    book, links = (ElementTree.fromstring(archive.read(path)) for path in _INDEX)
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = "xl/" + targets.get(link, "").removeprefix("/xl/")
        if path in sizes:
            parts[sheet.get("name", "")] = path, sheet.get("state", "visible") == "visible"
    return parts


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))
