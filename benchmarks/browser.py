"""Time the app in Chromium, then let five users run at once and watch the server's memory.

Run it on Linux, with the test requirements installed: python -m benchmarks.browser
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from benchmarks.export import write_study
from benchmarks.speed import print_row
from cdite_core.analysis import Analysis, Query
from cdite_core.data import Roles, build_study, read_table, to_csv
from tests.browser.driver import App, launch_chromium, serve

PAGES = ("New individuals", "Compare", "Diagnostics", "Groups")
CARD, FOREST = ["This person was", "densities"], ["^It does more|^The effect d", "forest"]
LEVEL = ["^Effect, .* interval", "densities"]  # the ends may not move, but the level always does
EVERYONE = ["^Of .* intervals at", "observed-everyone"]
VERDICT = "CD's sets (in this file )?are"
USERS, REPEATS, EXPIRY = 5, 7, 10

# From the input event to the frame in which a sentence and its figure have both changed.
_STOPWATCH = """([words, figure]) => {
    const state = () => [
        [...document.querySelectorAll('p')].find(p => p.textContent.match(words)),
        document.querySelector(`[class*=st-key-${figure}] .scatterlayer`),
    ].map(element => element?.innerHTML);
    const before = state();
    let start;
    for (const kind of ['keydown', 'pointerdown'])
        addEventListener(kind, () => start ??= performance.now(), {capture: true, once: true});
    window.answered = new Promise((resolve, reject) => {
        setTimeout(() => reject(new Error('The words or the figure did not change.')), 60000);
        const look = () => state().every((now, at) => now && now !== before[at])
            ? resolve((performance.now() - start) / 1000) : requestAnimationFrame(look);
        look();
    });
}"""
_SAYS = "words => [...document.querySelectorAll('p')].some(p => p.textContent.match(words))"


def prepare(user: Any, path: Path) -> None:
    user.open()
    user.upload("Upload a file", path)
    user.select("Treatment", "t")
    user.select("Outcome", "y")


def answer_time(user: Any, act: Callable[[int], None], watched: list[str] = CARD) -> float:
    times = []
    for turn in range(REPEATS):
        user.page.evaluate(_STOPWATCH, watched)
        act(turn)
        times.append(user.page.evaluate("window.answered"))
        user.settle()
    return statistics.median(times)


def time_pages(user: Any, path: Path) -> list[float]:
    prepare(user, path)
    user.run()
    slider = user.widget("stSlider", "α").get_by_role("slider")
    # On the first card, which is a typical person's: a noisy person's figure need not move with α.
    times = [answer_time(user, lambda turn: slider.press("ArrowRight"), LEVEL)]
    times.append(answer_time(user, lambda turn: slider.press("ArrowLeft"), EVERYONE))
    dots = max(
        (t for t in user.traces("observed-everyone") if "(" in t["name"]), key=lambda t: len(t["x"])
    )

    def click_dot(turn: int) -> None:
        at = (turn + 1) * len(dots["x"]) // (REPEATS + 2)
        user.click_point("observed-everyone", dots["x"][at], dots["y"][at])

    times += [answer_time(user, act) for act in (click_dot, user.click_table_row)]
    for title in PAGES:
        start = time.perf_counter()
        if title == "Compare":
            user.page.get_by_test_id("stSidebarNav").get_by_text(title).click()
            user.page.wait_for_function(_SAYS, arg=VERDICT, polling=50)
            times.append(time.perf_counter() - start)
            user.settle()
        else:
            user.go(title)
        times.append(time.perf_counter() - start)
    box = user.widget("stSelectbox", "Group people by").get_by_role("combobox")

    def regroup(turn: int) -> None:
        box.click()
        user.page.get_by_role("option").nth(turn + 1).click()

    return [*times, answer_time(user, regroup, FOREST)]


def megabytes(pid: int) -> str:
    status = Path(f"/proc/{pid}/status").read_text()
    return f"{int(status.partition('VmRSS:')[2].split()[0]) / 1000:,.0f} MB"


def crowd(browser: Any, server: Any, paths: list[Path]) -> str:
    users = [App(browser, server.url) for _ in paths]
    for user, path in zip(users, paths, strict=True):
        prepare(user, path)
    start = time.perf_counter()
    for user in users:
        user.page.get_by_role("button", name="Run the analysis").dispatch_event("click")
    for user in users:
        user.figure("densities")
    seconds, used, correct = time.perf_counter() - start, megabytes(server.pid), 0
    for user, path in zip(users, paths, strict=True):
        alone = Analysis.fit(build_study(read_table(path.read_bytes(), path.name), Roles("t", "y")))
        correct += user.download("Download all rows") == to_csv(alone.rows(Query()))
        user.close()
    time.sleep(EXPIRY + 3)
    return (
        f"{correct} of {len(users)} got the result of a run on its own, in {seconds:.0f} s. "
        f"The server held {used}, and {megabytes(server.pid)} after they left."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--crowd-rows", type=int, default=100_000, help="0 skips the five users")
    args = parser.parse_args()
    os.environ["CDITE_KEEP_HOURS"] = "0"  # to see the memory come back
    command = [
        sys.executable,
        "-m",
        "cdite_app",
        "app",
        f"--server.disconnectedSessionTTL={EXPIRY}",
    ]
    with (
        tempfile.TemporaryDirectory() as name,
        serve(name, command) as server,
        sync_playwright() as playwright,
    ):
        folder, browser = Path(name), launch_chromium(playwright)
        titles = ["α: the person", "α: everyone", "Pick in plot", "Pick in table", *PAGES]
        titles.insert(titles.index("Compare"), "Compare's first sentence")
        times = []
        for rows in args.rows:
            user = App(browser, server.url)
            times.append(time_pages(user, write_study(folder, rows, 0)))
            user.close()
        print_row("", *(f"{rows:,} rows" for rows in args.rows))
        print_row(*["---"] * (len(args.rows) + 1))
        for title, *seconds in zip([*titles, "A new group"], *times, strict=False):
            print_row(title, *(f"{each:.2f}" for each in seconds))
        if args.crowd_rows:
            paths = [write_study(folder, args.crowd_rows, seed) for seed in range(USERS)]
            time.sleep(EXPIRY + 3)
            print(f"\nWith nobody on it, the server holds {megabytes(server.pid)}.")
            for turn in ("First", "Second"):
                print(f"{turn} group of users: {crowd(browser, server, paths)}", flush=True)


if __name__ == "__main__":
    main()
