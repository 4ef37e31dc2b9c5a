"""What the commands of `textures` and `photographs` share."""

import argparse
from typing import TYPE_CHECKING

from mottle.bitstream.errors import MottleError
from mottle.cli import arguments
from mottle.files import atomic, formats
from mottle.files.messages import naming

if TYPE_CHECKING:
    from mottle.files.picture import Picture
    from mottle.models.texture import Texture


def add_picture_output(parser: argparse.ArgumentParser) -> None:
    help = "the picture to write; its extension picks the format, and - is PNG on standard output"
    arguments.add_output(parser, help, required=True)


def add_seed(parser: argparse.ArgumentParser) -> None:
    help = "which random draw (default: 0)"
    parser.add_argument("--seed", type=arguments.integer(0), default=0, metavar="N", help=help)


def add_quiet(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def check_picture_output(args: argparse.Namespace, inputs: list[str]) -> str:
    """Refuses before any work is done, or returns the output's format."""
    if sum(map(atomic.is_standard_stream, inputs)) > 1:
        raise MottleError("only one input can come from standard input")
    atomic.check_output(args.output, force=args.force, inputs=inputs)
    return formats.output_format(args.output)


def write_output(args: argparse.Namespace, picture: "Picture", source: str) -> None:
    """It is as private as `source`."""
    from mottle.files.writing import picture_bytes

    data = picture_bytes(picture, formats.output_format(args.output))
    atomic.write_bytes(args.output, data, force=args.force, traits=atomic.traits_of(source))


def read_texture(path: str, frame: int | None, max_pixels: int, method: str | None) -> "Texture":
    """A model file, or the model of a sample. Warns of a sample that `method`, if there is one, will draw badly."""
    from mottle.models.advice import warn_if_unsuited
    from mottle.models.sample import Sample
    from mottle.models.texture import Texture, is_model
    from mottle.picture import read_data

    data = atomic.read_bytes(path)
    with naming(path):
        if is_model(data):
            return Texture.from_bytes(data)
        sample = Sample.of(read_data(data, frame=frame, max_pixels=max_pixels))
        if method:
            warn_if_unsuited(sample, method)
        return Texture.of_sample(sample)
