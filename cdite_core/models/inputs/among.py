"""The choices of whom an answer is about. The Data page imports this, so it must stay light."""

from cdite_core.models.inputs.arrays import check_choice

EVERYONE, TREATED = "everyone", "treated"
ARMS = {EVERYONE: (0, 1), TREATED: (1,), "control": (0,)}
WHOM = {EVERYONE: "everyone", TREATED: "the treated", "control": "the controls"}


def given(arm: str) -> str:
    """Of several arms, the people in one."""
    return f"those given {arm}"


def check_among(among: str) -> None:
    check_choice("among", among, ARMS)


def needed_arms(among: str) -> list[int]:
    """Those in which these people need their like."""
    return sorted(1 - arm for arm in ARMS[among])
