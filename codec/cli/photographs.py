"""`mottle zoom` and `mottle sharpen`."""

import argparse
import sys

from mottle.cli import arguments, describing
from mottle.cli.drawing import add_picture_output, add_quiet, add_seed, check_picture_output, read_texture, write_output
from mottle.cli.waiting import progress_bar
from mottle.files import atomic
from mottle.files.messages import naming, printable

_MOST_FACTOR = 16  # as in models.zooming, which is not imported here since it would slow the start of every command


def add_commands(commands: argparse._SubParsersAction) -> None:
    summary = "enlarge a picture, and draw the grain that it was too small to hold"
    zoom = commands.add_parser("zoom", help=summary, description=summary)
    zoom.add_argument(
        "--factor",
        type=arguments.integer(2, _MOST_FACTOR),
        required=True,
        metavar="N",
        help="how many times larger each side gets",
    )
    zoom.add_argument(
        "--like",
        metavar="SAMPLE_OR_MODEL",
        help="the grain, at the result's scale (default: the picture's own detail, continued to finer scales)",
    )
    add_seed(zoom)
    zoom.set_defaults(run=_zoom)

    summary = "measure a picture's blur, and undo it"
    sharpen = commands.add_parser("sharpen", help=summary, description=summary)
    sharpen.add_argument(
        "--method",
        choices=("parametric", "radial"),
        default="parametric",
        help="parametric: takes the blur to be Gaussian (default); radial: learns the filter's shape too",
    )
    sharpen.set_defaults(run=_sharpen)

    for parser in (zoom, sharpen):
        parser.add_argument("input", metavar="IN", help="the picture, or -")
        add_picture_output(parser)
        arguments.add_frame(parser)
        arguments.add_max_pixels(parser)
        add_quiet(parser)


def _zoom(args: argparse.Namespace) -> None:
    check_picture_output(args, [args.input] if args.like is None else [args.input, args.like])

    from mottle.models.zooming import zoom
    from mottle.picture import as_picture

    picture = as_picture(args.input, frame=args.frame, max_pixels=args.max_pixels)
    like = None if args.like is None else read_texture(args.like, None, args.max_pixels, method=None)
    with progress_bar("zooming", quiet=args.quiet):
        picture = zoom(picture, args.factor, like=like, seed=args.seed, max_pixels=args.max_pixels)
    write_output(args, picture, args.input)
    height, width, channels = picture.pixels.shape
    _report(args, describing.shape(width, height, channels, 8 * picture.pixels.itemsize))


def _sharpen(args: argparse.Namespace) -> None:
    check_picture_output(args, [args.input])

    from mottle.models.sharpening import sharpen_picture
    from mottle.picture import as_picture

    picture = as_picture(args.input, frame=args.frame, max_pixels=args.max_pixels)
    with progress_bar("sharpening", quiet=args.quiet), naming(args.input):
        picture, sharpener = sharpen_picture(picture, args.method)
    write_output(args, picture, args.input)
    if sharpener.strength == 0:
        _report(args, "unchanged: the picture is sharp, or has too few edges to measure a blur by")
    else:
        _report(args, f"{'undid' if sharpener.strength == 1 else 'partly undid'} a blur of {sharpener.blur:.1f} pixels")


def _report(args: argparse.Namespace, details: str) -> None:
    if not args.quiet:
        name = "standard output" if atomic.is_standard_stream(args.output) else printable(args.output)
        print(f"{name}: {details}", file=sys.stderr)
