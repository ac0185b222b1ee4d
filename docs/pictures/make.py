"""Redraw the manual's pictures from the bundled samples: python -m docs.pictures.make

It drives the real app in Chromium, so it needs the test requirements.
"""

import tempfile
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from tests.browser.driver import App, launch_chromium, serve

WIDTH, TALL, SIDEBAR = 1440, 1900, 300  # pixels
# File -> the sample, the page, the words at which the picture starts, and its height.
PICTURES = {
    "individuals": ("NHEFS", "Individuals", None, 925),
    "trial": ("Laryngoscopes", "Individuals", "laryngoscope.csv", 850),
    "campaign": ("Campaign", "Whom to treat", "Give free delivery", 490),
    "records": ("NHEFS", "Tables", "Each arm, and the effect", 720),
    "survival": ("Breast cancer", "Individuals", "Person in row", 345),
    "before-and-after": ("Shops", "Individuals", "The arms, and the effect, over time", 470),
}


def picture(user: Any, sample: str, page: str, start: str | None, height: int) -> bytes:
    """With no `start`, it is the whole window."""
    user.run_sample(sample)
    user.go(page)
    user.page.mouse.move(0, 0)
    left, top = 0, 0
    if start:
        first = user.page.get_by_test_id("stMain").get_by_text(start).first
        left, top = SIDEBAR, first.bounding_box()["y"] - 14
    return user.page.screenshot(clip={"x": left, "y": top, "width": WIDTH - left, "height": height})


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, serve(folder) as server, sync_playwright() as run:
        browser = launch_chromium(run)
        for name, wanted in PICTURES.items():
            user = App(browser, server.url, WIDTH, TALL)
            Path(__file__).with_name(f"{name}.png").write_bytes(picture(user, *wanted))
            user.close()


if __name__ == "__main__":
    main()
