"""Studies that several files of tests share."""

import numpy as np
import pandas as pd
from scipy.special import expit

from cdite_core.data import Roles, build_study, read_table


def programme(flipped=False):
    """Only those in need join, and most people are not. `flipped` swaps the arms."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(2000, 2)), columns=["need", "age"])
    joined = (rng.random(2000) < expit(frame["need"] - 1.5) * (frame["need"] > 0.4)) != flipped
    effect = 1 + frame["need"] / 2
    pay = frame["need"] + joined * effect + rng.normal(size=2000)
    frame = frame.assign(joined=1 * joined, pay=pay, true_effect=effect)
    table = read_table(frame.to_csv(index=False).encode(), "programme.csv")
    return build_study(table, Roles("joined", "pay", settled=("need", "age")))
