"""The HTML report of `mottle bench`. The page is moved away from its run first, so it must stand alone."""

from dataclasses import replace

import numpy as np
import pytest
from browsers import PHONE, serving
from pictures import photo
from PIL import Image

from mottle.tools import bench
from mottle.tools.bench import captions
from mottle.tools.bench.results import Point, ScoredPicture
from mottle.tools.metrics import METRICS

NAME = "<img src=x onerror=document.title=1>$a&amp;.png"
SIDE = 128


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    pytest.importorskip("matplotlib")
    folder = tmp_path_factory.mktemp("run")
    Image.fromarray(photo("chelsea")[60:188, 110:238]).save(folder / NAME)
    metrics = ["psnr", "ssim", "ms_ssim", "psnr4"]
    bench.run(folder / NAME, folder, codecs=["jpeg", "webp"], metrics=metrics, crop=SIDE, crop_quality=5)
    return folder


@pytest.fixture
def report(browser, run, tmp_path):
    (tmp_path / "index.html").write_bytes((run / "report.html").read_bytes())
    with serving(tmp_path) as (url, _):
        browser.visit(url)
    return browser


def test_it_opens_with_the_pictures_and_explains_the_rest(report):
    assert report.run("return $$('.stage img').map((image) => image.naturalWidth)") == [SIDE] * 3
    assert report.box(".stage")[1] < 400 < report.box("table")[1]
    assert report.run("return $('section[id] h3').textContent") == NAME
    text = report.run("return document.body.innerText")
    assert "Drag the divider" in text
    assert captions.MEANINGS["psnr"] in text
    assert "No plot of MS-SSIM. The picture is too small: this metric needs 176 pixels a side." in text
    assert report.run("return $$('.plots img').filter((image) => image.naturalWidth > 300).length") == 3


def test_the_slider_uncovers_the_chosen_crops_pixel_for_pixel(report, run):
    def shows(codec, columns):
        left, top = (int(side + 0.5) for side in report.box(".stage")[:2])
        (path,) = run.glob(f"crops/*.{codec}.png")
        crop = np.asarray(Image.open(path))[:, columns]
        at_200_percent = np.s_[top : top + 2 * SIDE : 2, left : left + 2 * SIDE : 2]
        return report.comes_to_show(lambda screen: np.array_equal(screen[at_200_percent][:, columns], crop))

    left, right = slice(24, 56), slice(72, 112)
    assert shows("jpeg", left)
    assert shows("webp", right)
    report.run("$('input').focus()")
    report.press("End")
    assert shows("jpeg", right)
    x, y, width, height = report.box(".stage")
    report.drag([(x + width / 2, y + height / 2), (x + 8, y + height / 2)])
    assert shows("webp", left)
    report.run(
        "$('select.right').selectedIndex = 0; $('select.right').dispatchEvent(new Event('change', {bubbles: true}))"
    )
    assert shows("original", left)


def test_a_phone_needs_no_scrolling_sideways_and_no_magnifier(report):
    report.resize(*PHONE)
    report.run("$('.zoom').value = 4; $('.zoom').dispatchEvent(new Event('change', {bubbles: true}))")
    too_wide = "$$('body *').filter((each) => each.getBoundingClientRect().right > document.body.offsetWidth + 32)"
    assert report.run(f"return {too_wide}.map((each) => each.tagName)") == []
    assert report.box(".stage")[3] == 4 * SIDE
    assert report.box(".plots img")[2] > 320


def test_every_metric_and_every_empty_plot_is_explained():
    assert captions.MEANINGS.keys() == METRICS.keys()
    scores = {"psnr": None, "texture_sstsim": None, "ssim": 0.9}
    picture = ScoredPicture("a", "b", "a", 64, 64, "", {"jpeg": [Point(50, 100, scores)]}, {})
    assert captions.why_empty(picture, "ssim") is None
    assert "perfect" in captions.why_empty(picture, "psnr")
    assert "no noise-like texture" in captions.why_empty(picture, "texture_sstsim")
    assert "No codec" in captions.why_empty(replace(picture, curves={}), "ssim")
