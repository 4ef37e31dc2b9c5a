"""The files that `mottle web` writes, makes again and removes."""

import json
import os
import shutil

import numpy as np
import pytest
from galleries import NAME, web
from pictures import photo, psnr
from PIL import Image

import mottle
from mottle.files.picture import Picture
from mottle.files.writing import picture_bytes
from mottle.web import page

HEIGHT, WIDTH = 48, 80
SMALL = "--widths=32"


def save(path, top=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels := photo("chelsea")[top : top + HEIGHT, 100 : 100 + WIDTH]).save(path)
    return pixels


@pytest.fixture
def album(tmp_path):
    save(tmp_path / "album" / "a.png"), save(tmp_path / "album" / "inner" / "cat.png", 100)
    return tmp_path / "album"


@pytest.fixture
def site(tmp_path):
    return tmp_path / "site"


def coded_files(site):
    return sorted(path.relative_to(site).as_posix() for path in site.rglob("*") if path.suffix in (".avif", ".mottle"))


def listed(site):
    return {picture["name"]: picture for picture in json.loads((site / "pictures.json").read_bytes())["pictures"]}


def identities(site):
    """A file that is written again is a new file."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in site.rglob("*") if path.is_file()}


def test_each_picture_comes_at_the_narrower_widths_and_the_list_describes_them(album, site):
    assert web(album, "-o", site, "--widths", "60,20,80,500", "--title", "A & B") == 0
    cat = listed(site)["inner/cat"]
    paths = ["widths/20/inner/cat.avif", "widths/60/inner/cat.avif", "pictures/inner/cat.avif"]
    assert [(each["path"], each["width"], each["height"]) for each in cat["files"]] == list(
        zip(paths, (20, 60, 80), (12, 36, 48), strict=True)
    )
    for each in cat["files"]:
        assert Image.open(site / each["path"]).size == (each["width"], each["height"])
        assert (site / each["path"]).stat().st_size == each["bytes"]
    assert (cat["src"], cat["srcset"]) == (paths[2], f"{paths[0]} 20w, {paths[1]} 60w, {paths[2]} 80w")
    index = (site / "index.html").read_text(encoding="utf-8")
    assert f'srcset="{cat["srcset"]}" sizes="' in index
    assert "<h1>A &amp; B</h1>" in index
    assert len(coded_files(site)) == 6


def test_a_crop_and_a_size_limit_apply_to_every_copy(album, site):
    assert web(album / "a.png", "-o", site, "--widths=16,32", "--crop=0,0,48,48", "--resize=80x32") == 0
    assert [(each["width"], each["height"]) for each in listed(site)["a"]["files"]] == [(16, 16), (32, 32)]


def test_a_target_size_limits_small_copies_and_does_not_fill_them_up(album, site):
    assert web(album / "a.png", "-o", site, SMALL, "--target-size=1200") == 0
    small, full = (each["bytes"] for each in listed(site)["a"]["files"])
    assert small == len(mottle.encode(album / "a.png", effort=1, resize=32, format="avif")) < full <= 1200


def test_a_rerun_writes_only_what_is_new(album, site, capsys):
    assert web(album, "-o", site, SMALL) == 0
    before = identities(site)
    assert web(album, "-o", site, SMALL) == 0
    assert identities(site) == before
    assert "2 skipped" in capsys.readouterr().err
    assert web(album, "-o", site, "--widths=40") == 0
    assert "removed 2 smaller copies" in capsys.readouterr().err
    assert identities(site)[site / "pictures" / "a.avif"] == before[site / "pictures" / "a.avif"]
    assert os.listdir(site / "widths") == ["40"]
    assert web(album, "-o", site, "--widths=none", "--format=mottle") == 0
    assert coded_files(site) == ["pictures/a.mottle", "pictures/inner/cat.mottle"]


def test_a_deleted_picture_leaves_no_trace(album, site, capsys):
    assert web(album, "-o", site, SMALL) == 0
    shutil.rmtree(album / "inner")
    assert web(album, "-o", site, SMALL) == 0
    assert f"removed {site / 'pictures' / 'inner' / 'cat.avif'}\nremoved 1 smaller copy\n" in capsys.readouterr().err
    assert not list(site.rglob("inner"))
    assert not any(b"inner/cat" in path.read_bytes() or b"cat.png" in path.read_bytes() for path in identities(site))


def test_a_replaced_picture_is_made_again_whatever_its_date(album, site):
    assert web(album, "-o", site, SMALL) == 0
    small, dates = (site / "widths" / "32" / "a.avif").read_bytes(), (album / "a.png").stat()
    pixels = save(album / "a.png", 200)
    os.utime(album / "a.png", ns=(dates.st_atime_ns, dates.st_mtime_ns))
    assert web(album, "-o", site, SMALL) == 0
    assert psnr(mottle.decode(site / "pictures" / "a.avif"), pixels) > 28
    assert (site / "widths" / "32" / "a.avif").read_bytes() != small


def test_a_damaged_copy_is_made_again(album, site):
    assert web(album / "a.png", "-o", site) == 0
    data = (path := site / "pictures" / "a.avif").read_bytes()
    path.write_bytes(data[:-1])
    assert web(album / "a.png", "-o", site) == 0
    assert path.read_bytes() == data


def test_the_old_content_of_a_picture_that_now_fails_is_taken_down(album, site):
    assert web(album, "-o", site, SMALL) == 0
    (album / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    assert web(album, "-o", site, SMALL) == 1
    assert coded_files(site) == ["pictures/inner/cat.avif", "widths/32/inner/cat.avif"]
    assert list(listed(site)) == ["inner/cat"]


def test_a_slip_on_the_command_line_removes_nothing(album, site, tmp_path):
    assert web(album, "-o", site) == 0
    before = coded_files(site)
    (tmp_path / "empty").mkdir()
    for slip in [tmp_path / "albun"], [tmp_path / "empty"], [album, "--texture=9"], [album / "a.png", album / "iner"]:
        assert web(*slip, "-o", site) == 1
        assert coded_files(site) == before
    web(tmp_path / "empty", "-o", site, "--force")
    assert (coded_files(site), listed(site)) == ([], {})


def test_the_users_own_files_are_neither_removed_nor_replaced(album, site, capsys):
    assert web(album, "-o", site) == 0
    mine = mottle.encode(save(album / "b.png", 50), effort=1, format="avif")
    paths = [site / "pictures" / name for name in ("mine.avif", "b.avif", "inner/cat.avif", "inner/notes.txt")]
    for path in paths:
        path.write_bytes(mine)
    mottle.encode_folder(album / "inner", site / "pictures" / "encoded", effort=1)
    shutil.rmtree(album / "inner")
    assert web(album, "-o", site) == 1
    assert "b.avif exists and is not from `mottle web`" in capsys.readouterr().err
    assert all(path.read_bytes() == mine for path in paths)
    assert (site / "pictures" / "encoded" / "cat.mottle").exists()
    assert list(listed(site)) == ["a"]
    assert web(album, "-o", site, "--force") == 0
    assert list(listed(site)) == ["a", "b"]
    assert all(map(os.path.exists, paths))


@pytest.mark.parametrize("name", ["index.html", "pictures.json"])
def test_a_page_or_a_list_of_the_users_is_kept(album, site, name):
    assert web(album / "a.png", "-o", site) == 0
    (site / name).write_text("mine")
    assert web(album / "a.png", "-o", site) == 1
    assert (site / name).read_text() == "mine"
    assert web(album / "a.png", "-o", site, "--force") == 0


def test_originals_inside_the_site_are_safe(site):
    save(site / "pictures" / "a.png"), save(original := site / "pictures" / "b.avif")
    data = original.read_bytes()
    assert web(site / "pictures", "-o", site, "--force") == 1
    assert original.read_bytes() == data
    assert list(listed(site)) == ["a"]


def test_a_site_without_a_record_is_taken_over(album, site, capsys):
    """As the first release left it."""
    (site / "pictures").mkdir(parents=True)
    old = mottle.encode(photo("coffee")[:16, :16], effort=1, format="avif")
    for name in "a.avif", "gone #1.avif", "unknown.avif":
        (site / "pictures" / name).write_bytes(old)
    (site / "index.html").write_bytes(page.MARK + b'<img src="pictures/a.avif"><img src="pictures/gone%20%231.avif">')
    assert web(album, "-o", site) == 0
    assert coded_files(site) == ["pictures/a.avif", "pictures/inner/cat.avif", "pictures/unknown.avif"]
    assert mottle.info(site / "pictures" / "a.avif").width == WIDTH
    assert "unknown.avif is not in the gallery" in capsys.readouterr().err


def test_pictures_of_one_name_are_told_apart_or_refused(album, site, capsys):
    save(album / "a.jpg", 30), save(album / "inner" / "a.png", 60)
    assert web(album / "a.png", album / "a.jpg", album / "inner" / "a.png", "-o", site) == 1
    assert "which has the same name" in capsys.readouterr().err
    assert list(listed(site)) == ["a.jpg", "a.png"]


def test_a_site_names_no_folder_of_its_maker_and_anyone_may_read_it(album, site):
    (album / "a.png").chmod(0o600)
    assert web(album, "-o", site, SMALL) == 0
    assert not any(b"album" in path.read_bytes() for path in identities(site))
    assert (site / "pictures" / "a.avif").stat().st_mode == (site / "index.html").stat().st_mode


def test_workers_make_the_same_site(album, site, tmp_path):
    assert web(album, "-o", site, SMALL) == web(album, "-o", tmp_path / "other", SMALL, "-j2") == 0
    for name in "pictures.json", *coded_files(site):
        assert (site / name).read_bytes() == (tmp_path / "other" / name).read_bytes()


def test_every_picture_gets_an_av1_structure_and_every_name_an_address(tmp_path, site, capsys):
    pixels = save(tmp_path / f"{NAME}.png")
    (tmp_path / "deep.png").write_bytes(picture_bytes(Picture(pixels.astype(np.uint16) * 257), "png"))
    Image.new("RGB", (WIDTH, HEIGHT), "red").save(tmp_path / os.fsdecode(b"flat\xff.png"))  # smallest when lossless
    assert web(tmp_path, "-o", site, "--format=mottle", SMALL) == 0
    assert capsys.readouterr().err.count("has 16 bits") == 1
    assert [mottle.info(site / name).structure for name in coded_files(site)] == ["av1"] * 6
    assert psnr(mottle.decode(site / "pictures" / "deep.mottle"), pixels) > 28
    assert 'href="pictures/flat%FF.mottle"' in (site / "index.html").read_text(encoding="utf-8")
    assert listed(site)[NAME]["srcset"].count(",") == 1


@pytest.mark.parametrize("option", ["--lossless", "--structure=wavelet", "-"])
def test_what_cannot_make_a_site_is_refused(album, site, option, capsys):
    assert web(album, option, "-o", site) == 1
    assert capsys.readouterr().err.count("\n") == 1
    assert not site.exists()


@pytest.mark.parametrize("widths", ["0", "100,", "wide", "1.5", ""])
def test_wrong_widths_are_refused(album, site, widths, capsys):
    with pytest.raises(SystemExit):
        web(album, "-o", site, f"--widths={widths}")
    assert "is not a list of widths" in capsys.readouterr().err
