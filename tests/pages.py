"""A page as a parser and a browser see it."""

import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def in_chromium(page_path, tmp_path):
    """The page as shown with no file beside it, and how many pixels at its top have a good verdict's green."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not on the PATH")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    flags += "--disable-component-update --disable-sync --window-size=1000,800"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    alone = shutil.copy(page_path, tmp_path / "sent.html")
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", alone.as_uri()]
    shot = tmp_path / "shot.png"
    ran = subprocess.run([*command, "--dump-dom", f"--screenshot={shot}"], capture_output=True, timeout=120)
    is_green = np.all(np.round(imread(shot)[:300, :, :3] * 255) == [0xE7, 0xF5, 0xEE], axis=2)
    return Page(ran.stdout.decode()), is_green.sum()
