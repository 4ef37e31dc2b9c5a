"""`mottle encode`, `mottle decode` and `mottle info`."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

from mottle.bitstream.container import Tag
from mottle.bitstream.errors import MottleError
from mottle.cli import arguments, describing
from mottle.files import atomic, formats
from mottle.files.messages import naming, printable

_CODED = ("mottle", "avif")
_ENCODE_OPTIONS = ("quality", "target_size", "lossless", "effort", "texture", "structure", "strip", "max_pixels")
_DECODE_OPTIONS = ("texture", "scale", "max_pixels")


def add_commands(commands: argparse._SubParsersAction) -> None:
    """Each parser sets `run`, a function from the parsed arguments to an exit status or None."""
    _add_encode(commands)
    _add_decode(commands)
    _add_info(commands)


def _add_encode(commands: argparse._SubParsersAction) -> None:
    parser = _add_parser(commands, "encode", "compress a picture, or a folder of pictures")
    parser.add_argument(
        "input", metavar="IN", help="PNG, JPEG, TIFF, WebP, AVIF, HEIC, PNM, BMP or GIF; a folder; or -"
    )
    arguments.add_output(parser, "a .mottle or .avif file, a folder, or - (default: IN with the extension .mottle)")
    rate = parser.add_mutually_exclusive_group()
    rate.add_argument("-q", "--quality", type=arguments.number(0, 100), metavar="0..100", help="(default: 60)")
    rate.add_argument("--target-size", type=arguments.amount, metavar="BYTES", help="at most this size: 900, 80k, 1.5M")
    rate.add_argument("--lossless", action="store_true", help="keep every sample exactly")
    parser.add_argument(
        "-e", "--effort", type=arguments.integer(1, 9), metavar="1..9", help="higher is slower and smaller (default: 5)"
    )
    _add_texture(parser)
    parser.add_argument(
        "--structure",
        choices=("auto", "av1", "wavelet"),
        help="the structure coder (default: auto, which is wavelet for --lossless and for 16 bits, or else av1)",
    )
    parser.add_argument("--format", choices=_CODED, help="avif opens in any browser (default: by OUT's extension)")
    parser.add_argument("--strip", action="store_true", help="leave out EXIF and XMP; the colour profile stays")
    arguments.add_frame(parser)
    _add_common(parser)
    parser.set_defaults(run=_encode)


def _add_decode(commands: argparse._SubParsersAction) -> None:
    parser = _add_parser(commands, "decode", "turn a file, or a folder of files, back into pictures")
    parser.add_argument("input", metavar="IN", help="a .mottle file or an .avif file that mottle wrote; a folder; or -")
    arguments.add_output(parser, "a picture, a folder, or - (default: IN with the extension .png)")
    _add_texture(parser)
    parser.add_argument("--scale", type=int, choices=(1, 2, 4, 8), help="a preview, this many times smaller")
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=formats.WRITTEN,
        metavar="EXT",
        help=f"{', '.join(formats.WRITTEN)} (default: by OUT's extension, or else png)",
    )
    _add_common(parser)
    parser.set_defaults(run=_decode)


def _add_info(commands: argparse._SubParsersAction) -> None:
    parser = _add_parser(commands, "info", "show what a file holds, without decoding it")
    parser.add_argument("input", metavar="FILE", help="a file that mottle wrote, or -")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(run=_info)


def _add_parser(commands: argparse._SubParsersAction, name: str, summary: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")


def _add_texture(parser: argparse.ArgumentParser) -> None:
    help = "strength of the redrawn texture; 0 is none (default: 1)"
    parser.add_argument("--texture", type=arguments.number(0), metavar="0..", help=help)


def _add_common(parser: argparse.ArgumentParser) -> None:
    arguments.add_max_pixels(parser)
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    where = parser.add_argument_group("folders").add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=arguments.integer(1), metavar="N", help="files at a time (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _encode(args: argparse.Namespace) -> int | None:
    options = _given(args, _ENCODE_OPTIONS)
    if _is_folder(args):
        from mottle.cli import batch
        from mottle.folders import encode_folder

        return batch.run(encode_folder, args, options | _given(args, ("format", "frame")))
    output = _output(args, args.format or "mottle")
    format = _coded_format(output, args.format)
    atomic.check_output(output, force=args.force, inputs=[args.input])

    from mottle.encoder import encode
    from mottle.picture import as_picture

    picture = as_picture(args.input, frame=args.frame, max_pixels=args.max_pixels)
    data = encode(picture, format=format, **options)
    atomic.write_bytes(output, data, force=args.force)
    height, width = picture.pixels.shape[:2]
    _report(args, output, f"{width}x{height}, {describing.rate(len(data), width * height)}")
    return None


def _decode(args: argparse.Namespace) -> int | None:
    options = _given(args, _DECODE_OPTIONS)
    if _is_folder(args):
        from mottle.cli import batch
        from mottle.folders import decode_folder

        return batch.run(decode_folder, args, options | _given(args, ("format",)))
    output = _output(args, args.format or "png")
    atomic.check_output(output, force=args.force, inputs=[args.input])
    format = formats.output_format(output, args.format)
    data = atomic.read_bytes(args.input)

    from mottle.files.writing import write_picture
    from mottle.picture import decode_picture

    with naming(args.input):
        picture = decode_picture(data, **options)
    write_picture(picture, output, force=args.force, format=format)
    height, width, channels = picture.pixels.shape
    _report(args, output, describing.shape(width, height, channels, 8 * picture.pixels.itemsize))
    return None


def _info(args: argparse.Namespace) -> None:
    from mottle import inspection
    from mottle.chunks import chunks_of
    from mottle.models.header import describe

    data = atomic.read_bytes(args.input)
    with naming(args.input):
        chunks = chunks_of(data)
        if Tag.MODEL in chunks and Tag.HEADER not in chunks:  # a file of `mottle fit`, not a picture
            model = describe(chunks[Tag.MODEL])
            print(json.dumps(model, indent=2) if args.json else describing.model_text(model))
        elif args.json:
            print(json.dumps(describing.as_json(inspection.info(data)), indent=2))
        else:
            print(describing.as_text(inspection.info(data)))


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    """Options that were left out keep the library's defaults."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _is_folder(args: argparse.Namespace) -> bool:
    folder = not atomic.is_standard_stream(args.input) and os.path.isdir(args.input)
    if folder and (not args.output or atomic.is_standard_stream(args.output)):
        raise MottleError(f"{printable(args.input)} is a folder: name a folder for the results with -o")
    if args.scheduler and not folder:
        raise MottleError("--scheduler shares out the files of a folder, and IN is not one")
    return folder


def _output(args: argparse.Namespace, extension: str) -> str:
    """OUT if it names a file; or else IN's name with `extension`, in the folder OUT or beside IN."""
    if atomic.is_standard_stream(args.input):
        return args.output or "-"
    if args.output and (atomic.is_standard_stream(args.output) or not os.path.isdir(args.output)):
        return args.output
    source = Path(args.input)
    return str(Path(args.output or source.parent, f"{source.stem}.{extension}"))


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
