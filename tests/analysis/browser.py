"""Headless Chromium, kept off the network."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def running_browser():
    with sync_playwright() as playwright:
        is_root = os.geteuid() == 0  # Chromium's sandbox does not start as root
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS, chromium_sandbox=not is_root)


@contextmanager
def opened(browser, file, width=1280):
    """The page of a file. Afterwards it must have logged no error and asked for nothing else."""
    page, troubles = browser.new_page(viewport={"width": width, "height": 900}, offline=True), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on("request", lambda request: request.url == file.as_uri() or troubles.append(request.url))
    page.goto(file.as_uri())
    yield page
    page.close()
    assert troubles == []
