"""`mottle encode` and `mottle decode`."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mottle.bitstream.errors import MottleError
from mottle.cli import arguments, describing, keeping
from mottle.cli.waiting import progress_bar
from mottle.files import atomic, formats
from mottle.files.messages import collecting_warnings, printable, warn, warn_if_larger
from mottle.options import MAX_SEED, METHODS, REGION_MODELS
from mottle.progress import stage

if TYPE_CHECKING:
    from mottle.folders.single import SingleOutput

_CODED = ("mottle", "avif")
_ENCODE_OPTIONS = (
    *("quality", "target_size", "target_distortion", "lossless", "structure"),
    *("strip", "crop", "resize", "lossless_alpha", "keep_hidden", "max_pixels", "threads"),
)
_LAYER_OPTIONS = ("effort", "texture", "method", "region_model", "mends")
_DECODE_OPTIONS = ("texture", "scale", "box", "seed", "max_pixels", "threads")
_JOB_OPTIONS = ("update", "dry_run", "copy_rest")
_ORIGINAL = "original"  # as in folders.decoding, which is not imported here since it would slow the start
_READING_SHARE, _DECODING_SHARE = 0.03, 0.75  # of the time, roughly: for progress only


def add_commands(commands: argparse._SubParsersAction) -> None:
    """Each parser sets `run`, a function from the parsed arguments to an exit status or None."""
    _add_encode(commands)
    _add_decode(commands)


def _add_encode(commands: argparse._SubParsersAction) -> None:
    parser = arguments.add_command(commands, "encode", "compress pictures, or a folder of them")
    parser.add_argument(
        "input", nargs="+", metavar="IN", help="PNG, JPEG, TIFF, WebP, AVIF, HEIC, PNM, BMP or GIF; a folder; or -"
    )
    arguments.add_output(parser, "a .mottle or .avif file, a folder, or - (default: IN with the extension .mottle)")
    folders = add_encoding_options(parser, "avif opens in any browser (default: by OUT's extension)")
    _add_job_options(folders, "copy whatever mottle cannot code, would lose a part of, or would make larger")
    parser.set_defaults(run=_encode)


def add_encoding_options(parser: argparse.ArgumentParser, format_help: str) -> argparse._ArgumentGroup:
    """What `encode` and `web` share. Returns the group of the options for folders."""
    rate = parser.add_mutually_exclusive_group()
    rate.add_argument("-q", "--quality", type=arguments.number(0, 100), metavar="0..100", help="(default: 60)")
    rate.add_argument("--target-size", type=arguments.amount, metavar="BYTES", help="at most this size: 900, 80k, 1.5M")
    distortion_help = "the smallest file with at most this mean distortion, so that all pictures look equally good"
    rate.add_argument("--target-distortion", type=arguments.number(0), metavar="D", help=distortion_help)
    rate.add_argument("--lossless", action="store_true", help="keep every sample exactly")
    add_layer_options(parser)
    parser.add_argument(
        "--structure",
        choices=("auto", "av1", "wavelet"),
        help="the structure coder (default: auto, which is wavelet for --lossless and for 16 bits, or else av1)",
    )
    parser.add_argument("--format", choices=_CODED, help=format_help)
    crop_help = "keep only this part of the upright picture: left, top, width and height in pixels"
    parser.add_argument("--crop", type=arguments.box, metavar="X,Y,W,H", help=crop_help)
    resize_help = "fit the picture, or its crop, inside this width or size; never enlarges"
    parser.add_argument("--resize", type=arguments.width_or_size, metavar="W|WxH", help=resize_help)
    parser.add_argument("--strip", action="store_true", help="leave out EXIF, XMP, IPTC and texts; colour and dpi stay")
    parser.add_argument("--lossless-alpha", action="store_true", help="keep soft alpha exactly, whatever the quality")
    parser.add_argument("--keep-hidden", action="store_true", help="keep the colour under fully transparent pixels")
    arguments.add_frame(parser)
    return _add_common(parser)


def add_layer_options(parser: argparse._ActionsContainer) -> None:
    """Those that decide what is coded and what is drawn, which `explain` takes too."""
    parser.add_argument(
        "-e", "--effort", type=arguments.integer(1, 9), metavar="1..9", help="higher is slower and smaller (default: 5)"
    )
    _add_texture(parser)
    method_help = "regions is the classical codec, which draws with GMRFs and textons alone (default: auto)"
    parser.add_argument("--method", choices=METHODS, help=method_help)
    regions_help = "your own regions: a picture of the same size with a grey or a colour for each, and black for none"
    parser.add_argument("--regions", metavar="LABELS", help=regions_help)
    model_help = "what regions are drawn from (default: auto, whichever pays)"
    parser.add_argument("--region-model", choices=REGION_MODELS, help=model_help)
    keep_help = "invent nothing in this box of the upright picture, or where this mask is white; may be repeated"
    parser.add_argument("--keep", type=keeping.place, action="append", metavar="X,Y,W,H|MASK", help=keep_help)
    mends_help = "do not look for small faces, lettering, stars and marks to mend"
    parser.add_argument("--no-mends", dest="mends", action="store_false", default=None, help=mends_help)


def layer_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `add_layer_options` that were given. It reads the pictures that they name."""
    options = _given(args, _LAYER_OPTIONS)
    if args.keep:
        options["keep"] = keeping.kept(args.keep, args.max_pixels)
    if args.regions is not None:
        from mottle.cli.region_labels import labels_in

        options["regions"] = labels_in(args.regions, args.max_pixels)
    return options


