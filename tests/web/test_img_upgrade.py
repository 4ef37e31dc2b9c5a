"""One script gives every <img> its texture, and harms no page."""

import shutil
from collections import Counter
from functools import cache

import numpy as np
import pytest
from browsers import serving
from made_files import textured_chunks
from pictures import grain, photo, psnr, to_bytes
from PIL import Image

import mottle
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.chunks import as_avif, chunks_of
from mottle.files.metadata import icc, transfer
from mottle.files.writing import picture_bytes
from mottle.metadata import Metadata
from mottle.picture import decode_picture

HEIGHT, WIDTH = 96, 128
HEAD = "<!doctype html><style>body {margin: 0} img {display: block}</style><script type=module src=mottle.js></script>"
DRAWN = "await until(() => args.every((id) => document.getElementById(id).dataset.mottle === 'drawn'))"


@cache
def coded(seed=0):
    """An .avif file. The first model's weights never change, and at this strength its texture is plain to see."""
    pixels = to_bytes(photo("coffee")[100 * seed :][:HEIGHT, :WIDTH] + grain((HEIGHT, WIDTH, 1), 8, seed=seed))
    return as_avif(textured_chunks(pixels, 1, strength=160))


def open_page(browser, site, body):
    site.add("page.html", (HEAD + body).encode())
    browser.visit(site.url + "page.html")


def has(screen, data, row=0, texture=1):
    return psnr(screen[row * HEIGHT :][:HEIGHT, :WIDTH], mottle.decode(data, texture=texture)) > 46


def shows(browser, data, texture=1):
    return browser.comes_to_show(lambda screen: has(screen, data, texture=texture))


def test_every_kind_of_element_gets_the_texture_and_an_avif_is_downloaded_once(browser, site):
    for name in "a.avif", "b,1.avif", "c.avif", "nameless":
        site.add(name, coded())
    site.add("d.mottle", container.pack(chunks_of(coded())))
    body = f"""<img id=a src=a.avif><img id=again src=a.avif><img id=b srcset="b,1.avif 1x, unused.avif 3x">
        <picture><source type=image/avif srcset=c.avif><img id=c src=unused.png></picture>
        <img id=d src=d.mottle width={WIDTH} height={HEIGHT}><img id=e src=nameless>"""
    open_page(browser, site, body)
    browser.run(DRAWN, "a", "again", "b", "c", "d", "e")
    assert browser.comes_to_show(lambda screen: all(has(screen, coded(), row) for row in range(6)))
    assert not has(browser.screen(), coded(), texture=0)
    sent = Counter(name for name in site.sent if not name.startswith(("mottle", "page", "favicon")))
    assert sent.pop("d.mottle") in (1, 2)  # a browser may break off what it cannot show, and then keeps no copy
    assert sent.keys() == {"a.avif", "b,1.avif", "c.avif", "nameless"}
    assert max(sent.values()) <= (1 if browser.has_cache else 2)


def test_nothing_moves(browser, site):
    site.add("a.avif", coded())
    body = """<img id=a src=a.avif><img id=b srcset="a.avif 2x"><img id=c srcset="a.avif 128w" sizes=50px>
        <img id=d src=a.avif style="width: 30%"><p>After"""
    site.add("page.html", f"<!doctype html>{body}".encode())
    browser.visit(site.url + "page.html")
    script = f"""
        const layout = () => JSON.stringify([...document.body.children].map((each) => each.getBoundingClientRect()));
        const seen = new Set([layout()]), look = () => {{ seen.add(layout()); requestAnimationFrame(look) }};
        look();
        await import("/mottle.js");
        {DRAWN};
        return seen.add(layout()).size"""
    assert browser.run(script, *"abcd") == 1


def test_a_picture_waits_until_it_is_near(browser, site):
    site.add("a.avif", coded()), site.add("b.avif", coded(1))
    open_page(browser, site, "<div style='height: 4000px'><img id=a src=a.avif></div><img id=b src=b.avif>")
    browser.run(DRAWN, "a")
    browser.run(f"$('#a').after(Object.assign(new Image(), {{id: 'later', src: 'a.avif'}})); {DRAWN}", "later")
    assert browser.run("return $('#b').src").endswith("b.avif")
    browser.run(f"$('#b').scrollIntoView(); {DRAWN}", "b")


def test_elements_may_come_change_go_and_come_back(browser, site):
    site.add("a.avif", coded()), site.add("b.avif", coded(1))
    open_page(browser, site, "<body>")
    browser.run(f"document.body.innerHTML = '<div><img id=a src=a.avif></div>'; {DRAWN}", "a")
    assert shows(browser, coded())
    browser.run("$('#a').src = 'b.avif'; await until(() => $('#a').src.startsWith('blob:'))")
    assert shows(browser, coded(1))
    browser.run("$('#a').dataset.mottleTexture = 0; await until(() => $('#a').src.endsWith('b.avif'))")
    assert shows(browser, coded(1), texture=0)
    browser.run("""
        const image = $("#a");
        delete image.dataset.mottleTexture;
        await until(() => image.src.startsWith("blob:"));
        const first = image.src;
        image.remove();
        await until(() => fetch(first).then(() => false, () => true));  // its memory is freed
        document.body.append(image);
        await until(() => image.src !== first && image.src.startsWith("blob:"))""")
    assert shows(browser, coded(1))


