"""Lines of made-up writing, in many fonts."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from mottle.bitstream.errors import MottleError

Random = np.random.Generator

_SIZE = 40  # pixels to the em, at which lines are drawn before they are scaled
_LETTERS = "eeeeeetttttaaaaoooiiinnnssshhrrrddllccuummwfgypbvkjxqz"  # about as often as in English
_DIGITS = "01234567890123456789012-.:/"
# Used by the fonts that have them: Cyrillic, Greek, Hebrew, Arabic, Devanagari, Thai, kana, Chinese and Hangul.
_SCRIPTS = [
    range(0x410, 0x450),
    range(0x3B1, 0x3CA),
    range(0x5D0, 0x5EB),
    range(0x627, 0x63B),
    range(0x915, 0x93A),
    range(0xE01, 0xE2F),
    range(0x3041, 0x3094),
    range(0x4E00, 0x9FA0),
    range(0xAC00, 0xD7A0),
]


def fonts_in(folders: Sequence[Path]) -> list[Path]:
    paths = sorted(path for folder in folders for path in folder.rglob("*") if path.suffix in (".ttf", ".otf", ".ttc"))
    if folders and not paths:
        raise MottleError(f"no fonts in {', '.join(repr(str(folder)) for folder in folders)}")
    return paths


def lines(paths: Sequence[Path], count: int) -> list[Image.Image]:
    """The ink of `count` lines, each cut to its bounds. Without fonts they are in Pillow's own."""
    random = np.random.default_rng(0)
    fonts: list = [ImageFont.truetype(path, _SIZE) for path in paths] or [ImageFont.load_default(_SIZE)]
    foreign = [[font for font in fonts if _has(font, script)] for script in _SCRIPTS]
    result: list[Image.Image] = []
    while len(result) < count:
        script = random.integers(len(_SCRIPTS))
        if foreign[script] and random.random() < 0.15:
            font = foreign[script][random.integers(len(foreign[script]))]
            text = "".join(map(chr, random.integers(_SCRIPTS[script].start, _SCRIPTS[script].stop, 9)))
        else:
            font, text = fonts[random.integers(len(fonts))], _words(random)
        if random.random() < 0.08:
            text = " ".join(text[:9])
        ink = Image.new("L", (int(font.getlength(text)) + _SIZE, 2 * _SIZE))
        ImageDraw.Draw(ink).text((_SIZE // 2, _SIZE // 4), text, 255, font, stroke_width=int(random.random() < 0.25))
        if bounds := ink.getbbox():
            result.append(ink.crop(bounds))
    return result


def _has(font: ImageFont.FreeTypeFont, script: range) -> bool:
    """A font draws the same sign for every character that it lacks."""
    return bytes(font.getmask(chr(script[1]))) != bytes(font.getmask(chr(script[2])))


def _words(random: Random) -> str:
    words = []
    for _ in range(random.choice([1, 1, 2, 2, 3, 5])):
        signs = _DIGITS if random.random() < 0.18 else _LETTERS
        words.append("".join(random.choice(list(signs), random.integers(3, 9))))
    text = " ".join(words)
    return [text, text.title(), text.upper(), text.upper()][random.integers(4)]
