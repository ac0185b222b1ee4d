"""A result's files, for a page to offer."""

import re

from cdite_core.result.part import Part
from cdite_core.takeaway.archive import export, word_file
from cdite_core.takeaway.report import report, report_blocks

_LONGEST_PART = 30  # characters of a file's name


class Files(Part):
    def name(self, ending: str) -> str:
        """For a download: the study, its outcome and unit, α, and then `ending`."""
        words = self.analysis.words
        parts = (words.study.table.name.partition(".")[0], words.level_axis)
        stem = "_".join(re.sub(r"[^\w%]+", "-", part)[:_LONGEST_PART].strip("-") for part in parts)
        return f"{stem}_alpha{self.query.alpha:g}_{ending}"

    def html_report(self) -> str:
        return report(self.result)

    def word_report(self) -> bytes:
        return word_file(report_blocks(self.result))

    def everything(self) -> bytes:
        """The export's zip file."""
        return export(self.result)
