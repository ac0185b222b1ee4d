"""How the treatment was given: the assignment mechanism, and what an answer then rests on."""

LOT, CHOICE, DATE, WAIT, CUT_OFF = "lot", "choice", "date", "wait", "cut-off"
ASSIGNMENTS = {
    LOT: "By lot",
    CHOICE: "By choice",
    DATE: "From some date on",
    WAIT: "After a wait",
    CUT_OFF: "By a cut-off on a score",
}


def assumption(assignment: str | None, loss: str) -> str:
    """What follows "They hold if". `loss` is "drop-out", "censoring", both, or "".

    >>> assumption(LOT, "")
    'the treatment was given by lot, as stated'
    """
    if assignment == LOT:
        explain = f", and the covariates and the arm explain the {loss}, which no data can confirm"
        return "the treatment was given by lot, as stated" + (explain if loss else "")
    treatment = "treatment by the landmark" if assignment == WAIT else "treatment"
    explain = f", and explain the {loss}" if loss else ""
    return (
        f"the covariates include all that drives both {treatment} and outcome{explain}, which no "
        "data can confirm"
    )
