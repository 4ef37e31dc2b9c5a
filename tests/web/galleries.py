"""What the tests of the gallery share: its pictures, and ways to look at it."""

import numpy as np
from pictures import psnr

from mottle.cli.main import main

NAME = "<img src=x onerror=document.title=1> \"$title' #%41?&amp;, 2w"


def web(*arguments):
    return main(["web", *map(str, arguments), "--effort", "1"])


def opened(browser, name, state="shown"):
    browser.until("$('#viewer[open]')?.dataset.state === args[1] && $('#name').textContent === args[0]", name, state)


def open_picture(browser, name, state="shown"):
    link = browser.run("return $$('.grid img').find((image) => image.alt === args[0]).parentNode.id", name)
    browser.click(f'[id="{link}"]')
    opened(browser, name, state)


def shows(browser, pixels, unlike=None):
    """Whether the open picture has these pixels, one to each of the screen's, as far as the stage shows it."""
    density = browser.run("return devicePixelRatio")
    (left, top, width, height), stage = (
        np.rint(np.multiply(browser.box(each), density)).astype(int) for each in ("#frame", "#stage")
    )
    assert (height, width) == pixels.shape[:2]
    rows = np.arange(max(top, stage[1]), min(top + height, stage[1] + stage[3]))[:, None]
    columns = np.arange(max(left, stage[0]), min(left + width, stage[0] + stage[2]))

    def likeness(screen, picture):
        return psnr(screen[rows, columns], picture[rows - top, columns - left])

    return browser.comes_to_show(
        lambda screen: likeness(screen, pixels) > max(46, 0 if unlike is None else likeness(screen, unlike))
    )
