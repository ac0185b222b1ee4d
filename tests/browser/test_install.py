"""The package as users get it: built, installed elsewhere, and run far from the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from cdite_app.menu import PAGES
from tests.browser.driver import ROOT, App, serve

SOURCES = (
    "app.py pyproject.toml README.md .gitignore .streamlit pages cdite_app cdite_core sample_data"
)


def install(requirement, target):
    flags = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, requirement], check=True)
    return target


def files_in(site):
    found = (path.relative_to(site) for path in site.glob("cdite_*/**/*") if path.is_file())
    return {path for path in found if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True)
    return install(next(folder.glob("*.whl")), folder / "site")


def test_the_installed_wheel_serves_every_page(site, browser, tmp_path):
    where = [sys.executable, "-c", "from cdite_app.site_files import SITE; print(SITE)"]
    found = subprocess.check_output(where, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert found.decode().strip() == str(site / "cdite_app" / "site")

    with serve(tmp_path, (sys.executable, site / "bin" / "cdite", "app"), site) as server:
        assert f"started on {server.url.removeprefix('http://')}" in server.log.read_text()
        app = App(browser, server.url)
        app.open("compare")  # a deep link on a cold server
        app.shows("It needs an analysis")
        app.page.get_by_role("link", name="Go to the Data page").click()
        app.click("IHDP")
        app.run()
        for title in PAGES.values():
            app.go(title)
            assert "It needs an analysis" not in app.text()
            assert app.page.get_by_test_id("stAlertContentError").count() == 0
        assert app.outside_requests == [] and "Traceback" not in server.log.read_text()
        app.close()


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_git_url_installs_the_same_files_and_analyzes(site, tmp_path, trial_file):
    repository = tmp_path / "repository"
    repository.mkdir()
    for name in SOURCES.split():
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, repository / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        subprocess.run([*git, *step], cwd=repository, check=True)
    cloned = install(f"git+{repository.as_uri()}", tmp_path / "site")
    assert files_in(cloned) == files_in(site)

    command = [sys.executable, cloned / "bin" / "cdite", "analyze", trial_file]
    command += ["--treatment", "arm", "--outcome", "weight_change", "--export", "all.zip"]
    out = subprocess.check_output(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(cloned)}
    )
    assert len(out.splitlines()) == 401 and (tmp_path / "all.zip").is_file()
