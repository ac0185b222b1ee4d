import io
import zipfile

import pandas as pd
import pytest
from scipy.integrate import trapezoid

from tests.browser.driver import new_user


def analyse(app, path, treatment="arm", outcome="weight_change", id_column="patient"):
    app.open()
    app.upload("Upload a file", path)
    app.select("Treatment", treatment)
    app.select("Outcome", outcome)
    app.select("Id", id_column)
    app.run()


def downloaded(app):
    return pd.read_csv(io.BytesIO(app.download("Download all rows")))


def named(traces, name):
    return next(trace for trace in traces if trace["name"].startswith(name))


@pytest.fixture(scope="module")
def analyst(browser, server, _trial, tmp_path_factory):
    """One user, who has run the trial."""
    path = tmp_path_factory.mktemp("analyst") / "trial.csv"
    _trial.to_csv(path, index=False)
    with new_user(browser, server) as user:
        analyse(user, path)
        yield user


def test_from_upload_to_download(analyst):
    app = analyst
    app.go("Individuals")
    app.shows("Of 400 intervals")
    wide = downloaded(app)

    app.click_table_row(2)
    app.shows("Person in row 3 (patient P0002)")
    app.settle()
    top = named(app.traces("observed-everyone"), "Above zero")
    y, x = max(zip(top["y"], top["x"], strict=True))
    app.click_point("observed-everyone", x, y)
    best = wide["estimate"].idxmax()
    app.shows(f"Person in row {best + 1} ")
    app.settle()
    before = app.traces("densities")
    for name in ("Under control", "Under treatment"):
        curve = named(before, name)
        assert trapezoid(curve["y"], curve["x"]) == pytest.approx(1, abs=0.02)

    app.slide("α", 10)
    app.shows("80% interval")
    after = app.traces("densities")
    assert named(after, "Threshold")["y"][0] > named(before, "Threshold")["y"][0]
    narrow = downloaded(app)
    assert (narrow["upper"] - narrow["lower"]).mean() < (wide["upper"] - wide["lower"]).mean()
    start, end = named(after, "Conformal set")["x"][:2]
    assert end - start == pytest.approx(narrow["upper"][best] - narrow["lower"][best], rel=1e-3)
    assert len(narrow) == 400 and narrow["note"][4].startswith("drop-out")

    app.go("Data")
    app.shows("trial.csv")
    app.go("Individuals")
    app.shows(f"Person in row {best + 1} ")
    assert "80% interval" in app.text() and "last run" not in app.text()


def test_new_individuals(analyst, tmp_path):
    app = analyst
    app.go("New individuals")
    estimates = {}
    for site in ("north", "south", "east"):
        app.select("site", site)
        estimates[site] = named(app.traces("new-effect"), "Naive")["x"][1]
    assert estimates == pytest.approx({"north": 6, "south": 0, "east": 0}, abs=1.5)
    app.shows("Chance of a higher outcome")

    app.page.get_by_text("Upload a file", exact=True).click()
    new = tmp_path / "new.csv"
    new.write_text("age\n50\n")
    app.upload("A file of people", new)
    app.shows('lacks "site"')
    new = tmp_path / "mended.csv"
    new.write_text("site,age\nnorth,50\nmars,40\nsouth,60\n")
    app.upload("A file of people", new)
    app.select("Method", "Copula (rests on an assumption)")
    app.shows("Unlike anyone in the study: 1 row")
    rows = downloaded(app)
    assert rows["p_benefit"][0] > 0.95 and "site" in rows["note"][1]
    assert rows["guaranteed_lower"][0] < rows["lower"][0]


def test_users_text_stays_text_in_pages_and_the_offline_report(app, trial, tmp_path):
    outcome = "<b>y</b> ![i](i.png) $x$ :smile: **s**"
    covariate = "</script><img src=i.png> [l](l) :red[r]"
    trial["patient"] = "=1+<i>" + trial["patient"]
    trial["site"] = "<a href='l'>" + trial["site"] + "</a>"
    trial.rename(columns={"weight_change": outcome, "site": covariate}).to_csv(
        tmp_path / "odd.csv", index=False
    )
    markup = "img[src$='i.png'], a[href='l'], .katex, svg.main-svg a, text tspan[style*=bold]"
    analyse(app, tmp_path / "odd.csv", outcome=outcome)
    assert app.figure("densities").locator(".xtitle").text_content() == outcome
    assert downloaded(app)["patient"][0] == "'=1+<i>P0000"
    for title in ("Individuals", "Data", "New individuals", "Diagnostics", "Export"):
        app.go(title)
        if title == "Data":  # its tables are canvases, with a copy for screen readers
            app.shows(covariate)
        else:
            assert outcome in app.text().replace("\u2060", "")
        assert app.page.locator(markup).count() == 0

    archive = zipfile.ZipFile(io.BytesIO(app.download("Download everything")))
    report = archive.extract("report.html", tmp_path)
    app.context.set_offline(True)
    app.page.goto(f"file://{report}")
    assert outcome in app.page.locator("h1").inner_text() and covariate in app.page.inner_text(
        "body"
    )
    figures = app.page.locator("figure")
    assert figures.count() == figures.filter(has=app.page.locator(".main-svg")).count() > 3
    assert app.page.locator(markup).count() == 0


def test_two_users_never_see_each_others_data(analyst, app):
    analyst.go("Individuals")
    app.open("individuals")
    app.shows("It needs an analysis")
    app.run_sample("IHDP")
    app.shows("Of 747 intervals")
    assert len(downloaded(app)) == 747 and len(downloaded(analyst)) == 400


def test_a_click_on_a_group_shows_its_people(analyst):
    app = analyst
    app.go("Groups")
    dots = named(app.traces("forest"), "Groups")
    app.click_point("forest", dots["x"][1], dots["y"][1])
    app.shows('Only one group is shown Where "site" is "north"')
    app.settle()
    assert len(downloaded(app)) == 400 and "Of 400 intervals" not in app.text()
    app.click("Show all groups")
    app.shows("Of 400 intervals")
