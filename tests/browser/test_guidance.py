import io

import numpy as np
import pandas as pd


def test_from_a_leaky_file_to_finite_intervals(app, trial, tmp_path):
    rng = np.random.default_rng(0)
    trial["kg_a"] = rng.normal(75, 12, len(trial)).round(1)
    trial["kg_b"] = trial["kg_a"] + trial["weight_change"]
    trial["pills"] = np.where(trial["arm"] == "drug", rng.integers(20, 60, len(trial)), 0)
    trial["smoker"] = rng.integers(0, 2, len(trial))
    trial.to_csv(tmp_path / "leaky.csv", index=False)
    app.open()
    app.upload("Upload a file", tmp_path / "leaky.csv")
    app.select("Outcome", "weight_change")
    app.shows("1 question to answer")

    table = app.page.get_by_test_id("stDataFrame").last
    for count in (5, 6):
        table.hover()
        app.settle()  # it ignores clicks while the page scrolls
        table.click(position={"x": 32, "y": 35 * 3.5}, delay=50)
        app.shows(f"{count} of 9 columns are covariates")

    app.settle()
    lines = app.page.get_by_test_id("stForm").get_by_test_id("stHorizontalBlock")
    for line in lines.filter(has_text="predicts the outcome").all():
        line.get_by_text("Measured before").click()
    app.click("Confirm these answers")
    app.shows('Leave out "kg_b", "pills"')
    app.run()
    rows = pd.read_csv(io.BytesIO(app.download("Download all rows"))).dropna(subset="lower")
    effect = 6 * (trial["site"][rows.index] == "north")
    assert len(rows) == 400 and np.isfinite(rows["upper"] - rows["lower"]).all()
    assert effect.between(rows["lower"], rows["upper"]).mean() > 0.85

    app.go("New individuals")
    app.select("smoker", "yes")
