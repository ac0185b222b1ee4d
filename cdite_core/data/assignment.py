"""How the treatment was given: the assignment mechanism."""

LOT, CHOICE, DATE, WAIT, CUT_OFF = "lot", "choice", "date", "wait", "cut-off"
ASSIGNMENTS = {
    LOT: "By lot",
    CHOICE: "By choice",
    DATE: "From some date on",
    WAIT: "After a wait",
    CUT_OFF: "By a cut-off on a score",
}
NO_CHANCE: dict = {"propensity": None, "chance_columns": {}}  # the roles that drop a stated one
