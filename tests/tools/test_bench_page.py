"""The HTML report, in headless Chromium. The page is moved away from its run first, so it must stand alone."""

import io
import os
import shutil

import numpy as np
import pytest
from pictures import photo
from PIL import Image

from mottle.tools import bench

webdriver = pytest.importorskip("selenium.webdriver")
CHROMIUM, DRIVER = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs chromium and chromedriver on PATH")

NAME = "<img src=x onerror=document.title=1>$a&amp;.png"
SIDE = 96
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --force-color-profile=srgb --window-size=1200,1600"
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    Image.fromarray(photo("chelsea")[60:188, 110:238]).save(folder / NAME)
    bench.run(folder / NAME, folder, codecs=["jpeg", "webp"], metrics=["psnr", "stsim"], crop=SIDE, crop_quality=5)
    return folder


@pytest.fixture(scope="module")
def browser(run, tmp_path_factory):
    page = (run / "report.html").rename(tmp_path_factory.mktemp("alone") / "report.html")
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        driver.get(page.as_uri())
        yield driver


def find(browser, selector):
    return browser.find_element("css selector", selector)


def test_everything_loads_and_names_stay_text(browser):
    widths = browser.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert widths[:3] == [SIDE] * 3
    assert widths[3] > 500  # the plot
    assert len(widths) == 4
    assert find(browser, "section[id] h2").text == NAME
    assert browser.get_log("browser") == []


def test_the_slider_uncovers_the_chosen_crops_pixel_for_pixel(browser, run):
    def shows(codec, columns):
        box = browser.execute_script(
            "arguments[0].scrollIntoView(); return arguments[0].getBoundingClientRect()", find(browser, ".stage")
        )
        top, left = int(box["top"] + 0.5), int(box["left"] + 0.5)
        screen = np.asarray(Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB"))
        crop = screen[top : top + 2 * SIDE : 2, left : left + 2 * SIDE : 2]  # it opens at 200%
        (path,) = run.glob(f"crops/*.{codec}.png")
        return np.array_equal(crop[:, columns], np.asarray(Image.open(path))[:, columns])

    left, right = slice(16, 40), slice(56, 80)
    assert shows("jpeg", left)
    assert shows("webp", right)
    slider = find(browser, "input[type=range]")
    slider.send_keys(webdriver.Keys.END)
    assert shows("jpeg", right)
    webdriver.ActionChains(browser).click_and_hold(slider).move_by_offset(8 - SIDE, 0).release().perform()
    assert shows("webp", left)
    find(browser, "select.right option").click()
    assert shows("original", left)
