"""One verdict, from a file's concerns and a fit's checks together."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from cdite_core.conformal.stage_two.standing import (
    GUARANTEED,
    HEURISTIC,
    IN_DOUBT,
    PROVISIONAL,
    Standing,
)
from cdite_core.data.concern import Concern
from cdite_core.data.designs.cross_section import Basis
from cdite_core.data.roles import Roles
from cdite_core.wording import first_few

_PREFIXES = {"doubt": "Warning: ", "scope": "Warning: ", "question": "Question: ", "note": "Note: "}
_MOST_NAMED = 2


@dataclass(frozen=True, repr=False)
class Verdict:
    """`whom` names its people, unless they are everyone.

    `reword` puts the analyst's names for those of the columns.
    """

    concerns: tuple[Concern, ...]
    basis: Basis
    whom: str = ""
    reword: Callable[[str], str] = field(default=str, compare=False)

    def __repr__(self) -> str:
        return "\n".join(self.lines())

    def of_kind(self, kind: str) -> list[Concern]:
        return [concern for concern in self.concerns if concern.kind == kind]

    @property
    def name(self) -> str:
        """It is "in doubt", "provisional", or "" if nothing is open."""
        if self.of_kind("doubt"):
            return IN_DOUBT
        return PROVISIONAL if self.of_kind("question") else ""

    @property
    def sentence(self) -> str:
        found = self.reword(self._sentence)
        if not self.name:
            found += "".join(f" But {each.brief}." for each in self.of_kind("scope"))
        return f"For {self.whom}, {found[0].lower()}{found[1:]}" if self.whom else found

    @property
    def _sentence(self) -> str:
        if unanswered(self.concerns):
            return "There is no answer, and the intervals are in doubt."
        if doubts := self.of_kind("doubt"):
            briefs = first_few([doubt.in_brief for doubt in doubts], _MOST_NAMED)
            return f"The answer and the intervals are in doubt ({'; '.join(briefs)})."
        if self.name:
            return (
                "The answer and the intervals lean on covariates that must predate the treatment."
            )
        holds = self.basis.assumption
        return f"No check puts the answer or the intervals in doubt. They hold if {holds}."

    def standing(self, usual: Standing) -> Standing:
        """A method's standing on this study. An open question makes no weak one sound better."""
        usual = self.basis.standing(usual)
        if not self.name or (usual == HEURISTIC and self.name == PROVISIONAL):
            return usual
        own = f" {usual.line}" if usual.name != GUARANTEED.name else ""
        return replace(usual, name=self.name, line=self.sentence + own)

    def lines(self, asked: Roles | None = None) -> list[str]:
        """As plain text. With the roles that a command `asked` for, each ends with its flags."""
        return [f"Verdict: {self.sentence}"] + [
            prefix + (concern.warning(asked) if asked else concern.sentence)
            for kind, prefix in _PREFIXES.items()
            for concern in self.of_kind(kind)
        ]


def unanswered(concerns: Iterable[Concern]) -> Concern | None:
    """The one that leaves the study with no answer, if any does."""
    return next((each for each in concerns if each.instead), None)