@pytest.mark.parametrize("kind", ["avif", "mottle"])
def test_pictures_far_from_the_viewport_are_freed_and_drawn_again_on_return(browser, site, kind):
    site.add(f"a.{kind}", coded() if kind == "avif" else container.pack(chunks_of(coded())))
    site.add("b.avif", coded(1))
    first = f"<img id=a src=a.{kind} loading=lazy><img id=b srcset='a.{kind}?2 128w' sizes=64px>"
    open_page(browser, site, f"{first}<div style='height: 4000px'></div><img id=c src=b.avif>")
    browser.run(DRAWN, "a", "b")
    heights = "return $$('img').map((image) => image.offsetHeight)"
    before = browser.run(heights)
    browser.run("""
        const first = $$("#a, #b"), addresses = first.map((image) => image.currentSrc);
        $("#c").scrollIntoView();
        for (const address of addresses) await until(() => fetch(address).then(() => false, () => true));
        await until(() => first.every((image) => image.complete && !addresses.includes(image.currentSrc)));
        await until(() => $("#a").loading === "lazy")""")
    assert browser.run("return $$('#a, #b').some((image) => image.dataset.mottle)") is False
    assert browser.run(heights) == before
    assert browser.run("return $$('[style]').length") == 1
    browser.run(f"scrollTo(0, 0); {DRAWN}", "a", "b")
    assert shows(browser, coded())


def test_the_picture_that_fills_most_of_the_window_is_drawn_first(browser, site):
    site.add("a.avif", coded())
    site.add("page.html", b"<!doctype html><img id=small src=a.avif?1><img id=large src=a.avif?2 width=500>")
    browser.visit(site.url + "page.html")
    script = f"""
        const order = [];
        const note = (changes) => order.push(changes[0].target.id);
        new MutationObserver(note).observe(document, {{subtree: true, attributes: true}});
        await import("/mottle.js");
        {DRAWN};
        return order[0]"""
    assert browser.run(script, "small", "large") == "large"


def test_a_shadow_root_is_upgraded_on_request(browser, site):
    site.add("a.avif", coded())
    open_page(browser, site, "<div></div>")
    browser.run("""
        const root = $("div").attachShadow({mode: "closed"});
        (await import("/mottle.js")).upgrade(root);
        root.innerHTML = "<img src=a.avif style='display: block'>";
        await until(() => root.firstChild.dataset.mottle === "drawn");
        await root.firstChild.decode()""")
    assert shows(browser, coded())


@pytest.mark.parametrize("fault", ["damaged", "no weights", "no blobs", "no workers"])
def test_on_any_failure_the_plain_avif_stays(browser, site, fault):
    site.add("a.avif", coded()[:-1] + bytes([coded()[-1] ^ 1]) if fault == "damaged" else coded())
    if fault == "no weights":
        (site.folder / "mottle-texture-1.bin").unlink()
    policy = {"no blobs": "img-src 'self'", "no workers": "worker-src 'none'"}.get(fault, "")
    site.add("page.html", f"{HEAD}<img src=a.avif>".encode())
    with serving(site.folder, [("Content-Security-Policy", policy)]) as (url, _):
        browser.visit(url + "page.html")
        assert (
            browser.run("await until(() => $('img').dataset.mottle === 'failed'); return $('img').src")
            == url + "a.avif"
        )
        assert shows(browser, coded(), texture=0)


def test_other_pictures_are_left_alone(browser, site):
    for name in "plain.avif", "plain.png":
        Image.fromarray(photo("chelsea")[:50, :50]).save(site.folder / name)
    shutil.copy(site.folder / "plain.png", site.folder / "nameless")
    site.add("last.avif", coded())
    others = '<img src="plain.avif"><img src="plain.png"><img src="nameless"><img src="missing.avif"><img>'
    open_page(browser, site, f"<div>{others}</div>")
    browser.run(f"document.body.insertAdjacentHTML('beforeend', '<img id=a src=last.avif>'); {DRAWN}", "a")
    assert browser.run("return $('div').innerHTML") == others
    assert site.sent.count("plain.png") == 1
    assert max(map(site.sent.count, ("plain.avif", "nameless"))) <= (1 if browser.has_cache else 2)


def test_the_colour_profile_is_kept(browser, site):
    wide = Metadata(icc=icc.made(transfer.power(1.5), transfer.CHROMATICITIES[9]))
    chunks = chunks_of(coded()) | wide.chunks()
    assert Tag.ICC in chunks
    site.add("a.avif", as_avif(chunks))
    site.add("reference.png", picture_bytes(decode_picture(container.pack(chunks)), "png"))
    open_page(browser, site, "<img id=a src=a.avif><img src=reference.png>")
    browser.run(DRAWN, "a")
    assert browser.comes_to_show(
        lambda screen: psnr(*np.split(screen[: 2 * HEIGHT, :WIDTH], 2)) > 44 and screen[:HEIGHT, :WIDTH].std() > 1
    )
    assert not has(browser.screen(), coded())  # so this browser does apply profiles
