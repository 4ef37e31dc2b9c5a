"""`mottle web` and `mottle view`."""

import argparse
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.cli import arguments, coding
from mottle.files import atomic, planning
from mottle.files.messages import printable


def add_commands(commands: argparse._SubParsersAction) -> None:
    summary = "encode pictures, and write a static site that shows them"
    parser = commands.add_parser("web", help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument("input", nargs="+", metavar="IN", help="pictures, or folders of them")
    arguments.add_output(parser, "the site's folder", required=True)
    coding.add_encoding_options(parser, "the pictures' format; only avif shows without mottle.js (default: avif)")
    parser.set_defaults(run=_web, format="avif")

    summary = "show files in the browser"
    parser = commands.add_parser("view", help=summary, description="Show files in the browser, until Ctrl-C.")
    parser.add_argument("input", nargs="+", metavar="FILE", help="any file that mottle writes or reads; a folder; or -")
    parser.add_argument(
        "--port", type=arguments.integer(0, 65535), default=0, metavar="N", help="(default: a free one)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    arguments.add_max_pixels(parser)
    parser.set_defaults(run=_view)


def _web(args: argparse.Namespace) -> int:
    if args.lossless or args.structure == "wavelet":
        raise MottleError("browsers decode neither lossless nor wavelet files: use `mottle encode` and `mottle view`")
    if any(map(atomic.is_standard_stream, [*args.input, args.output])):
        raise MottleError("a site is made from files, in a folder: name them in place of -")

    from mottle.cli import batch
    from mottle.web.site import write_site

    return batch.run(write_site, args, coding.batch_encoding_options(args))


def _view(args: argparse.Namespace) -> int:
    """The exit status is 1 if any file could not be shown."""
    import webbrowser

    from mottle.web.viewer import Viewer

    paths = [path for source in args.input for path in _files_in(source)]
    if not paths:
        raise MottleError("the inputs hold no picture")
    with Viewer(args.port, args.max_pixels) as viewer:
        for path in paths:
            try:
                viewer.add(path)
            except MottleError as error:
                print(f"mottle: {printable(error)}", file=sys.stderr)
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
