"""Headless Chromium and Firefox behind one small interface, and a plain file server. Neither can look up a host."""

import base64
import io
import itertools
import json
import os
import shutil
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from PIL import Image

WIDTH, HEIGHT = 1000, 700  # of the viewport
PATIENCE = 120  # seconds

# What every script can use. `until` waits for a condition, and `base64` brings bytes back.
PRELUDE = """
const pause = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
const until = async (condition) => {
  for (const start = Date.now(); !(await condition()); await pause(20))
    if (Date.now() - start > 60000) throw new Error(`never true: ${condition}`);
};
const $ = (selector) => document.querySelector(selector);
const bytesAt = async (url) => new Uint8Array(await (await fetch(url)).arrayBuffer());
const base64 = (data) => new Promise((done) => {
  const reader = Object.assign(new FileReader(), {onload: () => done(reader.result.split(",")[1] ?? "")});
  reader.readAsDataURL(new Blob([data]));
});
"""


class ScriptError(Exception):
    pass


class Browser:
    def run(self, body, *arguments):
        """The result of an async function's body, which finds its arguments in `args`."""
        call = f"(async (args) => {{ {PRELUDE} {body} }})({json.dumps(arguments)})"
        answer = json.loads(
            self.evaluate(
                f"{call}.then((value) => ({{value}}), (error) => ({{error: `${{error}}`}})).then(JSON.stringify)"
            )
        )
        if "error" in answer:
            raise ScriptError(answer["error"])
        return answer.get("value")

    def screen(self):
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(self.screenshot()))).convert("RGB"))


class Chromium(Browser):
    PROGRAMS = "chromium", "chromedriver"
    FLAGS = (
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
        *("--disable-component-update", "--disable-sync", "--force-color-profile=srgb"),
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    )

    def __init__(self, profile):
        from selenium import webdriver

        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        as_root = hasattr(os, "geteuid") and os.geteuid() == 0
        for flag in [*self.FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * as_root]:
            options.add_argument(flag)
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
        self.driver.set_script_timeout(PATIENCE)
        viewport = {"width": WIDTH, "height": HEIGHT, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", viewport)
        self.version = self.driver.capabilities["browserVersion"]
        self.visit, self.screenshot, self.close = (
            self.driver.get,
            self.driver.get_screenshot_as_base64,
            self.driver.quit,
        )

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}")


class Firefox(Browser):
    """Debian has no geckodriver, so this speaks WebDriver BiDi, which Firefox serves itself."""

    PROGRAMS = ("firefox-esr" if shutil.which("firefox-esr") else "firefox",)
    PREFERENCES = (("network.dns.disabled", True), ("network.connectivity-service.enabled", False))

    def __init__(self, profile):
        import websocket  # which Selenium brings

        lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in self.PREFERENCES)
        (profile / "user.js").write_text("".join(lines))
        command = [*self.PROGRAMS, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
        environment = os.environ | {"HOME": str(profile)}
        self.process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            address = f"ws://127.0.0.1:{self._port(profile)}/session"
            self.socket = websocket.create_connection(
                address, PATIENCE, suppress_origin=True, skip_utf8_validation=True
            )
            self.numbers = itertools.count()
            self.version = self._ask("session.new", capabilities={})["capabilities"]["browserVersion"]
            self.tab = self._ask("browsingContext.create", type="tab")["context"]
            self._ask("browsingContext.setViewport", context=self.tab, viewport={"width": WIDTH, "height": HEIGHT})
        except BaseException:
            self.process.kill()
            raise

    def _port(self, profile):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline and self.process.poll() is None:
            with suppress(FileNotFoundError, json.JSONDecodeError):
                return json.loads((profile / "WebDriverBiDiServer.json").read_text())["ws_port"]
            time.sleep(0.1)
        raise RuntimeError("Firefox did not start")

    def _ask(self, method, **parameters):
        self.socket.send(json.dumps({"id": next(self.numbers), "method": method, "params": parameters}))
        answer = json.loads(self.socket.recv())  # no events were subscribed to
        if answer["type"] != "success":
            raise ScriptError(answer)
        return answer["result"]

    def visit(self, url):
        self._ask("browsingContext.navigate", context=self.tab, url=url, wait="complete")

    def evaluate(self, expression):
        answer = self._ask("script.evaluate", expression=expression, target={"context": self.tab}, awaitPromise=True)
        if answer["type"] != "success":
            raise ScriptError(answer["exceptionDetails"]["text"])
        return answer["result"]["value"]

    def screenshot(self):
        return self._ask("browsingContext.captureScreenshot", context=self.tab)["data"]

    def close(self):
        self.socket.close()
        self.process.terminate()
        self.process.wait()


BROWSERS = {"chromium": Chromium, "firefox": Firefox}


@contextmanager
def serving(folder, headers=()):
    """Python's own file server on the loopback address. Gives its URL, and the list of the paths that it has sent."""
    sent = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, code, size=None):
            if code == 200:
                sent.append(self.path.lstrip("/"))

        def log_message(self, *_):
            pass

        def end_headers(self):
            for header in headers:
                self.send_header(*header)
            super().end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", sent
        finally:
            server.shutdown()
