"""The page of `mottle web`, used with mouse, fingers and keys, at a desktop's size and a phone's."""

import base64
import io
import json
import shutil

import numpy as np
import pytest
from browsers import DESKTOP, PHONE, serving
from galleries import NAME, open_picture, opened, shows, web
from made_files import structure_chunks, textured_chunks
from pictures import photo, psnr
from PIL import Image
from test_conformance import FOLDER

import mottle
from mottle.bitstream import container
from mottle.chunks import as_avif
from mottle.web import page

WIDE, WIDTHS = (1500, 700), (300, 900)
OTHERS = 36  # enough to scroll
ORDER = [NAME, "coded", "plain", *(f"Roll {number}" for number in range(1, OTHERS + 1)), "wide"]
DROP = """
const dataTransfer = new DataTransfer();
dataTransfer.items.add(new File([Uint8Array.from(atob(args[0]), (each) => each.charCodeAt())], args[1]));
document.body.dispatchEvent(Object.assign(new Event("drop", {bubbles: true}), {dataTransfer}));
"""
IN_SIGHT = """
const {top, bottom, left, right} = $(args[0]).getBoundingClientRect();
const inside = top >= 0 && left >= 0 && bottom <= innerHeight && right <= innerWidth;
return inside && $(args[0]).contains(document.elementFromPoint((left + right) / 2, (top + bottom) / 2));
"""
on_both_screens = pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Made without the encoder, so that it is quick and its texture is plain to see."""
    folder = tmp_path_factory.mktemp("gallery")

    def copy(path, pixels, textured=True):
        chunks = textured_chunks(pixels, 1, strength=160) if textured else structure_chunks(pixels)
        data = as_avif(chunks) if path.endswith(".avif") else container.pack(chunks)
        (folder / path).write_bytes(data)
        return page.Copy(path, *pixels.shape[1::-1], len(data))

    small, wide = photo("chelsea")[100:180, 100:220], Image.fromarray(photo("coffee")[:280])
    sizes = [(width, width * WIDE[1] // WIDE[0]) for width in (*WIDTHS, WIDE[0])]
    plain = copy("plain.avif", small[::-1], textured=False)
    exhibits = [
        page.Exhibit(
            "wide", tuple(copy(f"wide-{size[0]}.avif", np.asarray(wide.resize(size))) for size in sizes), True
        ),
        page.Exhibit(NAME, (copy(f"{NAME}.avif", small),), True),
        page.Exhibit("coded", (copy("coded.mottle", small[:, ::-1]),), True),
        page.Exhibit("plain", (plain,), False),
        *(page.Exhibit(f"Roll {number}", (plain,), False) for number in range(OTHERS, 0, -1)),
    ]
    for name, data in {"index.html": page.gallery(exhibits, NAME), **page.assets()}.items():
        (folder / name).write_bytes(data)
    return folder


@pytest.fixture
def visit(browser, folder):
    """Opens the gallery, and gives the list of the files that were sent."""
    with serving(folder.parent) as (url, sent):

        def visit(screen=DESKTOP, link=""):
            browser.resize(*screen)
            browser.visit(f"{url}{folder.name}/{link}")
            return sent

        yield visit


def swipe(browser, across, down=0):
    browser.run("await painted()")  # fingers reach only what is on the screen
    left, top, width, height = browser.box("#stage")
    x, y = left + width / 2 - across / 2, top + height / 2 - down / 2
    browser.drag([(x + across * share, y + down * share) for share in (0, 0.5, 1)])


def drop(browser, data, name):
    browser.run(DROP, base64.b64encode(data).decode(), name)


def told(browser, words):
    browser.until("$('#messages').textContent.includes(args[0])", words)
    assert browser.run(IN_SIGHT, "#messages div:last-child")
    return browser.run("return $('#messages div:last-child').textContent")


@on_both_screens
def test_the_grid_is_in_natural_order_and_its_rows_are_level(browser, visit, screen):
    visit(screen)
    assert browser.run("return [document.title, $('h1').textContent]") == [NAME, NAME]
    assert browser.run("return $$('.grid img').map((image) => image.alt)") == ORDER
    boxes = np.array(
        browser.run(
            "return $$('.grid a').map((a) => a.getBoundingClientRect()).map((box) => [box.top, box.right, box.height])"
        )
    )
    rows = [boxes[boxes[:, 0] == top] for top in np.unique(boxes[:, 0])]
    assert min(map(len, rows[:-2])) >= 2
    assert all(np.ptp(row[:, 2]) < 1 for row in rows)
    assert np.ptp([row[-1, 1] for row in rows[:-1]]) < 1
    assert browser.run("return document.documentElement.scrollWidth <= innerWidth")


@on_both_screens
def test_a_picture_opens_fitted_and_zooms_about_the_chosen_spot(browser, visit, folder, screen):
    sent = visit(screen)
    open_picture(browser, "wide")
    (left, top, width, height), stage = browser.box("#frame"), browser.box("#stage")
    assert (left, width) == pytest.approx((stage[0], stage[2]), abs=1)
    assert (top + height / 2, height) == pytest.approx((stage[1] + stage[3] / 2, width * WIDE[1] / WIDE[0]), abs=1)
    assert all(browser.run(IN_SIGHT, part) for part in ("#close", "#zoom", "#previous", "#next", "#structure", "#name"))
    assert not any(name.endswith("wide-1500.avif") for name in sent)

    spot = left + 0.7 * width, top + height / 2
    browser.drag([spot])
    browser.until("$('#viewer.zoomed')?.dataset.state === 'shown'")
    left, _, width, _ = browser.box("#frame")
    assert left + 0.7 * width == pytest.approx(spot[0], abs=4)
    data = (folder / "wide-1500.avif").read_bytes()
    assert shows(browser, mottle.decode(data), unlike=mottle.decode(data, texture=0))

    swipe(browser, 80)  # pans, and goes to no other picture
    browser.until("Math.abs($('#frame').getBoundingClientRect().left - args[0]) <= 1", left + 80)
    browser.press(*["Right"] * 8)
    assert browser.box("#frame")[0] + width == pytest.approx(stage[0] + stage[2], abs=1)  # it stops at its edge
    browser.click("#zoom")
    browser.until("$('#frame').offsetWidth === $('#stage').offsetWidth && $('#name').textContent === 'wide'")


@pytest.fixture(scope="session")
def real_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    Image.fromarray(photo("astronaut")[:160, :320]).save(folder / "face.png")
    assert web(folder / "face.png", "-o", folder / "site", "-q30", "--texture=3", "--widths=100") == 0
    return folder / "site"


def test_what_the_command_writes_is_drawn_as_python_draws_it(browser, real_site):
    with serving(real_site) as (url, _):
        browser.visit(url + json.loads((real_site / "pictures.json").read_bytes())["pictures"][0]["link"])
        opened(browser, "face")
        path = real_site / "pictures" / "face.avif"
        assert shows(browser, mottle.decode(path), unlike=mottle.decode(path, texture=0))


def test_two_fingers_zoom(browser, visit):
    visit(PHONE, "#picture=wide")
    if not browser.touch:
        pytest.skip("this browser's driver has no fingers")
    opened(browser, "wide")
    browser.drag([(160, 330), (140, 330), (125, 330)], [(230, 330), (250, 330), (265, 330)])
    browser.until("Math.abs($('#frame').offsetWidth - 2 * $('#stage').offsetWidth) <= 2")


@on_both_screens
def test_swipes_and_buttons_lead_on_and_back_closes(browser, visit, screen):
    visit(screen)
    open_picture(browser, "Roll 30")
    position = browser.run("return scrollY")
    assert position > 500
    swipe(browser, -120)
    opened(browser, "Roll 31")
    swipe(browser, 20, 120)
    swipe(browser, 120)
    opened(browser, "Roll 30")
    browser.click("#previous")
    opened(browser, "Roll 29")
    browser.click("#next")
    opened(browser, "Roll 30")
    assert browser.run("return [location.hash, $('#place').textContent]") == ["#picture=Roll%2030", "33 of 40"]
    browser.run("history.back(); await until(() => !$('#viewer').open); await painted()")
    assert browser.run("return [location.hash, scrollY]") == ["", pytest.approx(position, abs=1)]
    browser.run("history.forward()")
    opened(browser, "Roll 30")
    browser.click("#close")
    browser.until("!$('#viewer').open && !location.hash")


def test_the_keyboard_alone_will_do(browser, visit):
    visit()
    browser.run("$('.grid a').focus()")
    browser.press("Tab", "Enter")
    opened(browser, "coded")
    for key, name in ("Right", "plain"), ("Home", NAME), ("Left", NAME), ("PageDown", "coded"), ("End", "wide"):
        browser.press(key)
        opened(browser, name)
    browser.press("z", "s")
    browser.until("$('#zoom').ariaPressed === 'true' && $('#structure').ariaPressed === 'true'")
    browser.press("Tab")
    assert browser.run("return document.activeElement.ariaLabel") == "Previous picture"
    assert browser.run("return $$('button').every((button) => button.ariaLabel || button.textContent)")
    browser.press("Escape")
    browser.until("!$('#viewer').open && !location.hash && document.activeElement.id === 'picture=wide'")
    browser.run("await painted()")
    assert browser.run(IN_SIGHT, "a:focus")


def test_each_picture_has_a_link_of_its_own(browser, visit):
    visit()
    link = browser.run("return $('.grid a').hash")
    browser.visit("about:blank")
    visit(link=link)
    opened(browser, NAME)
    browser.click("#close")
    browser.until("!$('#viewer').open && !location.hash && $('.grid')")
    browser.run("location.hash = 'picture=Roll 2'")
    opened(browser, "Roll 2")


@pytest.mark.parametrize("file", [f"{NAME}.avif", "coded.mottle"], ids=["avif", "mottle"])
def test_structure_and_full_picture_switch_in_place(browser, visit, folder, file):
    visit()
    full, structure = mottle.decode(folder / file), mottle.decode(folder / file, texture=0)
    open_picture(browser, file.rpartition(".")[0])
    where = "return JSON.stringify([scrollY, $('#frame').getBoundingClientRect()])"
    before = browser.run(where)
    assert shows(browser, full, unlike=structure)
    browser.click("#structure")
    assert shows(browser, structure, unlike=full)
    assert browser.run(where) == before
    browser.click("#full")
    assert shows(browser, full, unlike=structure)


def test_only_a_picture_with_redrawn_texture_says_so(browser, visit):
    visit(link="#picture=coded")
    opened(browser, "coded")
    assert "redrawn" in browser.run("return $('#about').innerText")
    browser.press("Right")
    opened(browser, "plain")
    assert browser.run("return $('#about').innerText.trim()").startswith("120 \N{MULTIPLICATION SIGN} 80")
    assert not any(word in browser.run("return $('#about').innerText") for word in ("redrawn", "Structure"))


@pytest.mark.parametrize("missing", ["mottle-texture-1.bin", "mottle.js"])
def test_a_texture_that_cannot_be_drawn_is_not_passed_off(browser, folder, tmp_path, missing):
    (shutil.copytree(folder, tmp_path / "site") / missing).unlink()
    (tmp_path / "site" / "plain.avif").unlink()
    with serving(tmp_path / "site") as (url, _):
        browser.visit(url)
        assert "Reload" in told(browser, "The texture could not be drawn")
        open_picture(browser, NAME, "soft")
        assert "structure alone" in browser.run("return $('#status').innerText")
        assert browser.run("return $('#layers [aria-pressed=true]').textContent") == "Structure"
        for name in "coded", "plain":
            browser.press("Right")
            opened(browser, name, "missing")


def test_pictures_show_without_the_script_and_without_a_server(browser, folder):
    loaded = "$('.grid img').naturalWidth === 120"
    with serving(folder, [("Content-Security-Policy", "script-src 'none'")]) as (url, _):
        browser.visit(url)
        browser.until(loaded)
        assert browser.run("return $('.grid li:last-child a').href") == url + "wide-1500.avif"
    browser.visit((folder / "index.html").as_uri())
    browser.until(loaded)
    browser.click(".grid a")
    browser.until("['soft', 'shown'].includes($('#viewer[open]')?.dataset.state)")  # some browsers run no module here


def test_a_picture_is_saved_with_its_texture(browser, visit, folder):
    visit(link="#picture=coded")
    opened(browser, "coded")
    browser.run("HTMLAnchorElement.prototype.click = function () { window.saved = this }")
    browser.click("#save")
    name, png = browser.run(
        "await until(() => window.saved); return [saved.download, await base64(await bytesAt(saved.href))]"
    )
    assert name == "coded.png"
    assert psnr(np.asarray(Image.open(io.BytesIO(base64.b64decode(png)))), mottle.decode(folder / "coded.mottle")) > 46


def test_dropped_files_are_shown_and_go_nowhere(browser, visit, folder):
    sent, path, plain = visit(), FOLDER / "texture-strong.mottle", io.BytesIO()
    drop(browser, path.read_bytes(), f"{NAME}.mottle")
    opened(browser, f"{NAME}.mottle")
    assert shows(browser, mottle.decode(path), unlike=mottle.decode(path, texture=0))
    browser.click("#structure")
    assert shows(browser, mottle.decode(path, texture=0), unlike=mottle.decode(path))

    Image.fromarray(photo("chelsea")[:40, :60]).save(plain, "AVIF")
    for name, data in ("other.avif", plain.getvalue()), ("smooth.avif", (folder / "plain.avif").read_bytes()):
        drop(browser, data, name)
        opened(browser, name)
        assert "redrawn" not in browser.run("return $('#about').innerText")
    assert all("?" not in name and "texture-strong" not in name for name in sent)


@on_both_screens
def test_a_file_that_cannot_be_shown_gets_advice_in_plain_sight(browser, visit, folder, screen):
    visit(screen)
    damaged = bytearray((folder / "wide-300.avif").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    drop(browser, damaged, NAME)
    assert "Copy or download it again" in told(browser, f"{NAME} cannot be shown: ")
    open_picture(browser, "plain")
    drop(browser, b"words", "notes.txt")
    assert "mottle view" in told(browser, "notes.txt cannot be shown")
    browser.click("#messages div:last-child button")
    browser.until("!$('#messages').textContent.includes('notes.txt')")


def test_dragging_a_thumbnail_does_nothing(browser, visit, folder):
    visit()
    browser.run("scrollTo(0, 600); $$('.grid img')[12].dispatchEvent(new Event('dragstart', {bubbles: true}))")
    drop(browser, (folder / "plain.avif").read_bytes(), "dragged.avif")  # as Chromium offers it
    assert browser.run("return [scrollY, $('#messages').textContent]") == [600, ""]
    browser.run("document.dispatchEvent(new Event('dragend'))")
    drop(browser, (folder / "plain.avif").read_bytes(), "dropped.avif")
    opened(browser, "dropped.avif")
    assert browser.run("return $$('#dropped li').length") == 1
