"""`mottle web` and `mottle view`."""

import argparse
import os
import re
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mottle.bitstream.errors import MottleError
from mottle.cli import arguments, coding
from mottle.files import atomic, planning
from mottle.files.messages import printable

if TYPE_CHECKING:
    from mottle.web.updating import Changes

# A thumbnail on a plain screen and on a dense one; an open picture on a phone, and on a large screen.
_WIDTHS = (480, 960, 1440, 2560)


def add_commands(commands: argparse._SubParsersAction) -> None:
    summary = "encode pictures, and write a static site that shows them"
    parser = commands.add_parser("web", help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument("input", nargs="+", metavar="IN", help="pictures, or folders of them")
    arguments.add_output(parser, "the site's folder", required=True)
    coding.add_encoding_options(parser, "the pictures' format; only avif shows without mottle.js (default: avif)")
    site = parser.add_argument_group("the site")
    widths_help = f"of the smaller copies, in pixels, or none (default: {','.join(map(str, _WIDTHS))})"
    site.add_argument("--widths", type=_widths, default=_WIDTHS, metavar="W,W,...", help=widths_help)
    site.add_argument("--title", default="Pictures", help="the gallery's heading (default: Pictures)")
    location_help = "publish all metadata, even positions, places and serial numbers"
    site.add_argument("--keep-location", action="store_true", help=location_help)
    parser.set_defaults(run=_web, format="avif")

    summary = "show files in the browser"
    parser = commands.add_parser("view", help=summary, description="Show files in the browser, until Ctrl-C.")
    parser.add_argument("input", nargs="+", metavar="FILE", help="any file that mottle writes or reads; a folder; or -")
    parser.add_argument(
        "--port", type=arguments.integer(0, 65535), default=0, metavar="N", help="(default: a free one)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    arguments.add_frame(parser)
    arguments.add_max_pixels(parser)
    parser.set_defaults(run=_view)


def _web(args: argparse.Namespace) -> int:
    if args.lossless or args.structure == "wavelet":
        raise MottleError("a site holds only lossy AV1 files: for others, use `mottle encode` and `mottle view`")
    if any(map(atomic.is_standard_stream, [*args.input, args.output])):
        raise MottleError("a site is made from files, in a folder: name them in place of -")

    from mottle.cli import batch
    from mottle.web.site import write_site
    from mottle.web.updating import Changes

    changes = Changes()
    site = {"widths": args.widths, "title": args.title, "keep_location": args.keep_location, "changes": changes}
    try:
        return batch.run(write_site, args, site | coding.batch_encoding_options(args))
    finally:
        for line in () if args.quiet else _afterword(changes, args):
            print(printable(line), file=sys.stderr)


def _afterword(changes: "Changes", args: argparse.Namespace) -> list[str]:
    """What was removed, and what was private."""
    from mottle.web.mirror import PICTURES
    from mottle.web.private import Secret

    lines = [f"removed {Path(args.output, path)}" for path in changes.removed if path.parts[0] == PICTURES]
    if smaller := len(changes.removed) - len(lines):
        lines.append(f"removed {smaller:,} smaller {'copy' if smaller == 1 else 'copies'}")
    counts = [(changes.secrets[secret], secret.value) for secret in Secret if changes.secrets[secret]]
    if had := ", ".join(f"{count:,} {'picture' if count == 1 else 'pictures'} had {what}" for count, what in counts):
        is_kept = args.keep_location and not args.strip
        lines.append(f"{had}: {'published, as --keep-location asks' if is_kept else 'left out of the site'}")
    return lines


def _widths(text: str) -> tuple[int, ...]:
    if text.lower() == "none":
        return ()
    if not re.fullmatch(r"[1-9]\d{0,8}(, ?[1-9]\d{0,8})*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of widths such as 640,1280, or none")
    return tuple(map(int, text.split(",")))


def _view(args: argparse.Namespace) -> int:
    """The exit status is 1 if any file could not be shown."""
    import webbrowser

    from mottle.web.viewer import Viewer

    paths = list({str(path): path for source in args.input for path in _files_in(source)}.values())  # each once
    if not paths:
        raise MottleError("the inputs hold no picture")
    with Viewer(args.port, args.max_pixels, args.frame) as viewer:
        for path in paths:
            try:
                viewer.add(path)
            except MottleError as error:
                print(f"mottle: {printable(error)}", file=sys.stderr)
                viewer.problems.append(str(error))
        if viewer.exhibits:
            with suppress(KeyboardInterrupt):  # the usual way to end
                url = "http://{}:{}/".format(*viewer.server_address)
                print(url, flush=True)
                print("Press Ctrl-C to stop.", file=sys.stderr)
                if not args.no_browser:  # a browser in the terminal would not return before its page is served
                    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
                viewer.serve_forever()
        return int(len(viewer.exhibits) < len(paths))


def _files_in(source: str) -> list[atomic.AnyPath]:
    if atomic.is_standard_stream(source) or not os.path.isdir(source):
        return [source]
    return [path for path in planning.walk(Path(source), Path(source)) if _may_be_shown(path)]


def _may_be_shown(path: Path) -> bool:
    try:
        return planning.is_coded(path) or planning.is_picture(path)
    except OSError:  # reading it will say why
        return True
