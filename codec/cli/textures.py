"""`mottle fit`, `mottle synth` and `mottle inpaint`."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.cli import arguments
from mottle.files import atomic, formats
from mottle.files.messages import naming
from mottle.models.header import KINDS

if TYPE_CHECKING:
    from mottle.models.texture import Texture

_DEFAULT_SIDE = 1024
_LOSSY = ("jpg", "jpeg")
_EIGHT_BITS = ("webp", "bmp")
_PICTURE_HELP = "the picture to write; its extension picks the format, and - is PNG on standard output"


def add_commands(commands: argparse._SubParsersAction) -> None:
    summary = "store a microtexture in at most 1 KB"
    fit = commands.add_parser("fit", help=summary, description=summary)
    fit.add_argument("sample", metavar="SAMPLE", help="a picture of one even texture")
    arguments.add_output(fit, "the model file to write (default: SAMPLE's name, ending in .texture.mottle)")
    fit.add_argument("--model", choices=KINDS, help="the kind of model (default: whichever is nearer to the sample)")
    fit.set_defaults(run=_fit)

    summary = "draw a texture at any size"
    synth = commands.add_parser("synth", help=summary, description=summary)
    synth.add_argument("source", metavar="SAMPLE_OR_MODEL", help="a picture of a texture, or a file from `mottle fit`")
    arguments.add_output(synth, _PICTURE_HELP, required=True)
    synth.add_argument(
        "--size", type=_size, default=str(_DEFAULT_SIDE), metavar="WxH", help="width and height (default: %(default)s)"
    )
    synth.add_argument("--tile", action="store_true", help="make opposite edges join")
    synth.add_argument(
        "--method",
        choices=("adsn", "rpn", "spot"),
        default="adsn",
        help="adsn: Gaussian (default); rpn: random phase, always tiles; spot: keeps the sample's speckle",
    )
    synth.add_argument(
        "--mix",
        nargs=2,
        action=_Mix,
        metavar=("OTHER", "SHARE"),
        help="go SHARE (0 to 1) of the way to another texture",
    )
    synth.set_defaults(run=_synth)

    summary = "fill holes with the texture that surrounds them"
    inpaint = commands.add_parser("inpaint", help=summary, description=summary)
    inpaint.add_argument("input", metavar="IN", help="the picture")
    inpaint.add_argument("mask", metavar="MASK", help="a picture of the same size: white on the holes, black elsewhere")
    arguments.add_output(inpaint, _PICTURE_HELP, required=True)
    inpaint.set_defaults(run=_inpaint)

    for parser in (synth, inpaint):
        parser.add_argument(
            "--seed", type=arguments.integer(0), default=0, metavar="N", help="which random draw (default: 0)"
        )
    for parser in (fit, synth, inpaint):
        arguments.add_frame(parser)
        arguments.add_max_pixels(parser)


def _fit(args: argparse.Namespace) -> None:
    from mottle.models.texture import fit
    from mottle.picture import as_picture

    output = args.output or _default_model_name(args.sample)
    if formats.extension(output) in formats.PICTURE_EXTENSIONS:
        raise MottleError("a texture model is not a picture: end its name in .mottle, and draw it with `mottle synth`")
    atomic.check_output(output, force=args.force, inputs=[args.sample])
    picture = as_picture(args.sample, frame=args.frame, max_pixels=args.max_pixels)
    with naming(args.sample):
        data = fit(picture, model=args.model)
    atomic.write_bytes(output, data, force=args.force)


def _synth(args: argparse.Namespace) -> None:
    from mottle.files.writing import write_picture
    from mottle.picture import Picture

    _check_picture_output(args, [args.source, *(args.mix or ())[:1]])
    width, height = args.size
    check_pixel_limit(width, height, args.max_pixels)
    texture = _read_texture(args.source, args.frame, args.max_pixels)
    if args.mix:
        other, share = args.mix
        texture = texture.mix(_read_texture(other, None, args.max_pixels), share)
    pixels = texture.draw(width, height, seed=args.seed, method=args.method, tile=args.tile, max_pixels=args.max_pixels)
    write_picture(Picture(pixels, texture.metadata), args.output, force=args.force)


def _inpaint(args: argparse.Namespace) -> None:
    from mottle.files.writing import write_picture
    from mottle.models.inpainting import inpaint
    from mottle.picture import as_picture

    format = _check_picture_output(args, [args.input, args.mask])
    picture = as_picture(args.input, frame=args.frame, max_pixels=args.max_pixels)
    if format in _LOSSY or (format in _EIGHT_BITS and picture.pixels.itemsize > 1):
        raise MottleError(f".{format} would change the pixels outside the holes too: write .png or .tiff")
    mask = as_picture(args.mask, max_pixels=args.max_pixels)
    write_picture(inpaint(picture, mask, seed=args.seed), args.output, force=args.force)


def _read_texture(path: str, frame: int | None, max_pixels: int) -> "Texture":
    from mottle.models.texture import Texture, is_model
    from mottle.picture import read_data

    data = atomic.read_bytes(path)
    with naming(path):
        if is_model(data):
            return Texture.from_bytes(data)
        return Texture.from_picture(read_data(data, frame=frame, max_pixels=max_pixels))


def _check_picture_output(args: argparse.Namespace, inputs: list[str]) -> str:
    """Refuses before any work is done, or returns the output's format."""
    if sum(map(atomic.is_standard_stream, inputs)) > 1:
        raise MottleError("only one input can come from standard input")
    atomic.check_output(args.output, force=args.force, inputs=inputs)
    return formats.output_format(args.output)


def _default_model_name(sample: str) -> str:
    """Not the name that `mottle encode` would choose: a model must not pass for the picture, or replace it."""
    path = Path(sample)
    return sample if atomic.is_standard_stream(sample) else str(path.parent / f"{path.stem}.texture.mottle")


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{0,9})(?:x([1-9]\d{0,9}))?", text.lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 1920x1080, or 512 for a square")
    return int(match[1]), int(match[2] or match[1])


class _Mix(argparse.Action):
    """A path, then a share."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option: str | None = None) -> None:
        try:
            namespace.mix = values[0], arguments.number(0, 1)(values[1])
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentError(self, str(error)) from None
