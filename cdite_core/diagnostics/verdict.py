"""One verdict, from a file's concerns and a fit's checks together."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from cdite_core.conformal.stage_two.standing import (
    AFTER_AGAINST_BEFORE,
    BY_LOT,
    BY_PARALLEL_TRENDS,
    GUARANTEED,
    HEURISTIC,
    IN_DOUBT,
    PROVISIONAL,
    Standing,
    given_loss,
)
from cdite_core.data.assignment import LOT, PANEL, TWO_SAMPLES, assumption
from cdite_core.data.concern import Concern
from cdite_core.data.roles import Roles
from cdite_core.models.inputs.among import EVERYONE, WHOM
from cdite_core.wording import first_few

_PREFIXES = {"doubt": "Warning: ", "scope": "Warning: ", "question": "Question: ", "note": "Note: "}
_MOST_NAMED = 2
_BY_DESIGN: dict[str | None, dict[Standing, Standing]] = {
    LOT: BY_LOT,
    PANEL: BY_PARALLEL_TRENDS,
    TWO_SAMPLES: AFTER_AGAINST_BEFORE,
}


@dataclass(frozen=True, repr=False)
class Verdict:
    """`reword` puts the analyst's names for those of the columns. `loss` names its kinds."""

    concerns: tuple[Concern, ...] = ()
    among: str = EVERYONE
    reword: Callable[[str], str] = field(default=str, repr=False, compare=False)
    loss: str = ""
    _whom: str = ""  # the name for `among`, if it is not the usual one
    _assignment: str | None = None

    def __repr__(self) -> str:
        return "\n".join(self.lines())

    def of_kind(self, kind: str) -> list[Concern]:
        return [concern for concern in self.concerns if concern.kind == kind]

    @property
    def name(self) -> str:
        """ "in doubt", "provisional", or "" if nothing is open."""
        return IN_DOUBT if self.of_kind("doubt") else PROVISIONAL * bool(self.of_kind("question"))

    @property
    def sentence(self) -> str:
        scopes = "".join(f" But {each.brief}." for each in self.of_kind("scope"))
        found = self.reword(self._sentence) + scopes * (not self.name)
        if self.among == EVERYONE:
            return found
        return f"For {self._whom or WHOM[self.among]}, {found[0].lower()}{found[1:]}"

    @property
    def _sentence(self) -> str:
        if unanswered(self.concerns):
            return "There is no answer, and the intervals are in doubt."
        if doubts := self.of_kind("doubt"):
            briefs = first_few([doubt.in_brief for doubt in doubts], _MOST_NAMED)
            return f"The answer and the intervals are in doubt ({'; '.join(briefs)})."
        if asked := [each for each in self.of_kind("question") if not each.asks_when]:
            return f"The answer and the intervals wait on a question ({asked[0].in_brief})."
        if self.name:
            return (
                "The answer and the intervals lean on covariates that must predate the treatment."
            )
        holds = assumption(self._assignment, self.loss)
        return f"No check puts the answer or the intervals in doubt. They hold if {holds}."

    def standing(self, usual: Standing) -> Standing:
        """A method's standing on this study. An open question makes no weak one sound better."""
        usual = under_design(self, usual)
        if not self.name or (usual == HEURISTIC and self.name == PROVISIONAL):
            return usual
        own = f" {usual.line}" * (usual.name != GUARANTEED.name)
        return replace(usual, name=self.name, line=self.sentence + own)

    def lines(self, asked: Roles | None = None) -> list[str]:
        """As plain text. With the roles that a command `asked` for, each ends with its flags."""
        return [f"Verdict: {self.sentence}"] + [
            prefix + (concern.warning(asked) if asked else concern.sentence)
            for kind, prefix in _PREFIXES.items()
            for concern in self.of_kind(kind)
        ]


def under_design(verdict: Verdict, usual: Standing) -> Standing:
    """What a method promises in a study of this design, whatever its checks found."""
    own = _BY_DESIGN.get(verdict._assignment, {})
    return given_loss(own.get(usual, usual), verdict.loss)


def unanswered(concerns: Iterable[Concern]) -> Concern | None:
    """The one that leaves the study with no answer, if any does."""
    return next((each for each in concerns if each.instead), None)
