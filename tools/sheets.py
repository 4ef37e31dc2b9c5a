"""Captioned pictures in a grid."""

import io

from PIL import Image, ImageDraw, ImageFont

from mottle.bitstream.arithmetic import ceil_div

MARGIN = 8  # all in pixels
LINE = 24
FONT = ImageFont.load_default(15)
PAPER, INK = "white", "#1c1c1c"


def grid(panels: dict[str, Image.Image], columns: int, *, min_width: int = 0, footer: int = 0) -> Image.Image:
    """Each picture under its caption, row by row, with `footer` blank rows of pixels below."""
    widths = [min_width, *(max(panel.width, int(FONT.getlength(caption))) for caption, panel in panels.items())]
    cell_width = max(widths) + MARGIN
    cell_height = max(panel.height for panel in panels.values()) + LINE + MARGIN
    rows = ceil_div(len(panels), columns)
    sheet = Image.new("RGB", (columns * cell_width + MARGIN, rows * cell_height + footer), PAPER)
    draw = ImageDraw.Draw(sheet)
    for index, (caption, panel) in enumerate(panels.items()):
        left, top = MARGIN + index % columns * cell_width, index // columns * cell_height
        draw.text((left, top + LINE // 2), caption, INK, FONT, anchor="lm")
        sheet.paste(panel, (left, top + LINE))
    return sheet


def png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()
