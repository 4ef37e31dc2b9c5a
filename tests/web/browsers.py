"""Chromium, Firefox and WebKitGTK behind one small interface, and a plain file server on the loopback address."""

import base64
import io
import itertools
import json
import os
import shutil
import subprocess
import threading
import time
import warnings
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from PIL import Image

DESKTOP, PHONE = (1000, 700, 1), (390, 700, 2)  # the viewport's width and height, and screen pixels to a CSS pixel
KEYS = {"Tab": "\ue004", "Enter": "\ue007", "Escape": "\ue00c", "PageDown": "\ue00f", "End": "\ue010", "Home": "\ue011"}
KEYS |= {"Left": "\ue012", "Up": "\ue013", "Right": "\ue014", "Down": "\ue015"}  # as WebDriver spells them
PATIENCE = 120  # seconds

# What every script can use. `until` waits for a condition, and `base64` brings bytes back.
PRELUDE = """
const pause = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
const until = async (condition) => {
  for (const start = Date.now(); !(await condition()); await pause(20))
    if (Date.now() - start > 60000) throw new Error(`never true: ${condition}`);
};
const $ = (selector) => document.querySelector(selector);
const $$ = (selector) => [...document.querySelectorAll(selector)];
const painted = async () => { for (const _ of "ab") await new Promise(requestAnimationFrame) };
const bytesAt = async (url) => new Uint8Array(await (await fetch(url)).arrayBuffer());
const base64 = (data) => new Promise((done) => {
  const reader = Object.assign(new FileReader(), {onload: () => done(reader.result.split(",")[1] ?? "")});
  reader.readAsDataURL(new Blob([data]));
});
"""


class ScriptError(Exception):
    pass


class Browser:
    has_cache = True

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

    def until(self, condition, *arguments):
        self.run(f"await until(() => {condition})", *arguments)

    def screen(self):
        self.run("await painted()")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(self.screenshot()))).convert("RGB"))

    def comes_to_show(self, check):
        """Whether `check` becomes true of the screen. Browsers paint a picture some time after they have loaded it."""
        deadline = time.monotonic() + PATIENCE / 4
        while not check(self.screen()):
            if time.monotonic() > deadline:
                return False
        return True

    def box(self, selector):
        """Left, top, width and height, in CSS pixels."""
        return self.run(
            "const {x, y, width, height} = $(args[0]).getBoundingClientRect(); return [x, y, width, height]", selector
        )

    def press(self, *keys):
        strokes = [{"type": kind, "value": KEYS.get(key, key)} for key in keys for kind in ("keyDown", "keyUp")]
        self.act([{"type": "key", "id": "keyboard", "actions": strokes}])

    def drag(self, *paths):
        """Each path is a list of points for one finger, or for the mouse where there is no touch screen."""
        kind, sources = "touch" if self.touch else "mouse", []
        for index, path in enumerate(paths):
            first, *rest = ({"type": "pointerMove", "x": round(x), "y": round(y), "duration": 0} for x, y in path)
            actions = [first, {"type": "pointerDown", "button": 0}, *rest, {"type": "pointerUp", "button": 0}]
            sources.append(
                {"type": "pointer", "id": f"{kind}{index}", "parameters": {"pointerType": kind}, "actions": actions}
            )
        self.act(sources)

    def click(self, selector):
        self.run("$(args[0]).scrollIntoView({block: 'nearest'}); await painted()", selector)
        left, top, width, height = self.box(selector)
        self.drag([(left + width / 2, top + height / 2)])


class SeleniumBrowser(Browser):
    def attach(self, driver):
        self.driver, self.version = driver, driver.capabilities["browserVersion"]
        self.screenshot, self.process = driver.get_screenshot_as_base64, driver.service.process
        driver.set_script_timeout(PATIENCE)
        driver.command_executor.client_config.timeout = PATIENCE  # or a driver that hangs would stop the tests for good
        self.resize(*DESKTOP)

    def visit(self, url):
        self.driver.get(url)

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def act(self, sources):
        self.driver.execute("actions", {"actions": sources})

    def close(self):
        self.driver.quit()


class Chromium(SeleniumBrowser):
    name, PROGRAMS = "chromium", ("chromium", "chromedriver")
    has_pinched = False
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
        self.attach(webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))))

    def visit(self, url):
        """After a pinch, a tab passes no more of the driver's touches on to later pages, so they get a new one."""
        if self.has_pinched:
            self.has_pinched = False
            self.driver.switch_to.new_window("tab")
            self.resize(*self.size)
        super().visit(url)

    def act(self, sources):
        self.has_pinched |= len(sources) > 1
        super().act(sources)

    def resize(self, width, height, density):
        self.size, self.touch = (width, height, density), density > 1
        viewport = {"width": width, "height": height, "deviceScaleFactor": density, "mobile": self.touch}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", viewport)
        self.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": self.touch})


class WebKit(SeleniumBrowser):
    """Safari's engine, in GTK's MiniBrowser. It has no headless mode, so it gets a screen of its own from Xvfb."""

    name, PROGRAMS = "webkit", ("WebKitWebDriver", "Xvfb")
    touch = False
    has_cache = False  # its driver opens a private window

    def __init__(self, profile):
        from selenium import webdriver

        command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1200x24", "-nolisten", "tcp"]
        self.display = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        try:
            number = self.display.stdout.readline().strip()  # written once it is ready
            environment = os.environ | {"DISPLAY": f":{number}", "GDK_BACKEND": "x11", "HOME": str(profile)}
            environment["NO_AT_BRIDGE"] = "1"  # there is no desktop
            service = webdriver.WebKitGTKService(shutil.which("WebKitWebDriver"), env=environment)
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of Selenium's own making
                driver = webdriver.WebKitGTK(webdriver.WebKitGTKOptions(), service)
            self.toolbar = driver.execute_script("return outerHeight - innerHeight")
            self.attach(driver)
        except BaseException:
            self.display.kill()
            raise

    def resize(self, width, height, density):
        """Its density and its mouse stay as they are, and its toolbar keeps it a little wider than a phone."""
        self.driver.set_window_size(width, height + self.toolbar)
        self.until("innerWidth === args[0] && innerHeight === args[1]", self.driver.get_window_size()["width"], height)

    def close(self):
        super().close()
        self.display.terminate()
        self.display.communicate()


class Firefox(Browser):
    """Debian has no geckodriver, so this speaks WebDriver BiDi, which Firefox serves itself."""

    name, PROGRAMS = "firefox", ("firefox-esr" if shutil.which("firefox-esr") else "firefox",)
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
            self.resize(*DESKTOP)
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

    def resize(self, width, height, density):
        self.touch, viewport = density > 1, {"width": width, "height": height}
        self._ask("browsingContext.setViewport", context=self.tab, viewport=viewport, devicePixelRatio=density)

    def act(self, sources):
        self._ask("input.performActions", context=self.tab, actions=sources)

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


BROWSERS = {kind.name: kind for kind in (Chromium, Firefox, WebKit)}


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
