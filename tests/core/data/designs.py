"""Files of each design, with known effects."""

import numpy as np
import pandas as pd

ROWS = 800


def people(seed=0, rows=ROWS):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"age": rng.integers(35, 85, rows), "x": rng.normal(size=rows).round(3)})
    frame["t"] = rng.integers(2, size=rows)
    return rng, frame.assign(y=frame.x + frame.t + rng.normal(size=rows))


def survivors(seed=0, rows=ROWS):
    """The treatment does nothing. `life` and `end` are for making other files."""
    rng, frame = people(seed, rows)
    life = np.ceil(rng.exponential(700 * np.exp(0.3 * frame.x.to_numpy())))
    end = rng.integers(700, 1600, rows)
    return rng, frame.assign(y=np.minimum(life, end), died=1 * (life <= end)), life, end


def waiting_list(seed=0, rows=ROWS):
    rng, frame, *_ = survivors(seed, rows)
    wait = np.where(rng.random(rows) < 0.7, rng.integers(400, size=rows), np.nan)
    return frame.assign(t=1 * (wait < frame.y), q=np.where(wait < frame.y, wait, np.nan))


def shorter_follow_up(seed=0):
    rng, frame, life, _ = survivors(seed)
    end = rng.integers(100, np.where(frame.t, 600, 1800))
    return frame.drop(columns="died").assign(months=np.minimum(life, end), y=1 * (life <= end))


def blank_for_the_living(seed=0):
    frame = survivors(seed)[1]
    return frame.assign(y=frame.y.where(frame.died == 1), q=frame.y.where(frame.died == 0))


def visitors(seed=0, rows=ROWS, later_chance=0.5):
    """A sale begins on the 15th day. The treatment does nothing."""
    rng, frame = people(seed, rows)
    day = rng.integers(28, size=rows)
    t = rng.random(rows) < np.where(day < 14, 0.5, later_chance)
    date = pd.Timestamp("2024-11-04") + pd.to_timedelta(day, "D")
    return frame.assign(q=date, t=1 * t, y=frame.y - frame.t + 2 * (day >= 14))


def cut_off(seed=0):
    rng, frame = people(seed)
    score = rng.normal(50, 15, ROWS).round(1)
    return frame.assign(q=score, t=1 * (score < 40), y=frame.y + 0.3 * score)


def offer(seed=0):
    """The keen take it up, and fare better anyway. The offer adds a half."""
    rng, frame = people(seed)
    keen = rng.normal(size=ROWS)
    took = frame.t * (keen > 0)
    return frame.assign(q=frame.t, t=took, y=frame.y - frame.t + took + 3 * keen)


def shops(seed=0, staggered=False):
    rng, frame = people(seed, 150)
    first = rng.integers(2, 9, 150).repeat(5)
    frame = frame.loc[frame.index.repeat(5)].assign(month=np.tile(np.arange(1, 6), 150))
    frame = frame.assign(outlet=frame.index + 1, y=frame.y + rng.normal(size=750))
    return frame.assign(t=1 * (frame.month >= first)) if staggered else frame


def start_stop(seed=0):
    frame = waiting_list(seed).assign(id=np.arange(ROWS) + 1)
    before = frame[frame.q > 0].assign(t=0, died=0, y=lambda f: f.q, begin=0)
    rows = pd.concat([before, frame.assign(begin=frame.q.fillna(0))])
    return rows.drop(columns="q").sort_values(["id", "y"])


def two_samples(seed=0):
    rng, frame = people(seed)
    q, r = rng.integers(2, size=(2, ROWS))
    return frame.assign(q=q, r=r, t=q * r)


def adopters(seed=0, people=200, starts=(2, 4), drift=0.0):
    """Six years. Strong firms adopt, which adds about 1; `began` is 0 for the others."""
    rng = np.random.default_rng(seed)
    strength, size = rng.normal(size=(2, people))
    first = np.where(strength + rng.normal(size=people) > 0, rng.choice(starts, people), 9)
    firm, year = np.repeat(np.arange(people), 6), np.tile(np.arange(6), people)
    on, effect = 1 * (year >= first[firm]), rng.normal(1, 0.5, people)[firm]
    course = (0.5 + 0.3 * size + drift * (first < 9))[firm] * year
    level = 3 * strength[firm] + course + on * effect + rng.normal(size=len(firm))
    frame = pd.DataFrame({"firm": firm + 1, "year": 2010 + year, "size": size[firm].round(2)})
    began = np.where(first < 9, 2010 + first, 0)[firm]
    return frame.assign(began=began, t=on, y=level.round(3), true_effect=on * effect)
