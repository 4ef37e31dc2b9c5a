"""`mottle explain`."""

import argparse
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.cli import arguments, coding
from mottle.files import atomic
from mottle.files.messages import naming, printable, warn


def add_commands(commands: argparse._SubParsersAction) -> None:
    parser = arguments.add_command(commands, "explain", "show what is coded, what is drawn, and where the bytes went")
    parser.add_argument("input", metavar="IN", help="a picture to code, or a file that mottle wrote")
    arguments.add_output(parser, "the picture to write")
    layers_help = "write the structure, the mean, the noise, the labels and each region's model into this folder"
    parser.add_argument("--layers", metavar="DIR", help=layers_help)
    arguments.add_max_pixels(parser)
    encoding = parser.add_argument_group("to code a picture")
    encoding.add_argument("-q", "--quality", type=arguments.number(0, 100), metavar="0..100", help="(default: 60)")
    coding.add_layer_options(encoding)
    arguments.add_frame(encoding)
    parser.set_defaults(run=_explain, misused=parser.error)


def _explain(args: argparse.Namespace) -> None:
    if args.output is None and args.layers is None:
        args.misused("name a picture to write with -o, or a folder with --layers")

    import numpy as np

    import mottle
    from mottle.chunks import chunks_of
    from mottle.cli.drawing import check_picture_output, write_output
    from mottle.metadata import Metadata
    from mottle.picture import as_picture
    from mottle.tools.explain import explain, file_of
    from mottle.tools.explain.layer_files import layer_files

    inputs = [args.input, *coding.side_inputs(args)]
    if args.output is not None:
        check_picture_output(args, inputs)
    if args.layers is not None and Path(args.layers).exists() and not Path(args.layers).is_dir():
        raise MottleError(f"{printable(args.layers)} is a file, and --layers needs a folder")
    data = file_of(args.input, args.quality, frame=args.frame, max_pixels=args.max_pixels, **coding.layer_options(args))
    with naming(args.input):
        sheet = None if args.output is None else explain(data, max_pixels=args.max_pixels)
        parts = None if args.layers is None else mottle.layers(data, max_pixels=args.max_pixels)
    if parts:
        _write_layers(args, layer_files(parts, Metadata.of(chunks_of(data))), inputs)
    if sheet:
        write_output(args, as_picture(np.asarray(sheet)), args.input)


def _write_layers(args: argparse.Namespace, files: dict[str, bytes], inputs: list[str]) -> None:
    """Writes none if any is in the way."""
    folder, traits = Path(args.layers), atomic.traits_of(args.input)
    atomic.make_folder_for(folder, [Path(args.input)])
    for name in files:
        atomic.check_output(folder / name, force=args.force, inputs=inputs)
    for name, data in files.items():
        atomic.write_bytes(folder / name, data, force=args.force, traits=traits)
    if stale := sorted(path for path in folder.glob("region-*") if path.name not in files):
        warn(f"{printable(stale[0])} was there before, and is no region of this file")