def side_inputs(args: argparse.Namespace) -> list[str]:
    """The masks and the labels, which no output may replace."""
    return keeping.masks_among(args.keep) + ([args.regions] if args.regions else [])


def batch_encoding_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `add_encoding_options` that were given, as `encode_folder` takes them."""
    return _encoding_options(args) | _given(args, ("format", "frame", "keep_dates"))


def _encoding_options(args: argparse.Namespace) -> dict[str, Any]:
    return _given(args, _ENCODE_OPTIONS) | layer_options(args)


def _add_decode(commands: argparse._SubParsersAction) -> None:
    parser = arguments.add_command(commands, "decode", "turn files, or a folder of them, back into pictures")
    parser.add_argument(
        "input", nargs="+", metavar="IN", help="a .mottle file or an .avif file that mottle wrote; a folder; or -"
    )
    arguments.add_output(parser, "a picture, a folder, or - (default: IN with the extension .png)")
    _add_texture(parser)
    seed_help = "another draw of the same texture (default: 0)"
    parser.add_argument("--seed", type=arguments.integer(0, MAX_SEED), metavar="N", help=seed_help)
    parser.add_argument("--scale", type=int, choices=(1, 2, 4, 8), help="a preview, this many times smaller")
    box_help = "only this part of the picture, or of the preview: left, top, width and height in pixels"
    parser.add_argument("--box", type=arguments.box, metavar="X,Y,W,H", help=box_help)
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=(*formats.WRITTEN, _ORIGINAL),
        metavar="EXT",
        help=f"{', '.join(formats.WRITTEN)}; or {_ORIGINAL}, for the name, format and date that each picture had "
        "(default: by OUT's extension, or else png)",
    )
    parser.add_argument(
        "-q", "--quality", type=arguments.integer(1, 100), metavar="1..100", help="of JPEG files (default: 95)"
    )
    _add_job_options(_add_common(parser), "copy the files that are not mottle's")
    parser.set_defaults(run=_decode)


def _add_texture(parser: argparse._ActionsContainer) -> None:
    help = "strength of the redrawn texture; 0 is none (default: 1)"
    parser.add_argument("--texture", type=arguments.number(0), metavar="0..4", help=help)


def _add_common(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    arguments.add_max_pixels(parser)
    parser.add_argument("--threads", type=arguments.integer(1), metavar="N", help="the most cores for one picture")
    parser.add_argument("--keep-dates", action="store_true", help="give each output its input's modification time")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    folders = parser.add_argument_group("folders and several files")
    arguments.add_workers(folders)
    return folders


def _add_job_options(folders: argparse._ArgumentGroup, copy_help: str) -> None:
    update_help = "make those outputs again whose own source or options have changed, or which are damaged"
    folders.add_argument("--update", action="store_true", help=update_help)
    folders.add_argument("--dry-run", action="store_true", help="list what would happen to each file, and stop")
    folders.add_argument("--copy-rest", action="store_true", help=copy_help)


def _encode(args: argparse.Namespace) -> int | None:
    if _is_batch(args):
        from mottle.cli import batch
        from mottle.folders import encode_folder

        return batch.run(encode_folder, args, batch_encoding_options(args) | _given(args, _JOB_OPTIONS))
    (source,) = args.input
    output = _output(source, args.output, args.format or "mottle")
    format = _coded_format(output, args.format)
    atomic.check_output(output, force=args.force, inputs=[source, *side_inputs(args)])
    options = _encoding_options(args)

    from mottle.encoder import encode
    from mottle.folders import encoding
    from mottle.picture import read_data

    single = _single(args, output)
    with progress_bar("encoding", quiet=args.quiet):
        with stage(_READING_SHARE), atomic.contents(source) as original, collecting_warnings() as losses:
            picture, input_size = read_data(original, frame=args.frame, max_pixels=args.max_pixels), len(original)
        single.note_source(original)
        del original
        for loss in losses:
            warn(loss)
        with stage(1 - _READING_SHARE):
            data = encode(picture, format=format, **options)
    warn_if_larger(len(data), input_size, lossless=args.lossless)
    conversion = encoding.encoding(options | {"format": format, "frame": args.frame})
    single.store(data, conversion, encoding.drawback(losses, len(data), input_size))
    height, width = picture.pixels.shape[:2]
    details = f"{width}x{height}, {describing.rate(len(data), width * height)}"
    _report(args, output, f"{details}, {describing.compared(len(data), input_size)}")
    return None


def _decode(args: argparse.Namespace) -> int | None:
    options = _given(args, _DECODE_OPTIONS)
    if _is_batch(args):
        from mottle.cli import batch
        from mottle.folders import decode_folder

        return batch.run(
            decode_folder, args, options | _given(args, ("format", "quality", "keep_dates", *_JOB_OPTIONS))
        )
    (source,) = args.input
    output = _output(source, args.output, args.format or "png")
    atomic.check_output(output, force=args.force, inputs=[source])
    format = formats.output_format(output, args.format)

    from mottle.files.writing import picture_bytes
    from mottle.folders import decoding
    from mottle.picture import decode_picture

    decoding.check_quality(args.quality, format)
    single = _single(args, output)
    with progress_bar("decoding", quiet=args.quiet):
        with stage(_DECODING_SHARE), atomic.contents(source) as coded:
            picture = decode_picture(coded, **options)
        data = picture_bytes(picture, format, quality=args.quality)
    single.note_source(coded)
    single.store(data, decoding.decoding(format, args.quality, options))
    height, width, channels = picture.pixels.shape
    details = describing.shape(width, height, channels, 8 * picture.pixels.itemsize)
    _report(args, output, f"{details}, {len(data):,} bytes, {describing.compared(len(data), len(coded))}")
    return None


def _single(args: argparse.Namespace, output: str) -> "SingleOutput":
    from mottle.folders.single import SingleOutput

    one_of_many = bool(args.output and args.output.endswith(os.sep))  # a pattern that has matched only one file
    return SingleOutput(args.input[0], output, force=args.force, keep_dates=args.keep_dates, start_record=one_of_many)


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    """Options that were left out keep the library's defaults."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _is_batch(args: argparse.Namespace) -> bool:
    """Whether IN is a folder or several files, or is to be treated so. Refuses what does not go with the answer."""
    folders = [path for path in args.input if not atomic.is_standard_stream(path) and os.path.isdir(path)]
    to_stream = args.output and atomic.is_standard_stream(args.output)
    if folders and (not args.output or to_stream):
        raise MottleError(f"{printable(folders[0])} is a folder: name a folder for the results with -o")
    flags = [f"--{name.replace('_', '-')}" for name in _JOB_OPTIONS if getattr(args, name)]
    flags += [f"--format {_ORIGINAL}"] if args.format == _ORIGINAL else []
    if (several := len(args.input) > 1) or (flags and not folders):
        cause = "there are several inputs" if several else f"{flags[0]} works as for a folder"
        if to_stream or any(map(atomic.is_standard_stream, args.input)):
            raise MottleError(f"standard input and output hold one picture, and {cause}")
        named_as_file = args.output and formats.extension(args.output) in (*_CODED, *formats.PICTURE_EXTENSIONS)
        if named_as_file and not os.path.isdir(args.output):
            raise MottleError(f"{cause}, so -o must name a folder, not {printable(args.output)}")
    if args.scheduler and not (folders or several):
        raise MottleError("--scheduler shares out the files of a folder, and IN is not one")
    return several or bool(folders or flags)


def _output(source: str, output: str | None, extension: str) -> str:
    """OUT if it names a file; or else IN's name with `extension`, in the folder OUT or beside IN."""
    if atomic.is_standard_stream(source):
        return output or "-"
    if output and output.endswith(os.sep) and os.path.isfile(source):  # as for a pattern that matches several
        os.makedirs(output, exist_ok=True)
    if output and (atomic.is_standard_stream(output) or not os.path.isdir(output)):
        return output
    return str(Path(output or Path(source).parent, f"{Path(source).stem}.{extension}"))


def _coded_format(output: str, format: str | None) -> str:
    extension = formats.extension(output)
    if extension in _CODED and format in (None, extension):
        return extension
    if extension in (*_CODED, *formats.PICTURE_EXTENSIONS):
        allowed = f".{format}" if format else ".mottle or .avif"
        raise MottleError(f"{printable(output)} would not be a .{extension} file: end its name in {allowed}")
    return format or "mottle"


def _report(args: argparse.Namespace, output: str, details: str) -> None:
    if not args.quiet:
        name = "standard output" if atomic.is_standard_stream(output) else printable(output)
        print(f"{name}: {details}", file=sys.stderr)
