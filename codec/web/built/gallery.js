// Part of mottle (MIT licence). Made by `make web`: do not edit.
"use strict";
(() => {
  // source/errors.ts
  var MottleError = class extends Error {
    name = "MottleError";
  };
  function damaged(what) {
    return new MottleError(`damaged file: ${what}`);
  }

  // source/bytes.ts
  var CRC_POLYNOMIAL = 3988292384;
  var Reader = class {
    constructor(data) {
      this.data = data;
    }
    data;
    position = 0;
    get remaining() {
      return this.data.length - this.position;
    }
    take(count) {
      this.skip(count);
      return this.data.subarray(this.position - count, this.position);
    }
    byte() {
      this.skip(1);
      return this.data[this.position - 1];
    }
    bigEndian(count) {
      return this.take(count).reduce((value, byte) => value * 256 + byte, 0);
    }
    skip(count) {
      if (count < 0 || count > this.remaining) throw damaged("a field runs past the end of its chunk");
      this.position += count;
    }
  };
  function ascii(text) {
    return new TextEncoder().encode(text);
  }
  function startsWith(data, start) {
    return Array.from(start).every((byte, index) => data[index] === byte);
  }
  var CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
    return crc;
  });

  // source/file.ts
  var SIGNATURE = [141, 77, 79, 84];
  var USER_TYPE = [127, 60, 26, 82, 155, 228, 77, 104, 161, 199, 109, 111, 116, 116, 108, 101];
  var SIZE_TO_END = 0;
  var SIZE_IS_LONG = 1;
  function isMottle(data) {
    try {
      return isAvif(data) ? hasMottleBox(data) : startsWith(data, SIGNATURE);
    } catch {
      return false;
    }
  }
  function isAvif(data) {
    if (!startsWith(data.subarray(4), ascii("ftyp"))) return false;
    return /avi[fs]/.test(new TextDecoder("latin1").decode(data.subarray(0, new Reader(data).bigEndian(4))));
  }
  function hasMottleBox(data) {
    for (const reader = new Reader(data); reader.remaining; ) {
      const before = reader.remaining;
      let size = reader.bigEndian(4);
      const kind = reader.take(4);
      if (size === SIZE_IS_LONG) size = reader.bigEndian(8);
      else if (size === SIZE_TO_END) size = before;
      const body = reader.take(size - (before - reader.remaining));
      if (startsWith(kind, ascii("uuid")) && startsWith(body, USER_TYPE)) return true;
    }
    return false;
  }

  // source/gallery/elements.ts
  function find(selector, within = document) {
    const found = within.querySelector(selector);
    if (!found) throw new Error(`the page lacks ${selector}`);
    return found;
  }
  function copyOf(template) {
    return document.importNode(find("*", find(template).content), true);
  }
  var dialog = find("#viewer");

  // source/gallery/exhibits.ts
  var exhibits = [];
  function readExhibits() {
    const known = new Map(exhibits.map((exhibit) => [exhibit.link, exhibit]));
    const links = document.querySelectorAll(".grid a");
    exhibits.splice(0, exhibits.length, ...Array.from(links, (link) => known.get(link) ?? read(link)));
  }
  function read(link) {
    const { dataset } = link;
    const [width, height, image] = [Number(dataset.width), Number(dataset.height), find("img", link)];
    const copies = (image.srcset || `${link.href} ${width}w`).split(", ").map((candidate) => {
      const [address, descriptor] = candidate.split(" ");
      return { address, width: Number.parseInt(descriptor, 10) };
    });
    const [hash, name, details] = [`#${link.id}`, image.alt, dataset.details ?? ""];
    link.href = hash;
    const [coded, textured] = ["coded" in dataset, "textured" in dataset];
    return { link, hash, name, details, width, height, copies, coded, textured, structure: dataset.structure };
  }
  function copyFor({ copies, width }, scale) {
    return copies.find((copy) => copy.width >= Math.floor(width * scale * devicePixelRatio)) ?? copies[copies.length - 1];
  }

  // source/gallery/messages.ts
  var messages = find("#messages");
  function tell(text) {
    const message = copyOf("#message");
    const dismiss = () => message.remove();
    for (const earlier of [...messages.children]) if (find("p", earlier).textContent === text) earlier.remove();
    find("p", message).textContent = text;
    find("button", message).onclick = dismiss;
    messages.append(message);
    messages.scrollTop = messages.scrollHeight;
    return dismiss;
  }
  function keepMessagesInSight() {
    (dialog.open ? dialog : document.body).append(messages);
  }
  function explained(error) {
    const reason = error instanceof Error ? error.message : String(error);
    if (/mottle view|upgrade/.test(reason)) return `${reason}.`;
    if (/damaged|truncated/.test(reason)) return `${reason}. Copy or download it again.`;
    return `${reason}. Reload the page to try again, or open the file with \`mottle view\`.`;
  }

  // source/gallery/gestures.ts
  var TAP_PIXELS = 8;
  var SWIPE_PIXELS = 50;
  var DOUBLE_TAP_MILLISECONDS = 300;
  var WHEEL_PIXELS_TO_DOUBLE = 100;
  function followGestures(stage2, zoom2, step2) {
    const fingers = /* @__PURE__ */ new Map();
    let start = { x: 0, y: 0 };
    let kind = "tap";
    let lastTap = { time: -Infinity, spot: start };
    stage2.onpointerdown = (event) => {
      if (event.button) return;
      stage2.setPointerCapture(event.pointerId);
      start = spotOf(event);
      fingers.set(event.pointerId, start);
      kind = fingers.size > 1 ? "pinch" : "tap";
    };
    stage2.onpointermove = (event) => {
      const [before, now] = [fingers.get(event.pointerId), spotOf(event)];
      if (!before || kind === "tap" && distance(start, now) < TAP_PIXELS) return;
      const other = [...fingers.values()].find((finger) => finger !== before);
      fingers.set(event.pointerId, now);
      if (kind === "tap") kind = "drag";
      if (other) {
        const ratio = Math.max(distance(now, other), 1) / Math.max(distance(before, other), 1);
        zoom2.scaleTo(zoom2.scale * ratio, middle(before, other));
        zoom2.moveBy(difference(middle(now, other), middle(before, other)));
      } else if (!zoom2.isFitted) zoom2.moveBy(difference(now, before));
      else if (kind === "drag") stage2.style.setProperty("--swiped", `${now.x - start.x}px`);
    };
    stage2.onpointerup = stage2.onpointercancel = (event) => {
      stage2.style.removeProperty("--swiped");
      if (!fingers.delete(event.pointerId) || event.type === "pointercancel") return;
      const spot = spotOf(event);
      const { x, y } = difference(spot, start);
      if (kind === "drag" && zoom2.isFitted && Math.abs(x) > Math.max(SWIPE_PIXELS, Math.abs(y))) step2(-Math.sign(x));
      if (kind !== "tap") return;
      const isSecond = event.timeStamp - lastTap.time < DOUBLE_TAP_MILLISECONDS;
      if (!isSecond || distance(spot, lastTap.spot) > SWIPE_PIXELS) zoom2.toggle(spot);
      lastTap = { time: event.timeStamp, spot };
    };
    const wheel = (event) => {
      event.preventDefault();
      if (event.ctrlKey) zoom2.scaleTo(zoom2.scale * 2 ** (-event.deltaY / WHEEL_PIXELS_TO_DOUBLE), spotOf(event));
      else zoom2.moveBy({ x: -event.deltaX, y: -event.deltaY });
    };
    stage2.addEventListener("wheel", wheel, { passive: false });
    stage2.addEventListener("touchmove", (event) => event.preventDefault(), { passive: false });
  }
  function spotOf({ clientX: x, clientY: y }) {
    return { x, y };
  }
  function difference(to, from) {
    return { x: to.x - from.x, y: to.y - from.y };
  }
  function distance(first, second) {
    return Math.hypot(first.x - second.x, first.y - second.y);
  }
  function middle(first, second) {
    return { x: (first.x + second.x) / 2, y: (first.y + second.y) / 2 };
  }

  // source/gallery/texture.ts
  var DECODER = "./mottle.js";
  var ADVICE = location.protocol === "file:" ? "Browsers draw it only for a page that comes from a web server, such as `python -m http.server`." : "Reload the page to try again.";
  var decoder;
  var decoderIsMissing = false;
  function loadDecoder() {
    const warn = () => tell(`The texture could not be drawn, so pictures look softer than they are. ${ADVICE}`);
    decoder = import(DECODER);
    decoder.catch(() => {
      decoderIsMissing = true;
      if (exhibits.some(({ coded, textured }) => coded && textured)) warn();
    });
    const failures = new MutationObserver((changes) => {
      if (!changes.some(({ target }) => target.matches("[data-textured] [data-mottle=failed]"))) return;
      failures.disconnect();
      warn();
    });
    failures.observe(find("main"), { subtree: true, attributeFilter: ["data-mottle"] });
  }

  // source/gallery/layers.ts
  var Layers = class {
    constructor(frame2, onChange) {
      this.frame = frame2;
      this.onChange = onChange;
      for (const type of ["load", "error"]) frame2.addEventListener(type, () => this.settle(), true);
      new MutationObserver(() => this.settle()).observe(frame2, { subtree: true, attributeFilter: ["data-mottle"] });
    }
    frame;
    onChange;
    wanted;
    get state() {
      if (!this.wanted) return "loading";
      const { exhibit, image, withTexture: withTexture2 } = this.wanted;
      const hasFailed = !exhibit.coded || decoderIsMissing || image.dataset.mottle === "failed";
      if (!image.complete || image.naturalWidth && image.classList.contains("waiting")) return "loading";
      if (!image.naturalWidth) return hasFailed || image.src.endsWith(".avif") ? "missing" : "loading";
      if (!exhibit.coded || !exhibit.textured || !withTexture2 || image.dataset.mottle === "drawn") return "shown";
      return hasFailed ? "soft" : "drawing";
    }
    /** `copy` is the address of the copy that suits the zoom. */
    show(exhibit, copy, withTexture2) {
      const address = withTexture2 ? copy : exhibit.structure ?? copy;
      const before = this.wanted;
      if (before?.exhibit === exhibit && before.address === address && before.withTexture === withTexture2) return;
      if (before?.exhibit !== exhibit) this.frame.replaceChildren(...thumbnailOf(exhibit));
      else if (before.image.classList.contains("waiting")) before.image.remove();
      const image = Object.assign(new Image(), { alt: exhibit.name, className: "waiting", draggable: false });
      image.dataset.mottleTexture = exhibit.coded && withTexture2 ? "1" : "0";
      image.src = address;
      this.frame.append(image);
      this.wanted = { exhibit, address, withTexture: withTexture2, image };
    }
    clear() {
      this.wanted = void 0;
      this.frame.replaceChildren();
    }
    settle() {
      const image = this.wanted?.image;
      if (image?.complete && image.naturalWidth && image.classList.contains("waiting")) {
        const replaceOthers = () => {
          if (image !== this.wanted?.image) return;
          image.classList.remove("waiting");
          while (image.previousSibling) image.previousSibling.remove();
          this.onChange();
        };
        image.decode().then(replaceOthers, replaceOthers);
      }
      this.onChange();
    }
  };
  function thumbnailOf({ link }) {
    const { naturalWidth, currentSrc: src } = find("img", link);
    return naturalWidth ? [Object.assign(new Image(), { src, alt: "", draggable: false })] : [];
  }

  // source/gallery/saving.ts
  var DOWNLOAD_MILLISECONDS = 6e4;
  async function save({ name, copies, coded }, button) {
    if (button.ariaBusy === "true") return;
    button.ariaBusy = "true";
    try {
      const response = await fetch(copies[copies.length - 1].address);
      if (!response.ok) throw new Error("the file cannot be downloaded");
      const file = coded ? await (await decoder).toPng(await response.arrayBuffer()) : await response.blob();
      const download = file.type === "image/png" ? `${name.replace(/\.(mottle|avif|png)$/i, "")}.png` : name;
      const href = URL.createObjectURL(file);
      Object.assign(document.createElement("a"), { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
    } catch (error) {
      tell(`${name} could not be saved: ${explained(error)}`);
    } finally {
      button.ariaBusy = "false";
    }
  }

  // source/gallery/zoom.ts
  var MOST_SCREEN_PIXELS = 4;
  var NOTICEABLE = 1.05;
  var Zoom = class {
    constructor(stage2, frame2, onChange) {
      this.stage = stage2;
      this.frame = frame2;
      this.onChange = onChange;
    }
    stage;
    frame;
    onChange;
    /** CSS pixels to a pixel of the picture. */
    scale = 1;
    picture = { width: 1, height: 1 };
    room = { width: 1, height: 1 };
    /** The point of the picture that is in the middle of the stage, in its pixels. */
    centre = { x: 0, y: 0 };
    get isFitted() {
      return this.scale <= this.fitted;
    }
    /**
     * The scale with a pixel of the screen for each of the picture. On a dense screen the fitted picture may have that
     * already, and then it is a CSS pixel for each. Nothing, if that is no larger either.
     */
    get actual() {
      return [1 / devicePixelRatio, 1].find((scale) => scale > NOTICEABLE * this.fitted);
    }
    get fitted() {
      return this.fittedScaleOf(this.picture);
    }
    /** A small picture is not enlarged. */
    fittedScaleOf({ width, height }) {
      return Math.min(this.room.width / width, this.room.height / height, 1);
    }
    show(picture) {
      this.picture = picture;
      this.scale = 0;
      this.measure();
    }
    /** For when the stage's size has changed. */
    measure() {
      const wasFitted = this.isFitted;
      this.room = { width: this.stage.clientWidth || 1, height: this.stage.clientHeight || 1 };
      if (wasFitted || this.isFitted) this.scale = this.fitted;
      this.place();
    }
    toggle(spot) {
      this.scaleTo(this.isFitted ? this.actual ?? 0 : 0, spot);
    }
    /** What is at `spot` of the window stays there, as far as the picture's edges allow. */
    scaleTo(wanted, spot) {
      const scale = Math.max(Math.min(wanted, Math.max(MOST_SCREEN_PIXELS / devicePixelRatio, 1)), this.fitted);
      if (spot) {
        const { left, top, width, height } = this.stage.getBoundingClientRect();
        const change = 1 / this.scale - 1 / scale;
        this.centre.x += (spot.x - left - width / 2) * change;
        this.centre.y += (spot.y - top - height / 2) * change;
      }
      this.scale = scale;
      this.place();
    }
    moveBy({ x, y }) {
      this.centre = { x: this.centre.x - x / this.scale, y: this.centre.y - y / this.scale };
      this.place();
    }
    place() {
      const { scale, picture, room } = this;
      const within = (centre, length, space) => {
        const half = Math.min(space / scale, length) / 2;
        return Math.max(half, Math.min(centre, length - half));
      };
      const x = within(this.centre.x, picture.width, room.width);
      const y = within(this.centre.y, picture.height, room.height);
      this.centre = { x, y };
      const snapped = (length) => `${Math.round(length * devicePixelRatio) / devicePixelRatio}px`;
      Object.assign(this.frame.style, {
        left: snapped(room.width / 2 - x * scale),
        top: snapped(room.height / 2 - y * scale),
        width: snapped(picture.width * scale),
        height: snapped(picture.height * scale)
      });
      this.onChange();
    }
  };

  // source/gallery/viewer.ts
  var KEY_PIXELS = 100;
  var KEY_ZOOM = Math.SQRT2;
  var STATUS = {
    loading: "Loading\u2026",
    drawing: "Drawing the texture\u2026",
    shown: "",
    soft: `The texture could not be drawn, so this is the softer structure alone. ${ADVICE}`,
    missing: "This picture could not be loaded. Reload the page to try again."
  };
  var [stage, frame, status] = [find("#stage"), find("#frame"), find("#status")];
  var zoom = new Zoom(stage, frame, update);
  var layers = new Layers(frame, describe);
  var current;
  var largestScale = 0;
  var withTexture = true;
  var viewer = new EventTarget();
  function openExhibit() {
    return current;
  }
  function startViewer() {
    followGestures(stage, zoom, step);
    new ResizeObserver(() => zoom.measure()).observe(stage);
    decoder.catch(describe);
    document.addEventListener("keydown", press);
    find("#previous").onclick = () => step(-1);
    find("#next").onclick = () => step(1);
    find("#zoom").onclick = () => zoom.toggle();
    find("#structure").onclick = () => setTexture(false);
    find("#full").onclick = () => setTexture(true);
    find("#save").onclick = () => current && save(current, find("#save"));
  }
  function show(exhibit) {
    const index = exhibits.indexOf(exhibit);
    current = exhibit;
    largestScale = 0;
    find("#name").textContent = exhibit.name;
    find("#place").textContent = `${index + 1} of ${exhibits.length}`;
    find("#details").textContent = exhibit.details;
    find("#previous").ariaDisabled = String(index === 0);
    find("#next").ariaDisabled = String(index === exhibits.length - 1);
    dialog.classList.toggle("textured", exhibit.textured);
    if (!dialog.open) {
      dialog.showModal();
      keepMessagesInSight();
    }
    zoom.show(exhibit);
    prepare([exhibits[index + 1], exhibits[index - 1]].filter((each) => each?.coded));
    viewer.dispatchEvent(new Event("change"));
  }
  function hide() {
    const last = current;
    current = void 0;
    withTexture = true;
    layers.clear();
    prepare([]);
    dialog.close();
    keepMessagesInSight();
    last?.link.focus({ preventScroll: true });
    last?.link.scrollIntoView({ block: "nearest" });
  }
  function step(by) {
    const next = current && exhibits[Math.max(0, Math.min(exhibits.indexOf(current) + by, exhibits.length - 1))];
    if (next && next !== current) show(next);
  }
  function prepare(neighbours) {
    const addresses = neighbours.map((each) => copyFor(each, zoom.fittedScaleOf(each)).address);
    find("#neighbours").replaceChildren(...addresses.map((src) => Object.assign(new Image(), { src, alt: "" })));
  }
  function setTexture(wanted) {
    withTexture = wanted;
    update();
  }
  function update() {
    if (!current) return;
    largestScale = Math.max(largestScale, zoom.scale);
    layers.show(current, copyFor(current, largestScale).address, withTexture);
    dialog.classList.toggle("zoomed", !zoom.isFitted);
    dialog.classList.toggle("zoomable", zoom.actual !== void 0);
    find("#zoom").ariaPressed = String(!zoom.isFitted);
    find("#zoom").ariaDisabled = String(zoom.isFitted && !zoom.actual);
    describe();
  }
  function describe() {
    const { state } = layers;
    dialog.dataset.state = state;
    if (status.textContent !== STATUS[state]) status.textContent = STATUS[state];
    const isFull = withTexture && state !== "soft";
    find("#full").ariaPressed = String(isFull);
    find("#structure").ariaPressed = String(!isFull);
  }
  function press(event) {
    if (!current || event.altKey || event.ctrlKey || event.metaKey) return;
    const arrow = (x, y) => zoom.isFitted ? step(x) : zoom.moveBy({ x: -x * KEY_PIXELS, y: -y * KEY_PIXELS });
    const actions = {
      arrowleft: () => arrow(-1, 0),
      arrowright: () => arrow(1, 0),
      arrowup: () => arrow(0, -1),
      arrowdown: () => arrow(0, 1),
      pageup: () => step(-1),
      pagedown: () => step(1),
      home: () => step(-exhibits.length),
      end: () => step(exhibits.length),
      z: () => zoom.toggle(),
      "+": () => zoom.scaleTo(zoom.scale * KEY_ZOOM),
      "-": () => zoom.scaleTo(zoom.scale / KEY_ZOOM),
      s: () => current?.textured && setTexture(!withTexture)
    };
    const action = actions[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  }

  // source/gallery/navigation.ts
  var FROM_GRID = "from the grid";
  function startNavigation() {
    find("main").addEventListener("click", (event) => {
      const exhibit = exhibits.find(({ link }) => link.contains(event.target));
      if (!exhibit || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
      event.preventDefault();
      open(exhibit);
    });
    find("#close").onclick = () => dialog.close();
    dialog.addEventListener("close", leave);
    viewer.addEventListener("change", noteAddress);
    addEventListener("popstate", followAddress);
    addEventListener("pagehide", () => {
      history.scrollRestoration = "auto";
    });
    followAddress();
  }
  function open(exhibit) {
    if (!openExhibit()) {
      history.scrollRestoration = "manual";
      history.pushState(FROM_GRID, "", exhibit.hash);
    }
    show(exhibit);
  }
  function noteAddress() {
    try {
      history.replaceState(history.state, "", openExhibit()?.hash);
    } catch {
    }
  }
  function leave() {
    if (!openExhibit() || dialog.open) return;
    if (history.state === FROM_GRID) history.back();
    else history.replaceState(null, "", location.pathname + location.search);
    hide();
  }
  function followAddress() {
    const exhibit = exhibits.find(({ hash }) => decoded(hash) === decoded(location.hash));
    if (exhibit) show(exhibit);
    else if (openExhibit()) hide();
  }
  function decoded(hash) {
    try {
      return decodeURIComponent(hash);
    } catch {
      return hash;
    }
  }

  // source/gallery/dropping.ts
  var UNKNOWN = "it is neither a mottle file nor a picture that this browser can show. If it should be one, copy it again, or open it with `mottle view`, which reads more formats";
  function acceptFiles() {
    const chooser = find("#chooser");
    chooser.onchange = () => {
      void openAll([...chooser.files ?? []]);
      chooser.value = "";
    };
    let isOwn = false;
    for (const type of ["dragstart", "dragend"]) {
      document.addEventListener(type, () => {
        isOwn = type === "dragstart";
      });
    }
    document.addEventListener("dragover", (event) => event.preventDefault());
    document.addEventListener("drop", (event) => {
      event.preventDefault();
      if (!isOwn) void openAll([...event.dataTransfer?.files ?? []]);
    });
  }
  async function openAll(files) {
    let isFirst = true;
    for (const file of files) {
      const dismiss = tell(`Opening ${file.name}\u2026`);
      try {
        await add(file);
        if (isFirst) open(exhibits[exhibits.length - 1]);
        isFirst = false;
      } catch (error) {
        tell(`${file.name} cannot be shown: ${explained(error)}`);
      }
      dismiss();
    }
  }
  async function add(file) {
    const { full, structure } = await picturesIn(file);
    const item = copyOf("#thumbnail");
    const [link, image] = [find("a", item), find("img", item)];
    await new Promise((onload, reject) => {
      const onerror = () => {
        URL.revokeObjectURL(link.href);
        reject(new Error(UNKNOWN));
      };
      link.href = URL.createObjectURL(full);
      Object.assign(image, { onload, onerror, alt: file.name, src: link.href });
    });
    const { naturalWidth: width, naturalHeight: height } = image;
    link.id = `file=${exhibits.length}`;
    Object.assign(link.dataset, {
      width,
      height,
      details: `${width} \xD7 ${height}, ${file.size.toLocaleString("en")} bytes`
    });
    if (structure) Object.assign(link.dataset, { textured: "", structure: URL.createObjectURL(structure) });
    find("span", item).textContent = file.name;
    item.style.setProperty("--aspect", String(width / height));
    find("#dropped .grid").append(item);
    find("#dropped").hidden = false;
    readExhibits();
  }
  async function picturesIn(file) {
    const bytes = new Uint8Array(await file.arrayBuffer());
    if (!isMottle(bytes)) return { full: new Blob([bytes]) };
    const { toPng } = await decoder;
    const [full, structure] = [await toPng(bytes), await toPng(bytes, { texture: 0 })];
    return await areEqual(full, structure) ? { full } : { full, structure };
  }
  async function areEqual(first, second) {
    if (first.size !== second.size) return false;
    const [these, those] = [new Uint8Array(await first.arrayBuffer()), new Uint8Array(await second.arrayBuffer())];
    return these.every((byte, index) => byte === those[index]);
  }

  // source/gallery.ts
  readExhibits();
  loadDecoder();
  startViewer();
  startNavigation();
  acceptFiles();
  find("#chooser-line").hidden = false;
})();
