"""The server of `mottle view`. It answers this machine alone, and only with the page and the files that were named."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import PurePosixPath
from socketserver import ThreadingTCPServer

import numpy as np

from mottle.bitstream import avif_extension
from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import atomic, formats
from mottle.files.framing import Framing, Size
from mottle.files.messages import collecting_warnings, naming, printable, warn
from mottle.files.moving import reframed
from mottle.files.writing import picture_bytes
from mottle.inspection import info
from mottle.models.texture import Texture, is_model
from mottle.options import SCALES
from mottle.picture import Picture, decode_picture, read_data
from mottle.web import page

_LOOPBACK = "127.0.0.1"
_MODEL_SIDE = 512  # pixels that are drawn of a texture model
_THUMBNAIL = (1600, 640)  # the most pixels across and down: a row of the grid, on a dense screen
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".wasm": "application/wasm",
    ".png": "image/png",
}


class Viewer(ThreadingTCPServer):
    """Python decodes the pictures, each when the browser asks for it, since browsers read only some kinds."""

    daemon_threads = allow_reuse_address = True

    def __init__(self, port: int, max_pixels: int, frame: int | None = None) -> None:
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            raise MottleError(f"cannot listen on port {port}: {error.strerror}") from error
        self.exhibits: list[page.Exhibit] = []
        self.problems: list[str] = []  # for the page to tell of, since the browser hides the terminal
        self._max_pixels, self._frame = max_pixels, frame
        self._one_picture = threading.Lock()  # at a time, to bound the memory
        self.routes: dict[str, Callable[[], bytes]] = {
            name: partial(bytes, data) for name, data in page.assets().items()
        }
        self.routes["index.html"] = partial(page.gallery, self.exhibits, "mottle view", self.problems)

    def add(self, path: atomic.AnyPath) -> None:
        """Raises MottleError for a file that cannot be shown."""
        data, textured = atomic.read_bytes(path), False
        shown_name = "standard input" if atomic.is_standard_stream(path) else str(path)
        with naming(path), collecting_warnings() as warnings:
            if _is_coded(data) and not is_model(data):
                found = info(data)
                check_pixel_limit(found.width, found.height, self._max_pixels)
                width, height, textured = found.width, found.height, found.layers["texture"] > 0
            else:
                width, height = self._picture(data).size
        for warning in warnings:
            warn(f"{printable(shown_name)}: {warning}")

        def route(suffix: str, texture: float = 1, size: Size | None = None) -> str:
            name = f"{len(self.exhibits)}{suffix}.png"
            # The decoder's previews are much quicker than the whole picture.
            scale = max(each for each in SCALES if each == 1 or (size and width // each >= size[0]))
            self.routes[name] = partial(self._png, path, data, texture, scale, size)
            return name

        small = Framing.of((width, height), None, _THUMBNAIL)
        exhibit = page.Exhibit(
            shown_name,
            (page.Copy(route(""), width, height, len(data)),),
            textured,
            coded=False,
            structure=route("-structure", texture=0) if textured else None,
            thumbnail=route("-small", size=small.size) if small.changes else None,
        )
        self.exhibits.append(exhibit)

    def _png(self, path: atomic.AnyPath, data: bytes, texture: float, scale: int, size: Size | None) -> bytes:
        with self._one_picture, naming(path), collecting_warnings():  # `add` has given them
            return picture_bytes(reframed(self._picture(data, texture, scale), None, size), "png")

    def _picture(self, data: bytes, texture: float = 1, scale: int = 1) -> Picture:
        if is_model(data):
            model = Texture.from_bytes(data)
            return Picture(np.atleast_3d(model.draw(_MODEL_SIDE, _MODEL_SIDE)), model.metadata)
        if _is_coded(data):
            return decode_picture(data, texture=texture, scale=scale, max_pixels=self._max_pixels)
        return read_data(data, frame=self._frame, max_pixels=self._max_pixels)


def _is_coded(data: bytes) -> bool:
    """Even if it is damaged: as a plain AVIF it would be shown garbled, and only mottle's checksum can tell."""
    return formats.is_mottle(data) or (avif_extension.is_avif(data) and avif_extension.USER_TYPE in data)


class _Handler(BaseHTTPRequestHandler):
    server: Viewer

    def do_GET(self) -> None:
        # A site on the internet can point its own name at this machine; its requests still carry that name.
        if self.headers.get("Host", "").partition(":")[0] not in (_LOOPBACK, "localhost"):
            return self.send_error(HTTPStatus.FORBIDDEN)
        name = self.path.partition("?")[0].removeprefix("/") or "index.html"
        if name not in self.server.routes:
            return self.send_error(HTTPStatus.NOT_FOUND)
        try:
            body = self.server.routes[name]()
        except (MottleError, MemoryError) as error:
            warn(reason := printable(error) or "out of memory")
            if reason not in self.server.problems:
                self.server.problems.append(reason)
            return self.send_error(HTTPStatus.INTERNAL_SERVER_ERROR)
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", _TYPES.get(PurePosixPath(name).suffix, "application/octet-stream"))
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")  # the next run may show other pictures under the same names
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.end_headers()
        self.wfile.write(body)

    def handle(self) -> None:
        with suppress(ConnectionError):  # the tab was closed
            super().handle()

    def log_message(self, *_: object) -> None:
        pass
