"""`mottle fit`, `mottle synth` and `mottle inpaint`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.cli import arguments
from mottle.cli.drawing import add_picture_output, add_quiet, add_seed, check_picture_output, read_texture, write_output
from mottle.cli.waiting import progress_bar
from mottle.files import atomic, formats
from mottle.files.messages import naming
from mottle.models.header import KINDS

if TYPE_CHECKING:
    from mottle.picture import Picture

_DEFAULT_SIDE = 1024
_LOSSY = ("jpg", "jpeg")
_EIGHT_BITS = ("webp", "bmp")
_GAUSSIAN_METHODS = ("adsn", "rpn", "spot")
_MOST_RADIUS = 200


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
    add_picture_output(synth)
    synth.add_argument("--size", type=_size, metavar="WxH", help=f"width and height (default: {_DEFAULT_SIDE})")
    synth.add_argument("--tile", action="store_true", help="make opposite edges join")
    synth.add_argument(
        "--method",
        choices=(*_GAUSSIAN_METHODS, "patches", "bilevel", "local"),
        default="adsn",
        help="adsn: Gaussian (default); rpn: random phase, always tiles; spot: keeps the sample's speckle; patches:"
        " keeps its shapes; bilevel: small shapes, from the sample's own pixels; local: redraws a picture in place",
    )
    synth.add_argument(
        "--radius",
        type=arguments.integer(1, _MOST_RADIUS),
        metavar="N",
        help="for --method local: what is smaller than this many pixels is redrawn (default: 20)",
    )
    synth.add_argument(
        "--mix",
        nargs=2,
        action=_Mix,
        metavar=("OTHER", "SHARE"),
        help="go SHARE (0 to 1) of the way to another texture",
    )
    add_quiet(synth)
    synth.set_defaults(run=_synth)

    summary = "fill holes with the texture that surrounds them"
    inpaint = commands.add_parser("inpaint", help=summary, description=summary)
    inpaint.add_argument("input", metavar="IN", help="the picture")
    inpaint.add_argument("mask", metavar="MASK", help="a picture of the same size: white on the holes, black elsewhere")
    add_picture_output(inpaint)
    inpaint.set_defaults(run=_inpaint)

    for parser in (synth, inpaint):
        add_seed(parser)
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
    atomic.write_bytes(output, data, force=args.force, traits=atomic.traits_of(args.sample))


def _synth(args: argparse.Namespace) -> None:

    _check_options_of_method(args)
    check_picture_output(args, [args.source, *(args.mix or ())[:1]])
    width, height = args.size or (_DEFAULT_SIDE, _DEFAULT_SIDE)
    if args.method != "local":
        check_pixel_limit(width, height, args.max_pixels)
    draw = _from_model if args.method in _GAUSSIAN_METHODS else _from_pixels
    write_output(args, draw(args, width, height), args.source)


def _check_options_of_method(args: argparse.Namespace) -> None:
    if args.mix and args.method not in _GAUSSIAN_METHODS:
        raise MottleError(f"--mix works on Gaussian models, and --method {args.method} has none: use adsn, rpn or spot")
    if args.method == "local" and (args.size or args.tile):
        raise MottleError("--method local redraws the picture in place, so it takes neither --size nor --tile")
    if args.radius and args.method != "local":
        raise MottleError("--radius is for --method local")


def _from_model(args: argparse.Namespace, width: int, height: int) -> "Picture":
    from mottle.picture import Picture

    texture = read_texture(args.source, args.frame, args.max_pixels, args.method)
    if args.mix:
        other, share = args.mix
        texture = texture.mix(read_texture(other, None, args.max_pixels, args.method), share)
    pixels = texture.draw(width, height, seed=args.seed, method=args.method, tile=args.tile, max_pixels=args.max_pixels)
    return Picture(pixels, texture.metadata)


def _from_pixels(args: argparse.Namespace, width: int, height: int) -> "Picture":
    from mottle.models.resynthesis import grow, redraw
    from mottle.models.texture import is_model
    from mottle.picture import read_data

    data = atomic.read_bytes(args.source)
    with progress_bar("drawing", quiet=args.quiet), naming(args.source):
        if is_model(data):
            raise MottleError(f"--method {args.method} needs the sample's pixels, which a model file does not keep")
        picture = read_data(data, frame=args.frame, max_pixels=args.max_pixels)
        options = {"seed": args.seed, "max_pixels": args.max_pixels}
        if args.method == "local":
            return redraw(picture, **options | ({"radius": args.radius} if args.radius else {}))
        return grow(picture, width, height, method=args.method, tile=args.tile, **options)


def _inpaint(args: argparse.Namespace) -> None:
    from mottle.models.inpainting import inpaint
    from mottle.picture import as_picture

    format = check_picture_output(args, [args.input, args.mask])
    picture = as_picture(args.input, frame=args.frame, max_pixels=args.max_pixels)
    if format in _LOSSY or (format in _EIGHT_BITS and picture.pixels.itemsize > 1):
        raise MottleError(f".{format} would change the pixels outside the holes too: write .png or .tiff")
    mask = as_picture(args.mask, max_pixels=args.max_pixels)
    write_output(args, inpaint(picture, mask, seed=args.seed), args.input)


def _default_model_name(sample: str) -> str:
    """Not the name that `mottle encode` would choose: a model must not pass for the picture, or replace it."""
    path = Path(sample)
    return sample if atomic.is_standard_stream(sample) else str(path.parent / f"{path.stem}.texture.mottle")


def _size(text: str) -> tuple[int, int]:
    size = arguments.width_or_size(text)
    return (size, size) if isinstance(size, int) else size


class _Mix(argparse.Action):
    """A path, then a share."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option: str | None = None) -> None:
        try:
            namespace.mix = values[0], arguments.number(0, 1)(values[1])
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentError(self, str(error)) from None
