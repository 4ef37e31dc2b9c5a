// Part of mottle (MIT licence). Made by `make web`: do not edit.

// source/errors.ts
var MottleError = class extends Error {
  name = "MottleError";
};
function damaged(what) {
  return new MottleError(`damaged file: ${what}`);
}
function tooNew(what) {
  return new MottleError(`the file needs ${what}, which this mottle.js lacks: upgrade mottle`);
}
function notForBrowsers(what) {
  return new MottleError(`the file is ${what}, which mottle.js does not decode: open it with \`mottle view\``);
}

// source/bytes.ts
var MAX_VARINT_BYTES = 9;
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
  signedByte() {
    return this.byte() << 24 >> 24;
  }
  bigEndian(count) {
    return this.take(count).reduce((value, byte) => value * 256 + byte, 0);
  }
  varint() {
    let value = 0;
    for (let index = 0; index < MAX_VARINT_BYTES; index++) {
      const byte = this.byte();
      value += (byte & 127) * 128 ** index;
      if (byte < 128) return value;
    }
    throw damaged("a number is too long");
  }
  sized() {
    return this.take(this.varint());
  }
  rest() {
    return this.take(this.remaining);
  }
  skip(count) {
    if (count > this.remaining) throw damaged("a field runs past the end of its chunk");
    this.position += count;
  }
};
function join(parts) {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let position = 0;
  for (const part of parts) {
    whole.set(part, position);
    position += part.length;
  }
  return whole;
}
function ascii(text) {
  return new TextEncoder().encode(text);
}
function startsWith(data, start) {
  return Array.from(start).every((byte, index) => data[index] === byte);
}
function varint(value) {
  return value < 128 ? [value] : [value & 127 | 128, ...varint(value >>> 7)];
}
function uint16(...values) {
  return values.flatMap((value) => [value >>> 8 & 255, value & 255]);
}
function uint32(...values) {
  return values.flatMap((value) => uint16(value >>> 16, value));
}
var CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit2 = 0; bit2 < 8; bit2++) crc = crc >>> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
  return crc;
});
function crc32(data) {
  let crc = -1;
  for (let index = 0; index < data.length; index++) crc = CRC_TABLE[(crc ^ data[index]) & 255] ^ crc >>> 8;
  return ~crc >>> 0;
}
async function inflate(data, what, limit) {
  const reader = new Blob([data]).stream().pipeThrough(new DecompressionStream("deflate-raw")).getReader();
  const parts = [];
  for (let length = 0; length <= limit; ) {
    const { value } = await reader.read().catch(() => Promise.reject(damaged(`${what} does not inflate`)));
    if (!value) return join(parts);
    parts.push(value);
    length += value.length;
  }
  await reader.cancel().catch(() => void 0);
  throw damaged(`${what} is too long`);
}

// source/av1.ts
var MAX_TILE_SIDE = 32768;
var MAX_TILE_AREA = 35651584;
var MIN_TILE_SIDE = 64;
var MAX_TILES_PER_SIDE = 256;
var CANVAS_SIDE = 2048;
var TILED = 0;
var RESERVED = 1;
var TOOLS_IN_HEADER_ORDER = [2, 3, 4, 7, 5, 6];
var SEPARATE_UV_DELTA_Q = 8;
var FILM_GRAIN = 9;
var FLAG_BITS = 10;
var SRGB_WITH_BT601_MATRIX = [1, 13, 6];
var FULL_RANGE = 128;
var UNLIMITED_LEVEL = 31;
var SEQUENCE_HEADER_OBU = 10;
var FRAME_OBU = 50;
var ESSENTIAL = 128;
async function decodeAv1(payload, shape) {
  const { tile, columns, flags, frames } = tilesOf(payload, shape);
  const pixels = new Uint8Array(shape.width * shape.height * shape.channels);
  const canvas = faithfulCanvas(Math.min(tile.width, CANVAS_SIDE), Math.min(tile.height, CANVAS_SIDE));
  for (const [index, frame] of frames.entries()) {
    const [top, left] = [Math.floor(index / columns) * tile.height, index % columns * tile.width];
    const [height, width] = [Math.min(tile.height, shape.height - top), Math.min(tile.width, shape.width - left)];
    const bitmap = await bitmapOf(avifOf(frame, tile, flags));
    if (bitmap.width !== tile.width || bitmap.height !== tile.height) throw damaged("an AV1 tile has the wrong size");
    for (let y = 0; y < height; y += CANVAS_SIDE) {
      for (let x = 0; x < width; x += CANVAS_SIDE) {
        canvas.drawImage(bitmap, -x, -y);
        const piece = canvas.getImageData(0, 0, Math.min(width - x, CANVAS_SIDE), Math.min(height - y, CANVAS_SIDE));
        paste(piece, pixels, shape, top + y, left + x);
      }
    }
    bitmap.close();
  }
  return pixels;
}
function tilesOf(payload, { width, height, channels }) {
  const reader = new Reader(payload);
  const flags = reader.varint();
  if (flags >= 2 ** FLAG_BITS || bit(flags, RESERVED) || channels === 1 && bit(flags, SEPARATE_UV_DELTA_Q)) {
    throw damaged("the AV1 flags do not fit the picture");
  }
  const tiled = bit(flags, TILED);
  const tile = { width: tiled ? reader.varint() : width, height: tiled ? reader.varint() : height, channels };
  const [rows, columns] = [Math.ceil(height / tile.height), Math.ceil(width / tile.width)];
  const suits = (side, whole) => side >= MIN_TILE_SIDE && side <= Math.max(whole, MIN_TILE_SIDE);
  const isGrid = suits(tile.width, width) && suits(tile.height, height) && rows * columns > 1;
  if (tiled && (!isGrid || Math.max(rows, columns) > MAX_TILES_PER_SIDE) || Math.max(tile.width, tile.height) > MAX_TILE_SIDE || tile.width * tile.height > MAX_TILE_AREA) {
    throw damaged("the AV1 tiles do not fit the picture");
  }
  const frames = [...Array.from({ length: rows * columns - 1 }, () => reader.sized()), reader.rest()];
  if (frames.some((frame) => !frame.length)) throw damaged("an AV1 tile is empty");
  return { tile, columns, flags, frames };
}
function bit(flags, index) {
  return flags >> index & 1;
}
function sequenceHeader({ width, height, channels }, flags) {
  const grey = Number(channels === 1);
  const fields = [
    // [value, bits]; a field of no bits is absent
    [1 - grey, 3],
    // seq_profile
    [3, 2],
    // still_picture, reduced_still_picture_header
    [UNLIMITED_LEVEL, 5],
    [255, 8],
    // each side has 16 bits
    [width - 1, 16],
    [height - 1, 16],
    ...TOOLS_IN_HEADER_ORDER.map((tool) => [bit(flags, tool), 1]),
    [0, 1],
    // high_bitdepth
    [1, grey],
    // mono_chrome
    [1, 1],
    // color_description_present_flag
    ...SRGB_WITH_BT601_MATRIX.map((code) => [code, 8]),
    [1, 1],
    // color_range
    [bit(flags, SEPARATE_UV_DELTA_Q), 1 - grey],
    [bit(flags, FILM_GRAIN), 1],
    [1, 1]
    // trailing_one_bit
  ];
  const bits = fields.map(([value, count]) => count ? value.toString(2).padStart(count, "0") : "").join("");
  return Array.from(bits.matchAll(/.{1,8}/g), ([byte]) => Number.parseInt(byte.padEnd(8, "0"), 2));
}
function box(kind, ...parts) {
  const body = join(parts);
  return join([uint32(8 + body.length), ascii(kind), body]);
}
function avifOf(frame, tile, flags) {
  const header = sequenceHeader(tile, flags);
  const stream = join([[SEQUENCE_HEADER_OBU, header.length], header, [FRAME_OBU], varint(frame.length), frame]);
  const grey = tile.channels === 1;
  const properties = [
    box("av1C", [129, (grey ? 0 : 1 << 5) | UNLIMITED_LEVEL, grey ? 28 : 0, 0]),
    // profile; 4:0:0 or 4:4:4
    box("ispe", uint32(0, tile.width, tile.height)),
    box("pixi", uint32(0), grey ? [1, 8] : [3, 8, 8, 8]),
    box("colr", ascii("nclx"), uint16(...SRGB_WITH_BT601_MATRIX), [FULL_RANGE])
  ];
  const associations = box("ipma", uint32(0, 1), uint16(1), [properties.length, ESSENTIAL | 1, 2, 3, 4]);
  const head = (offset) => join([
    box("ftyp", ascii("avif"), uint32(0), ascii("avifmif1miaf")),
    box(
      "meta",
      uint32(0),
      box("hdlr", uint32(0, 0), ascii("pict"), uint32(0, 0, 0), [0]),
      box("pitm", uint32(0), uint16(1)),
      box("iloc", uint32(0), [68, 0], uint16(1, 1, 0, 1), uint32(offset, stream.length)),
      // one extent
      box("iinf", uint32(0), uint16(1), box("infe", [2, 0, 0, 0], uint16(1, 0), ascii("av01"), [0])),
      box("iprp", box("ipco", ...properties), associations)
    ),
    uint32(8 + stream.length),
    ascii("mdat")
  ]);
  return new Blob([head(head(0).length), stream], { type: "image/avif" });
}
async function bitmapOf(avif) {
  try {
    return await createImageBitmap(avif, { colorSpaceConversion: "none" });
  } catch {
    throw new MottleError("the AV1 data cannot be decoded: the file is damaged, or this browser lacks AVIF");
  }
}
function faithfulCanvas(width, height) {
  const canvas = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (!canvas) throw new MottleError("out of memory");
  const [probe, harmlessNoise] = [[40, 130, 220], 3];
  canvas.fillStyle = `rgb(${probe.join()})`;
  canvas.fillRect(0, 0, 1, 1);
  const { data } = canvas.getImageData(0, 0, 1, 1);
  if (probe.some((value, channel) => Math.abs(data[channel] - value) > harmlessNoise)) {
    throw new MottleError("this browser's privacy settings do not let a page read a picture's pixels");
  }
  return canvas;
}
function paste(piece, pixels, { width, channels }, top, left) {
  const { data, height: rows, width: columns } = piece;
  for (let y = 0, from = 0; y < rows; y++) {
    let to = ((top + y) * width + left) * channels;
    for (let x = 0; x < columns; x++, from += 4) {
      pixels[to++] = data[from];
      if (channels === 1) continue;
      pixels[to++] = data[from + 1];
      pixels[to++] = data[from + 2];
    }
  }
}

// source/kernel.ts
function outOfMemory() {
  throw new MottleError("out of memory");
}
var instance;
var Kernel = class _Kernel {
  constructor(calls) {
    this.calls = calls;
  }
  calls;
  /** This worker's instance, without what an earlier task left in its memory. */
  static async emptied(module) {
    instance ??= await WebAssembly.instantiate(module, { host: { outOfMemory } });
    const kernel = new _Kernel(instance.exports);
    kernel.calls.free_all();
    return kernel;
  }
  /** Copies an array into the module's memory. */
  put({ buffer, byteOffset, byteLength }) {
    const address = this.calls.malloc(byteLength);
    new Uint8Array(this.calls.memory.buffer).set(new Uint8Array(buffer, byteOffset, byteLength), address);
    return address;
  }
  /** Copies bytes out of it. A view would not outlast the memory's next growth. */
  get(address, bytes) {
    return this.calls.memory.buffer.slice(address, address + bytes);
  }
  /** The grids that follow each other in one stream. */
  readGrids(stream, grids) {
    this.calls.start_grids(this.put(stream), stream.length);
    return grids.map(({ channels, rows, columns, alphabet, smooth }) => {
      const values = this.calls.malloc(channels * rows * columns);
      if (!this.calls.read_grid(values, channels, rows, columns, alphabet, Number(smooth))) {
        throw damaged("the texture parameters do not decode");
      }
      return new Int8Array(this.get(values, channels * rows * columns));
    });
  }
};

// source/lzma2.ts
var END = 0;
var STORED_WITH_NEW_DICTIONARY = 1;
var STORED = 2;
var COMPRESSED = 128;
var NEW_STATE = 160;
var NEW_PROPERTIES = 192;
var NEW_DICTIONARY = 224;
var PROBABILITY_BITS = 11;
var ADAPTATION_BITS = 5;
var STATES = 12;
var STATES_AFTER_LITERAL = 7;
var POSITIONS = 16;
var LITERAL_CODER_SIZE = 768;
var SHORTEST_MATCH = 2;
var FIRST_DIRECT_SLOT = 14;
var ALIGN_BITS = 4;
var broken = () => damaged("the lossless data does not expand");
function expandLzma2(data, size) {
  const reader = new Reader(data);
  const output = new Uint8Array(size);
  let [position, dictionaryStart, properties] = [0, 0, 0];
  let model;
  for (let control = reader.byte(); control !== END; control = reader.byte()) {
    const length = (control >= COMPRESSED ? (control & 31) << 16 : 0) + reader.bigEndian(2) + 1;
    if (position + length > size || control > STORED && control < COMPRESSED) throw broken();
    if (control === STORED_WITH_NEW_DICTIONARY || control >= NEW_DICTIONARY) dictionaryStart = position;
    if (control < COMPRESSED) {
      output.set(reader.take(length), position);
    } else {
      const packedLength = reader.bigEndian(2) + 1;
      if (control >= NEW_PROPERTIES) properties = reader.byte();
      if (control >= NEW_STATE) model = new Model(properties);
      if (!model) throw broken();
      const dictionary = output.subarray(dictionaryStart, position + length);
      model.expand(new BitDecoder(new Reader(reader.take(packedLength))), dictionary, position - dictionaryStart);
    }
    position += length;
  }
  if (position !== size || reader.remaining) throw broken();
  return output;
}
function probabilities(count) {
  return new Uint16Array(count).fill(1 << PROBABILITY_BITS - 1);
}
var BitDecoder = class {
  constructor(reader) {
    this.reader = reader;
    this.code = reader.bigEndian(5);
  }
  reader;
  range = 2 ** 32 - 1;
  code;
  bit(table, index) {
    this.normalise();
    const bound = (this.range >>> PROBABILITY_BITS) * table[index];
    if (this.code < bound) {
      this.range = bound;
      table[index] += (1 << PROBABILITY_BITS) - table[index] >> ADAPTATION_BITS;
      return 0;
    }
    this.range -= bound;
    this.code -= bound;
    table[index] -= table[index] >> ADAPTATION_BITS;
    return 1;
  }
  /** Highest bit first, each in the context of those before. */
  tree(table, start, bits) {
    let node = 1;
    while (node < 1 << bits) node = 2 * node + this.bit(table, start + node);
    return node - (1 << bits);
  }
  /** Lowest bit first. */
  reversedTree(table, start, bits) {
    const forwards = this.tree(table, start, bits);
    let value = 0;
    for (let index = 0; index < bits; index++) value = 2 * value + (forwards >> index & 1);
    return value;
  }
  direct(bits) {
    let value = 0;
    for (let index = 0; index < bits; index++) {
      this.normalise();
      this.range >>>= 1;
      const bit2 = Number(this.code >= this.range);
      this.code -= bit2 * this.range;
      value = 2 * value + bit2;
    }
    return value;
  }
  normalise() {
    if (this.range >= 2 ** 24) return;
    this.range *= 256;
    this.code = this.code * 256 + this.reader.byte();
  }
};
var Lengths = class {
  choices = probabilities(2);
  low = probabilities(8 * POSITIONS);
  middle = probabilities(8 * POSITIONS);
  high = probabilities(256);
  read(coder, phase) {
    if (!coder.bit(this.choices, 0)) return SHORTEST_MATCH + coder.tree(this.low, 8 * phase, 3);
    if (!coder.bit(this.choices, 1)) return SHORTEST_MATCH + 8 + coder.tree(this.middle, 8 * phase, 3);
    return SHORTEST_MATCH + 16 + coder.tree(this.high, 0, 8);
  }
};
var Model = class {
  state = 0;
  distances = [1, 1, 1, 1];
  // of the latest matches
  contextBits;
  literalPhases;
  phases;
  literals;
  isMatch = probabilities(STATES * POSITIONS);
  isRep = probabilities(STATES);
  isRepBeyond = probabilities(3 * STATES);
  isRep0Long = probabilities(STATES * POSITIONS);
  slots = probabilities(4 * 64);
  special = probabilities(128);
  align = probabilities(1 << ALIGN_BITS);
  matchLengths = new Lengths();
  repLengths = new Lengths();
  constructor(properties) {
    this.contextBits = properties % 9;
    this.literalPhases = 1 << Math.floor(properties / 9) % 5;
    this.phases = 1 << Math.floor(properties / 45);
    if (this.phases > POSITIONS) throw broken();
    this.literals = probabilities(LITERAL_CODER_SIZE * this.literalPhases << this.contextBits);
  }
  /** Fills `output` from `start` to its end. */
  expand(coder, output, start) {
    for (let position = start; position < output.length; ) {
      const phase = position % this.phases;
      if (!coder.bit(this.isMatch, this.state * POSITIONS + phase)) {
        output[position] = this.literal(coder, output, position);
        position++;
        continue;
      }
      const end = position + this.match(coder, phase);
      const [distance] = this.distances;
      if (distance > position || end > output.length) throw broken();
      for (; position < end; position++) output[position] = output[position - distance];
    }
  }
  literal(coder, output, position) {
    const previous = position ? output[position - 1] : 0;
    const context = (position % this.literalPhases << this.contextBits) + (previous >> 8 - this.contextBits);
    let agrees = this.state >= STATES_AFTER_LITERAL;
    const expected = agrees ? output[position - this.distances[0]] : 0;
    let node = 1;
    for (let place = 7; place >= 0; place--) {
      const expectedBit = expected >> place & 1;
      const bit2 = coder.bit(this.literals, LITERAL_CODER_SIZE * context + (agrees ? 1 + expectedBit << 8 : 0) + node);
      agrees &&= bit2 === expectedBit;
      node = 2 * node + bit2;
    }
    this.state = Math.max(this.state - (this.state < 10 ? 3 : 6), 0);
    return node & 255;
  }
  /** Returns its length, and puts its distance first in `distances`. */
  match(coder, phase) {
    const { state, distances } = this;
    const afterLiteral = state < STATES_AFTER_LITERAL;
    if (!coder.bit(this.isRep, state)) {
      this.state = afterLiteral ? 7 : 10;
      const length = this.matchLengths.read(coder, phase);
      distances.pop();
      distances.unshift(1 + this.distance(coder, length));
      return length;
    }
    let age = 0;
    while (age < 3 && coder.bit(this.isRepBeyond, age * STATES + state)) age++;
    if (age === 0 && !coder.bit(this.isRep0Long, state * POSITIONS + phase)) {
      this.state = afterLiteral ? 9 : 11;
      return 1;
    }
    distances.unshift(...distances.splice(age, 1));
    this.state = afterLiteral ? 8 : 11;
    return this.repLengths.read(coder, phase);
  }
  distance(coder, length) {
    const slot = coder.tree(this.slots, 64 * Math.min(length - SHORTEST_MATCH, 3), 6);
    if (slot < 4) return slot;
    const bits = (slot >> 1) - 1;
    const base = (2 + slot % 2) * 2 ** bits;
    if (slot < FIRST_DIRECT_SLOT) return base + coder.reversedTree(this.special, base - slot, bits);
    return base + coder.direct(bits - ALIGN_BITS) * 2 ** ALIGN_BITS + coder.reversedTree(this.align, 0, ALIGN_BITS);
  }
};

// source/alpha.ts
var LAST_MODE = 5;
var MAX_ENTRIES = 1 << 16;
var [STORED2, DEFLATE, LZMA] = [0, 1, 2];
var [LEFT, UP, PACKED_BITS] = [2, 4, 8];
var [TRANSPARENT, OPAQUE, MARK_BITS] = [1, 2, 2];
function exactAlphaOf(payload) {
  const reader = new Reader(payload);
  const mode = reader.byte();
  if (mode > LAST_MODE) throw damaged("unknown lossless mode");
  const table = mode >= 2 ? { entries: reader.varint(), block: reader.sized() } : void 0;
  if (table && (table.entries < 1 || table.entries > MAX_ENTRIES)) throw damaged("the palette's size is out of range");
  if (table && table.entries > 256) throw notForBrowsers("unusual: its alpha has a table of over 256 levels");
  const weightsId = mode % 2 && table?.entries !== 1 ? reader.byte() : void 0;
  return { table, weightsId, body: reader.rest() };
}
async function decodeExactAlpha({ table, body }, { width, height }, wavelet) {
  const levels = table && await decodeBlock(table.block, table.entries, 1, 8);
  if (levels?.length === 1) return new Uint8Array(width * height).fill(levels[0]);
  const bits = [1, 2, 4].find((count) => levels && levels.length <= 1 << count) ?? 8;
  const samples = wavelet ? decodePyramid(await Kernel.emptied(wavelet.module), wavelet.weights, body, width, height) : await decodeBlock(body, width, height, bits);
  return levels ? samples.map((index) => levels[Math.min(index, levels.length - 1)]) : samples;
}
async function decodeSoftAlpha(payload, { width, height }) {
  const reader = new Reader(payload);
  const [coder, block] = [String.fromCharCode(reader.byte()), reader.sized()];
  if (coder !== "V") throw coder === "W" ? notForBrowsers("wavelet-coded") : tooNew("another coder of alpha");
  const alpha = await decodeAv1(reader.rest(), { width, height, channels: 1 });
  const marks = block.length ? await decodeBlock(block, width, height, MARK_BITS) : [];
  for (let index = 0; index < marks.length; index++) {
    if (marks[index] === TRANSPARENT) alpha[index] = 0;
    else if (marks[index] === OPAQUE) alpha[index] = 255;
  }
  return alpha;
}
function decodePyramid(kernel, weights, stream, width, height) {
  if (stream.length % 4) throw damaged("the wavelet stream is not whole words");
  const samples = kernel.calls.malloc(width * height);
  if (!kernel.calls.read_pyramid(samples, height, width, kernel.put(weights), kernel.put(stream), stream.length)) {
    throw damaged("the alpha does not decode");
  }
  return new Uint8Array(kernel.get(samples, width * height));
}
async function decodeBlock(block, width, height, bits) {
  const reader = new Reader(block);
  const head = reader.byte();
  const [method, filters] = [head >> 4, head & 15];
  if (method > LZMA || filters & ~(LEFT | UP | (bits < 8 ? PACKED_BITS : 0))) throw damaged("unknown lossless packing");
  const storedBits = filters & PACKED_BITS ? bits : 8;
  const rowBytes = Math.ceil(width * storedBits / 8);
  const data = await expand(reader.rest(), method, height * rowBytes);
  const samples = new Uint8Array(width * height);
  const mask = (1 << bits) - 1;
  for (let y = 0, index = 0; y < height; y++) {
    for (let x = 0, value = 0; x < width; x++, index++) {
      const place = x * storedBits;
      const stored2 = data[y * rowBytes + (place >> 3)] >> 8 - storedBits - (place & 7);
      value = (filters & LEFT ? value : 0) + stored2 & mask;
      samples[index] = value + (filters & UP && y ? samples[index - width] : 0) & mask;
    }
  }
  return samples;
}
async function expand(data, method, size) {
  const what = "the lossless data";
  const result = method === STORED2 ? data : method === DEFLATE ? await inflate(data, what, size) : expandLzma2(data, size);
  if (result.length !== size) throw damaged(`${what} has the wrong length`);
  return result;
}

// source/assets.ts
var KERNEL = new URL("./mottle.wasm", import.meta.url);
var RELAXED_KERNEL = new URL("./mottle-relaxed.wasm", import.meta.url);
var TEXTURE_MODELS = {
  1: new URL("./mottle-texture-1.bin", import.meta.url),
  2: new URL("./mottle-texture-2.bin", import.meta.url)
};
var ALPHA_WEIGHTS = { 1: new URL("./mottle-alpha-1.bin", import.meta.url) };
var MAX_WEIGHTS_BYTES = 16 << 20;
var RELAXED_SIMD_PROBE = Uint8Array.from(
  "00 61 73 6d 01 00 00 00 01 06 01 60 01 7b 01 7b 03 02 01 00 0a 0d 01 0b 00 20 00 20 00 20 00 fd 85 02 0b".split(" "),
  (byte) => Number.parseInt(byte, 16)
);
var loaded = /* @__PURE__ */ new Map();
function once(url, read) {
  async function load() {
    try {
      const response = await fetch(url);
      if (!response.ok) throw new Error(`status ${response.status}`);
      return await read(await response.arrayBuffer());
    } catch (cause) {
      loaded.delete(url);
      throw new MottleError(`cannot load ${url}: ${cause instanceof Error ? cause.message : cause}`);
    }
  }
  if (!loaded.has(url)) loaded.set(url, load());
  return loaded.get(url);
}
function loadKernel() {
  return once(
    WebAssembly.validate(RELAXED_SIMD_PROBE) ? RELAXED_KERNEL : KERNEL,
    (bytes) => WebAssembly.compile(bytes)
  );
}
async function loadModel(id) {
  const url = TEXTURE_MODELS[id];
  if (!url) throw tooNew(`texture model ${id}`);
  const words = await once(url, wordsOf);
  const [reach, length] = words;
  const numbers = new Float32Array(words.buffer).subarray(2 + length);
  return { reach, program: words.subarray(2, 2 + length), numbers };
}
async function loadAlphaWeights(id) {
  const url = ALPHA_WEIGHTS[id];
  if (!url) throw tooNew(`wavelet weights ${id}`);
  return once(url, wordsOf);
}
async function wordsOf(file) {
  const planes = await inflate(new Uint8Array(file), "it", MAX_WEIGHTS_BYTES);
  const words = new Int32Array(planes.length / 4);
  for (let byte = 0; byte < 4; byte++) {
    for (let index = 0; index < words.length; index++)
      words[index] |= planes[byte * words.length + index] << 8 * byte;
  }
  return words;
}

// source/file.ts
var SIGNATURE = [141, 77, 79, 84];
var VERSION = 1;
var CHECKSUM_BYTES = 4;
var TAGS = ["H", "V", "W", "L", "A", "B", "S", "T", "R", "M", "i", "c", "e", "x", "p", "t", "d"];
var USER_TYPE = [127, 60, 26, 82, 155, 228, 77, 104, 161, 199, 109, 111, 116, 116, 108, 101];
var METADATA_SPANS = 3;
var SIZE_TO_END = 0;
var SIZE_IS_LONG = 1;
function openFile(data, maxPixels) {
  const chunks = isAvif(data) ? chunksInAvif(data) : chunksOf(data);
  if (!chunks.H) throw chunks.M ? notForBrowsers("a texture model") : damaged("no header");
  const header = new Reader(chunks.H);
  const [width, height, channels, depth] = [header.varint(), header.varint(), header.varint(), header.varint()];
  if (!width || !height || channels < 1 || channels > 4 || ![8, 16].includes(depth)) {
    throw damaged("the header describes no picture");
  }
  const structures = [chunks.V, chunks.W, chunks.L].filter(Boolean).length;
  if (structures !== 1) throw damaged(`it has ${structures} structure chunks`);
  if (!chunks.V) throw notForBrowsers(chunks.L ? "lossless" : "wavelet-coded");
  const alphas = [chunks.A, chunks.B].filter(Boolean).length;
  if (alphas > 1 - channels % 2 || depth !== 8 || chunks.R && !chunks.T || chunks.M) {
    throw damaged("its chunks do not fit its header");
  }
  if (width * height > maxPixels) {
    throw new MottleError(`the picture is too large: ${width}x${height}, over the limit of ${maxPixels} pixels`);
  }
  return { shape: { width, height, channels: channels < 3 ? 1 : 3 }, chunks: { ...chunks, V: chunks.V } };
}
function isMottle(data) {
  try {
    return isAvif(data) ? mottleBox(data) !== void 0 : startsWith(data, SIGNATURE);
  } catch {
    return false;
  }
}
function isAvif(data) {
  if (!startsWith(data.subarray(4), ascii("ftyp"))) return false;
  return /avi[fs]/.test(new TextDecoder("latin1").decode(data.subarray(0, new Reader(data).bigEndian(4))));
}
function chunksOf(data) {
  if (!startsWith(data, SIGNATURE)) throw new MottleError("not a mottle file");
  if (data.length <= SIGNATURE.length + CHECKSUM_BYTES || !checksumMatches(data)) {
    throw new MottleError("truncated or damaged file: the checksum does not match");
  }
  const reader = new Reader(data.subarray(SIGNATURE.length, -CHECKSUM_BYTES));
  const version = reader.byte();
  if (version !== VERSION) throw tooNew(`format version ${version}`);
  const chunks = {};
  while (reader.remaining) {
    const [code, payload] = [reader.byte(), reader.sized()];
    const letter = String.fromCharCode(code);
    const tag = TAGS.find((known) => known === letter);
    if (tag && chunks[tag]) throw damaged(`two chunks ${tag}`);
    if (tag) chunks[tag] = payload;
    else if (!/[a-z]/.test(letter)) throw tooNew(`chunk 0x${code.toString(16)}`);
  }
  return chunks;
}
function chunksInAvif(data) {
  const box2 = mottleBox(data);
  if (!box2) throw new MottleError("not a mottle file: this is a plain AVIF");
  if (!checksumMatches(data)) {
    throw new MottleError("damaged file, or one that another program has edited: the checksum does not match");
  }
  const reader = new Reader(box2.subarray(USER_TYPE.length, -CHECKSUM_BYTES));
  const start = box2.byteOffset - data.byteOffset;
  const spans2 = [];
  let unclaimed = start;
  for (let count = reader.varint(); count > 0; count--) {
    const [offset, length] = [reader.varint(), reader.varint()];
    unclaimed -= length;
    if (offset + length > start || unclaimed < 0) throw damaged("the mottle box points outside the AVIF data");
    spans2.push(data.subarray(offset, offset + length));
  }
  const chunks = chunksOf(reader.rest());
  const frames = spans2.slice(METADATA_SPANS);
  if (!frames.length || !chunks.V) throw damaged("the mottle box names no AV1 data");
  if (chunks.B) {
    if (frames.length % 2) throw damaged("the mottle box names too few frames");
    chunks.B = withFrames(chunks.B, frames.splice(frames.length / 2));
  }
  chunks.V = withFrames(chunks.V, frames);
  const [profile] = spans2;
  if (profile.length) chunks.i = join([[0], profile]);
  return chunks;
}
function withFrames(head, frames) {
  return join([head, ...frames.slice(0, -1).flatMap((frame) => [varint(frame.length), frame]), ...frames.slice(-1)]);
}
function mottleBox(data) {
  const reader = new Reader(data);
  while (reader.remaining) {
    const before = reader.remaining;
    let size = reader.bigEndian(4);
    const kind = reader.take(4);
    if (size === SIZE_IS_LONG) size = reader.bigEndian(8);
    else if (size === SIZE_TO_END) size = before;
    const length = size - (before - reader.remaining);
    if (length < 0 || size > before) throw new MottleError("truncated or damaged file: a box runs past the end");
    const body = reader.take(length);
    if (startsWith(kind, ascii("uuid")) && startsWith(body, USER_TYPE)) return body;
  }
  return void 0;
}
function checksumMatches(data) {
  const stored2 = new DataView(data.slice(-CHECKSUM_BYTES).buffer).getUint32(0, true);
  return crc32(data.subarray(0, -CHECKSUM_BYTES)) === stored2;
}

// source/geometry.ts
var BLOCK = 16;
var SUPERBLOCK = 64;
function blocks(shape, size) {
  return [Math.ceil(shape.height / size), Math.ceil(shape.width / size)];
}
function extent(shape) {
  const [rows, columns] = blocks(shape, SUPERBLOCK);
  return { top: 0, left: 0, bottom: rows * SUPERBLOCK, right: columns * SUPERBLOCK };
}
function spans(start, stop, count) {
  const units = (stop - start) / SUPERBLOCK;
  const length = Math.min(count, units);
  const edge = (index) => start + Math.floor(units * index / length) * SUPERBLOCK;
  return Array.from({ length }, (_, index) => [edge(index), edge(index + 1)]);
}
function stripOf(pixels, shape, box2, halo) {
  const rowBytes = shape.width * shape.channels;
  const firstRow = Math.max(box2.top - halo, 0);
  return { shape, firstRow, pixels: pixels.slice(firstRow * rowBytes, (box2.bottom + halo) * rowBytes) };
}
function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

// source/region-chunk.ts
var MOST_REGIONS = 8;
var DENSEST = 145;
var BALANCE_UNIT = 127;
var SHARE_UNIT = 64;
var [GMRF, TEXTON] = [0, 1];
function regionsOf(payload, shape) {
  const [rows, columns] = blocks(shape, SUPERBLOCK);
  const labels = new Uint8Array(rows * columns);
  const regions = [];
  for (const reader = new Reader(payload); reader.remaining; ) {
    if (regions.length === MOST_REGIONS) throw damaged(`more than ${MOST_REGIONS} regions`);
    reader.take(2);
    const [code, balance] = [reader.byte(), reader.signedByte() / BALANCE_UNIT];
    if (code > DENSEST || balance < -1) throw damaged("a region's impulses are out of range");
    const density = code ? (8 + (code - 1) % 8) * 2 ** (Math.floor((code - 1) / 8) - 15) : Infinity;
    const shares = Array.from({ length: 3 }, () => reader.signedByte() / SHARE_UNIT);
    claim(labels, new Reader(reader.sized()), regions.length + 1);
    regions.push({ density, balance, shares, components: componentsOf(new Reader(reader.sized())) });
  }
  return { labels, regions };
}
function boundsOf({ labels }, shape, margin) {
  const [, columns] = blocks(shape, SUPERBLOCK);
  const whole = extent(shape);
  const box2 = { top: whole.bottom, left: whole.right, bottom: 0, right: 0 };
  labels.forEach((label, index) => {
    if (!label) return;
    const [top, left] = [Math.floor(index / columns) * SUPERBLOCK, index % columns * SUPERBLOCK];
    box2.top = clamp(top - margin, 0, box2.top);
    box2.left = clamp(left - margin, 0, box2.left);
    box2.bottom = clamp(top + SUPERBLOCK + margin, box2.bottom, whole.bottom);
    box2.right = clamp(left + SUPERBLOCK + margin, box2.right, whole.right);
  });
  return box2;
}
function claim(labels, runs, label) {
  let position = 0;
  do {
    const [outside, inside] = [runs.varint(), runs.varint()];
    const end = position + outside + inside;
    if (!inside || position && !outside || end > labels.length) throw damaged("a region does not fit the picture");
    labels.fill(label, end - inside, end);
    position = end;
  } while (runs.remaining);
}
function componentsOf(reader) {
  const components = [];
  while (reader.remaining && components.length < 3) {
    components.push({ model: reader.byte(), gain: reader.byte(), spectrum: reader.sized() });
  }
  if (reader.remaining || !components.length || components.some(({ model }) => model > TEXTON)) {
    throw damaged("a region's model is out of range");
  }
  return components;
}

// source/texture.ts
var STRENGTH_UNIT = 32;
var PLAIN = 4;
var [COARSE, FINE] = [10, 4];
var TILE_WIDTH = 768;
function weightsIdOf(payload) {
  return new Reader(payload).byte();
}
async function readParameters(module, payload, shape) {
  if (Math.min(shape.width, shape.height) < BLOCK) throw damaged("a picture this thin has no texture layer");
  const reader = new Reader(payload.subarray(1));
  const [rateIndex, fidelity, strength] = [reader.signedByte(), reader.byte(), reader.byte()];
  const [rows, columns] = blocks(shape, BLOCK);
  const [coarseRows, coarseColumns] = blocks(shape, SUPERBLOCK);
  const [damping, coarse, fine] = (await Kernel.emptied(module)).readGrids(reader.rest(), [
    { channels: 1, rows, columns, alphabet: 2 * PLAIN, smooth: true },
    { channels: COARSE, rows: coarseRows, columns: coarseColumns, alphabet: 64, smooth: true },
    { channels: FINE, rows, columns, alphabet: 16, smooth: false }
  ]);
  const settings = Float32Array.of(rateIndex / 25 - 2, fidelity / 25 - 2);
  const fade = Float32Array.from(damping, (value) => clamp(1 + value / PLAIN, 0, 1));
  return { strength: strength / STRENGTH_UNIT, settings, coarse, fine, fade };
}
async function drawTexture(module, model, { strength, settings, coarse, fine, fade }, structure, box2, noisy) {
  const kernel = await Kernel.emptied(module);
  const { set_cells, set_pixels, draw_tile, malloc } = kernel.calls;
  const { shape } = structure;
  const { width, height, channels } = shape;
  const noiseGain = noisy ? Math.max(strength, 1) : 0;
  const fadeGrid = new Float32Array(2 * fade.length);
  fadeGrid.set(fade.map((share) => share * Math.min(strength, 1)));
  fadeGrid.set(fade.map(Math.sign), fade.length);
  set_pixels(0, kernel.put(structure.pixels), channels, height, width, structure.firstRow);
  set_cells(1, kernel.put(settings), settings.length, 1, 1);
  set_cells(2, kernel.put(new Float32Array(coarse)), COARSE, ...blocks(shape, SUPERBLOCK));
  set_cells(3, kernel.put(new Float32Array(fine)), FINE, ...blocks(shape, BLOCK));
  set_cells(4, kernel.put(fadeGrid), 2, ...blocks(shape, BLOCK));
  const [ports] = model.program;
  const bytes = (Math.min(box2.bottom, height) - box2.top) * width * channels;
  const result = malloc(bytes);
  set_pixels(ports - 1, result, channels, height, width, box2.top);
  const [program, numbers, whole] = [kernel.put(model.program), kernel.put(model.numbers), extent(shape)];
  for (const [left, right] of spans(box2.left, box2.right, Math.ceil((box2.right - box2.left) / TILE_WIDTH))) {
    draw_tile(program, numbers, whole.bottom, whole.right, box2.top, left, box2.bottom, right, noiseGain);
  }
  return new Uint8Array(kernel.get(result, bytes));
}

// source/png.ts
var SIGNATURE2 = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
var [HAS_COLOUR, HAS_ALPHA] = [2, 4];
var AVERAGE_FILTER = 3;
var MAX_PROFILE_BYTES = 32 << 20;
var COLOUR_FIELD_LENGTHS = [4, 1, 1, 8];
var [NARROW_BLACK, NARROW_WHITE] = [16, 235];
var ZLIB_HEADER = [120, 1];
var MAX_STORED_BYTES = 65535;
var ADLER_MODULUS = 65521;
var ADLER_RUN = 2048;
async function writePng(picture, { i, c }, compress) {
  const { shape, colour, alpha } = picture;
  const type = (shape.channels === 3 ? HAS_COLOUR : 0) | (alpha ? HAS_ALPHA : 0);
  const parts = [SIGNATURE2, chunk("IHDR", uint32(shape.width, shape.height), [8, type, 0, 0, 0])];
  const profile = i && await blockOf(i);
  const [cicp, intent, gamma, chromaticities] = colourFields(c);
  if (cicp) {
    const [primaries, transfer, , fullRange] = cicp;
    if (!fullRange) stretch(colour);
    parts.push(chunk("cICP", [primaries, transfer, 0, 1]));
  }
  if (profile?.length) parts.push(chunk("iCCP", ascii("ICC profile"), [0, 0], stored(profile)));
  else if (intent) parts.push(chunk("sRGB", intent));
  if (gamma) parts.push(chunk("gAMA", uint32(...gamma)));
  if (chromaticities) parts.push(chunk("cHRM", uint32(...chromaticities)));
  const lines = scanlines(picture);
  if (compress) filter(lines, lines.length / shape.height, shape.channels + (alpha ? 1 : 0));
  parts.push(chunk("IDAT", compress ? await deflated(lines) : stored(lines)), chunk("IEND"));
  return new Blob(parts, { type: "image/png" });
}
function chunk(kind, ...parts) {
  const whole = join([uint32(0), ascii(kind), ...parts, uint32(0)]);
  whole.set(uint32(whole.length - 12));
  whole.set(uint32(crc32(whole.subarray(4, -4))), whole.length - 4);
  return whole;
}
async function blockOf(payload) {
  const [method = 0] = payload;
  if (method > 1) throw damaged("the ICC profile has an unknown compression");
  return method ? inflate(payload.subarray(1), "the ICC profile", MAX_PROFILE_BYTES) : payload.subarray(1);
}
function colourFields(payload) {
  if (!payload) return [];
  const reader = new Reader(payload);
  const flags = reader.byte();
  return COLOUR_FIELD_LENGTHS.map(
    (length, bit2) => flags & 1 << bit2 ? Array.from({ length }, () => reader.varint()) : void 0
  );
}
function stretch(colour) {
  const samples = new Uint8ClampedArray(colour.buffer, colour.byteOffset, colour.length);
  for (let index = 0; index < samples.length; index++) {
    samples[index] = (samples[index] - NARROW_BLACK) * 255 / (NARROW_WHITE - NARROW_BLACK);
  }
}
function scanlines({ shape: { width, height, channels }, colour, alpha }) {
  const lineBytes = 1 + width * (channels + (alpha ? 1 : 0));
  const lines = new Uint8Array(height * lineBytes);
  for (let y = 0; y < height; y++) {
    let to = y * lineBytes + 1;
    if (!alpha) {
      lines.set(colour.subarray(y * width * channels, (y + 1) * width * channels), to);
      continue;
    }
    for (let pixel = y * width; pixel < (y + 1) * width; pixel++) {
      for (let channel = 0; channel < channels; channel++) lines[to++] = colour[pixel * channels + channel];
      lines[to++] = alpha[pixel];
    }
  }
  return lines;
}
function filter(lines, lineBytes, pixelBytes) {
  for (let start = lines.length - lineBytes; start >= 0; start -= lineBytes) {
    for (let at = start + lineBytes - 1; at > start; at--) {
      const left = at - pixelBytes > start ? lines[at - pixelBytes] : 0;
      lines[at] -= left + (start ? lines[at - lineBytes] : 0) >> 1;
    }
    lines[start] = AVERAGE_FILTER;
  }
}
async function deflated(data) {
  const stream = new Blob([data]).stream().pipeThrough(new CompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}
function stored(data) {
  const parts = [ZLIB_HEADER];
  for (let start = 0; start < data.length; start += MAX_STORED_BYTES) {
    const block = data.subarray(start, start + MAX_STORED_BYTES);
    const [isLast, low, high] = [Number(start + block.length === data.length), block.length & 255, block.length >> 8];
    parts.push([isLast, low, high, low ^ 255, high ^ 255], block);
  }
  return join([...parts, uint32(adler32(data))]);
}
function adler32(data) {
  let sum = 1;
  let sumOfSums = 0;
  for (let start = 0; start < data.length; start += ADLER_RUN) {
    const end = Math.min(start + ADLER_RUN, data.length);
    for (let index = start; index < end; index++) {
      sum += data[index];
      sumOfSums += sum;
    }
    sum %= ADLER_MODULUS;
    sumOfSums %= ADLER_MODULUS;
  }
  return sumOfSums * 65536 + sum;
}

// source/kriging.ts
var KNOWN = 2;
var REACH = 16;
var NUGGET = 0.05;
var POINTS = KNOWN * SUPERBLOCK;
var LAGS = 2 * SUPERBLOCK - 1;
var Kriging = class {
  /** By the lag in lines, from 0, and the lag along them, from 1 - SUPERBLOCK. */
  covariance = new Float64Array((KNOWN + REACH) * LAGS);
  /** Cholesky's lower factor of the covariance among the known points. */
  factor = new Float64Array(POINTS * POINTS);
  /** `upright` is for the left and right sides. */
  constructor({ side, values }, upright) {
    const [lineStep, alongStep] = upright ? [1, side] : [side, 1];
    for (let lines = 0; lines < KNOWN + REACH; lines++) {
      for (let along = 1 - side; along < side; along++) {
        let sum = 0;
        for (let line = 0; line + lines < side; line++) {
          for (let place = Math.max(-along, 0); place < Math.min(side - along, side); place++) {
            const at = line * lineStep + place * alongStep;
            sum += values[at] * values[at + lines * lineStep + along * alongStep];
          }
        }
        this.covariance[lines * LAGS + SUPERBLOCK - 1 + along] = sum;
      }
    }
    const { factor } = this;
    for (let row = 0; row < POINTS; row++) {
      for (let column = 0; column <= row; column++) {
        let rest = this.between(row, column) * (row === column ? 1 + NUGGET : 1);
        for (let k = 0; k < column; k++) rest -= factor[row * POINTS + k] * factor[column * POINTS + k];
        factor[row * POINTS + column] = row === column ? Math.sqrt(rest) : rest / factor[column * POINTS + column];
      }
    }
  }
  /** From the misfit on the KNOWN lines, which it overwrites, to what the next REACH lines gain. */
  correction(misfit) {
    const { factor } = this;
    const weights = misfit;
    for (let row = 0; row < POINTS; row++) {
      for (let k = 0; k < row; k++) weights[row] -= factor[row * POINTS + k] * weights[k];
      weights[row] /= factor[row * POINTS + row];
    }
    for (let row = POINTS - 1; row >= 0; row--) {
      for (let k = row + 1; k < POINTS; k++) weights[row] -= factor[k * POINTS + row] * weights[k];
      weights[row] /= factor[row * POINTS + row];
    }
    return new Float64Array(REACH * SUPERBLOCK).map((_, point) => {
      let sum = 0;
      for (let known = 0; known < POINTS; known++) sum += this.between(POINTS + point, known) * weights[known];
      return sum * (1 - Math.floor(point / SUPERBLOCK) / REACH);
    });
  }
  /** The covariance of two points, numbered line by line. */
  between(later, earlier) {
    const lines = Math.floor(later / SUPERBLOCK) - Math.floor(earlier / SUPERBLOCK);
    return this.covariance[lines * LAGS + SUPERBLOCK - 1 + later % SUPERBLOCK - earlier % SUPERBLOCK];
  }
};

// source/quantiles.ts
var COUNT = 1 << 16;
var gaussian;
function quantilesOf(density, balance) {
  if (density < Infinity) return ofImpulses(density, balance);
  gaussian ??= ofGaussian();
  return gaussian;
}
function ofGaussian() {
  const quantiles = new Float32Array(COUNT);
  for (let rank = 0, x = 0; rank < COUNT / 2; rank++) {
    for (let step = 1; Math.abs(step) > 1e-4; x += step) {
      let series = 0;
      for (let term = x, n = 3; term > 1e-12; term *= x * x / n, n += 2) series += term;
      step = (rank + 0.5) / COUNT * Math.sqrt(2 * Math.PI) * Math.exp(x * x / 2) - series;
    }
    quantiles[COUNT / 2 + rank] = x;
    quantiles[COUNT / 2 - 1 - rank] = -x;
  }
  return quantiles;
}
function ofImpulses(density, balance) {
  const terms = Math.floor(2 * density) + 16;
  const [up, down] = [1, -1].map((sign) => poisson(density * (1 + sign * balance) / 2, terms));
  const nets = new Float64Array(COUNT);
  for (let net = 1 - terms, below = 0, rank = 0; net < terms; net++) {
    for (let count = Math.max(-net, 0); count < Math.min(terms - net, terms); count++) {
      below += up[count + net] * down[count];
    }
    while (rank < COUNT && (rank + 0.5) / COUNT <= below) nets[rank++] = net;
  }
  const mean = nets.reduce((sum, net) => sum + net) / COUNT;
  const deviation = Math.sqrt(nets.reduce((sum, net) => sum + (net - mean) ** 2, 0) / COUNT);
  return new Float32Array(nets.map((net) => (net - mean) / deviation));
}
function poisson(mean, terms) {
  const masses = [Math.exp(-mean)];
  for (let count = 1; count < terms; count++) masses.push(masses[count - 1] * mean / count);
  return masses;
}

// source/region-taps.ts
var GMRF_SIDE = 64;
var GMRF_UNIT = 64;
var LEAST_ERROR_GAIN = 0.01;
var TEXTON_SIDES = [16, 32, 64];
var TEXTON_ALPHABET = 32;
function tapsOf(kernel, { model, gain, spectrum }) {
  const reader = new Reader(spectrum);
  const { side, amplitude } = model === GMRF ? gmrf(reader) : texton(kernel, reader);
  const half = side / 2;
  const cosines = Float64Array.from({ length: side }, (_, step) => Math.cos(2 * Math.PI * step / side));
  const cosine = (step) => cosines[step & side - 1];
  const sine = (step) => cosine(step - side / 4);
  const sums = new Float64Array(side * side);
  for (let u = 0; u <= half; u++) {
    const column = Array.from({ length: side }, (_, v) => v || u ? amplitude(v, u) * (u % half ? 2 : 1) : 0);
    for (let y = -half, index = 0; y < half; y++) {
      let [real, imaginary] = [0, 0];
      for (let v = 0; v < side; v++) {
        real += column[v] * cosine(v * y);
        imaginary += column[v] * sine(v * y);
      }
      for (let x = -half; x < half; x++) sums[index++] += real * cosine(u * x) - imaginary * sine(u * x);
    }
  }
  const scale = 2 ** ((gain - 128) / 16) / Math.hypot(...sums);
  return { side, values: Float32Array.from(sums, (sum) => sum * scale) };
}
function gmrf(reader) {
  const radius = reader.byte();
  if (radius < 1 || radius > 3) throw damaged("a region's GMRF is out of range");
  const terms = [];
  for (let dy = 0; dy <= radius; dy++) {
    for (let dx = dy ? -radius : 1; dx <= radius; dx++) {
      if (Math.hypot(dy, dx) <= radius + 0.5) terms.push({ dy, dx, coefficient: reader.signedByte() / GMRF_UNIT });
    }
  }
  const amplitude = (v, u) => {
    let [real, imaginary] = [1, 0];
    for (const { dy, dx, coefficient } of terms) {
      const angle = 2 * Math.PI * (v * dy + u * dx) / GMRF_SIDE;
      real -= coefficient * Math.cos(angle);
      imaginary += coefficient * Math.sin(angle);
    }
    return 1 / Math.max(Math.hypot(real, imaginary), LEAST_ERROR_GAIN);
  };
  return { side: GMRF_SIDE, amplitude };
}
function texton(kernel, reader) {
  const side = reader.byte();
  if (!TEXTON_SIDES.includes(side)) throw damaged("a region's texton is out of range");
  const grid = { channels: 1, rows: side, columns: side / 2 + 1, alphabet: TEXTON_ALPHABET, smooth: true };
  const [values] = kernel.readGrids(reader.rest(), [grid]);
  return { side, amplitude: (v, u) => Math.exp(values[v * grid.columns + u] / 2) };
}

// source/regions.ts
var LEAST_VARIANCE = 0.25;
var [PATCH_ROWS, PATCH_COLUMNS] = [192, 384];
var ROOT_6 = Math.sqrt(6);
var ROOT_18 = Math.sqrt(18);
var AREA = SUPERBLOCK * SUPERBLOCK;
var SIDES = [
  { inwards: [1, 0], along: [0, 1] },
  { inwards: [-1, 0], along: [0, -1] },
  { inwards: [0, 1], along: [1, 0] },
  { inwards: [0, -1], along: [-1, 0] }
];
async function redrawRegions(module, { labels, regions }, { strength, fade }, drawn, mean, box2) {
  const kernel = await Kernel.emptied(module);
  const { width, height, channels } = drawn.shape;
  const [rows, columns] = blocks(drawn.shape, SUPERBLOCK);
  const [, blockColumns] = blocks(drawn.shape, BLOCK);
  const old = new WindowNoise(drawn, mean, strength);
  const fields = regions.map((region, index) => new Field(kernel, region, index + 1, box2));
  const start = (box2.top - drawn.firstRow) * width * channels;
  const result = drawn.pixels.slice(start, start + (box2.bottom - box2.top) * width * channels);
  const pixels = new Uint8ClampedArray(result.buffer);
  function join2(brightness, label, top, left) {
    for (const { inwards, along } of SIDES) {
      const [row, column] = [top / SUPERBLOCK - inwards[0], left / SUPERBLOCK - inwards[1]];
      const other = labels[row * columns + column];
      if (row < 0 || row >= rows || column < 0 || column >= columns || other >= label) continue;
      const corner = inwards[0] + inwards[1] > 0 ? 0 : SUPERBLOCK - 1;
      const place = (axis, point, firstLine) => corner + inwards[axis] * (firstLine + Math.floor(point / SUPERBLOCK)) + along[axis] * (point % SUPERBLOCK);
      const field = fields[label - 1];
      const misfit = new Float64Array(KNOWN * SUPERBLOCK).map((_, point) => {
        const [y, x] = [top + place(0, point, -KNOWN), left + place(1, point, -KNOWN)];
        return (other ? fields[other - 1].brightness(y, x) : old.relativeBrightness(y, x)) - field.brightness(y, x);
      });
      const correction = field.kriging(inwards[0] === 0).correction(misfit);
      for (let point = 0; point < REACH * SUPERBLOCK; point++) {
        brightness[place(0, point, 0) * SUPERBLOCK + place(1, point, 0)] += correction[point];
      }
    }
  }
  function replace(free, [r0, r1, r2], top, left) {
    const [noise, envelope] = [old.planes(top, left), old.envelope(top, left)];
    for (let y = top; y < Math.min(top + SUPERBLOCK, height); y++) {
      for (let x = left; x < Math.min(left + SUPERBLOCK, width); x++) {
        if (!fade[Math.floor(y / BLOCK) * blockColumns + Math.floor(x / BLOCK)]) continue;
        const index = (y - top) * SUPERBLOCK + x - left;
        const at = ((y - box2.top) * width + x) * channels;
        const f0 = free[0][index] * envelope[0][index];
        const brightness = f0 - noise[0][index];
        if (channels === 1) {
          pixels[at] += brightness;
          continue;
        }
        const f1 = free[1][index] * envelope[1][index];
        const f2 = free[2][index] * envelope[2][index];
        const red = (f1 + r0 * f0 - noise[1][index]) * (3 / ROOT_6);
        const green = (f2 + r1 * f0 + r2 * f1 - noise[2][index]) * (3 / ROOT_18);
        pixels[at] += brightness + red - green;
        pixels[at + 1] += brightness + 2 * green;
        pixels[at + 2] += brightness - red - green;
      }
    }
  }
  for (let top = box2.top; top < box2.bottom; top += SUPERBLOCK) {
    for (let left = box2.left; left < box2.right; left += SUPERBLOCK) {
      const label = labels[top / SUPERBLOCK * columns + left / SUPERBLOCK];
      if (!label) continue;
      const free = fields[label - 1].planes(top, left);
      join2(free[0], label, top, left);
      replace(free, regions[label - 1].shares, top, left);
    }
  }
  return result;
}
function emptyPlanes() {
  return [0, 1, 2].map(() => new Float32Array(AREA));
}
function cached(cache, key, make) {
  const value = cache.get(key) ?? make();
  cache.set(key, value);
  return value;
}
var Field = class {
  /** Patches are laid from the top left of `origin`. */
  constructor(kernel, region, label, origin) {
    this.kernel = kernel;
    this.region = region;
    this.label = label;
    this.origin = origin;
    this.taps = region.components.map((component) => tapsOf(kernel, component));
  }
  kernel;
  region;
  label;
  origin;
  taps;
  filters = /* @__PURE__ */ new Map();
  patches = /* @__PURE__ */ new Map();
  krigings = /* @__PURE__ */ new Map();
  kriging(upright) {
    return cached(this.krigings, upright, () => new Kriging(this.taps[0], upright));
  }
  brightness(y, x) {
    return this.from(0, y, x)[0];
  }
  planes(top, left) {
    const planes = emptyPlanes();
    for (const component of this.taps.keys()) {
      const patch = this.from(component, top, left);
      for (let y = 0; y < SUPERBLOCK; y++) {
        planes[component].set(patch.subarray(y * PATCH_COLUMNS, y * PATCH_COLUMNS + SUPERBLOCK), y * SUPERBLOCK);
      }
    }
    return planes;
  }
  /** The patch that holds a pixel, from that pixel on. */
  from(component, y, x) {
    const top = this.origin.top + Math.floor((y - this.origin.top) / PATCH_ROWS) * PATCH_ROWS;
    const left = this.origin.left + Math.floor((x - this.origin.left) / PATCH_COLUMNS) * PATCH_COLUMNS;
    const patch = cached(this.patches, `${component} ${top} ${left}`, () => this.draw(component, top, left));
    return patch.subarray((y - top) * PATCH_COLUMNS + x - left);
  }
  draw(component, top, left) {
    const { kernel, region } = this;
    const bytes = PATCH_ROWS * PATCH_COLUMNS * Float32Array.BYTES_PER_ELEMENT;
    const { transfer, quantiles, patch } = cached(this.filters, component, () => ({
      transfer: kernel.calls.transfer_of(kernel.put(this.taps[component].values), this.taps[component].side),
      quantiles: kernel.put(quantilesOf(component ? Infinity : region.density, region.balance)),
      patch: kernel.calls.malloc(bytes)
    }));
    kernel.calls.spot_noise(patch, transfer, quantiles, 3 * this.label + component, top, left);
    return new Float32Array(kernel.get(patch, bytes));
  }
};
var WindowNoise = class {
  constructor(drawn, mean, strength) {
    this.drawn = drawn;
    this.mean = mean;
    this.strength = strength;
    this.whole = extent(drawn.shape);
  }
  drawn;
  mean;
  strength;
  whole;
  deviations = /* @__PURE__ */ new Map();
  pixel = new Float32Array(3);
  planes(top, left) {
    const planes = emptyPlanes();
    for (let y = 0, index = 0; y < SUPERBLOCK; y++) {
      for (let x = 0; x < SUPERBLOCK; x++, index++) {
        const noise = this.at(top + y, left + x);
        for (let plane = 0; plane < 3; plane++) planes[plane][index] = noise[plane];
      }
    }
    return planes;
  }
  envelope(top, left) {
    const planes = emptyPlanes();
    const run = BLOCK / 2;
    for (let y = 0; y < SUPERBLOCK; y++) {
      for (let x = 0; x < SUPERBLOCK; x += run) {
        const [first, last] = [this.envelopeAt(top + y, left + x), this.envelopeAt(top + y, left + x + run - 1)];
        for (let plane = 0; plane < 3; plane++) {
          const slope = (last[plane] - first[plane]) / (run - 1);
          for (let step = 0; step < run; step++) planes[plane][y * SUPERBLOCK + x + step] = first[plane] + step * slope;
        }
      }
    }
    return planes;
  }
  relativeBrightness(y, x) {
    const [envelope] = this.envelopeAt(y, x);
    return this.at(y, x)[0] / envelope;
  }
  /** The three planes at one pixel, in an array that the next call overwrites. */
  at(y, x) {
    const { drawn, mean, pixel } = this;
    const { width, height, channels } = drawn.shape;
    const index = ((mirrored(y, height) - drawn.firstRow) * width + mirrored(x, width)) * channels;
    const step = channels === 1 ? 0 : 1;
    const red = drawn.pixels[index] - mean.pixels[index];
    const green = drawn.pixels[index + step] - mean.pixels[index + step];
    const blue = drawn.pixels[index + 2 * step] - mean.pixels[index + 2 * step];
    pixel[0] = (red + green + blue) / 3;
    pixel[1] = (red - blue) / ROOT_6;
    pixel[2] = (2 * green - red - blue) / ROOT_18;
    return pixel;
  }
  /** Bilinear between the middles of the four nearest blocks. */
  envelopeAt(y, x) {
    const [row, column] = [(y + 0.5) / BLOCK - 0.5, (x + 0.5) / BLOCK - 0.5];
    const [top, left] = [Math.floor(row), Math.floor(column)];
    const upper = blend(this.deviation(top, left), this.deviation(top, left + 1), column - left);
    const lower = blend(this.deviation(top + 1, left), this.deviation(top + 1, left + 1), column - left);
    return blend(upper, lower, row - top);
  }
  deviation(row, column) {
    const { bottom, right } = this.whole;
    const [top, left] = [clamp(row * BLOCK, 0, bottom - BLOCK), clamp(column * BLOCK, 0, right - BLOCK)];
    return cached(this.deviations, (top * right + left) / BLOCK, () => {
      const sums = [0, 0, 0];
      for (let y = top; y < top + BLOCK; y++) {
        for (let x = left; x < left + BLOCK; x++) {
          const noise = this.at(y, x);
          for (let plane = 0; plane < 3; plane++) sums[plane] += noise[plane] * noise[plane];
        }
      }
      return sums.map((sum) => Math.sqrt(sum / BLOCK ** 2 + LEAST_VARIANCE * this.strength ** 2));
    });
  }
};
function blend(first, second, share) {
  return first.map((value, plane) => value + share * (second[plane] - value));
}
function mirrored(index, length) {
  if (index < length) return index;
  const place = index % (2 * length);
  return place < length ? place : 2 * length - 1 - place;
}

// source/samples.ts
var TOP = 255;
var KNOT_TOP = 65535;
function restoreSamples(payload, colour) {
  const reader = new Reader(payload);
  const segments = reader.byte();
  if (!segments) throw damaged("the sample curve is empty");
  const knots = Array.from({ length: segments + 1 }, () => reader.byte() + 256 * reader.byte());
  const table = Uint8Array.from({ length: TOP + 1 }, (_, coded) => {
    const segment = Math.min(Math.floor(coded * segments / TOP), segments - 1);
    const along = coded * segments - segment * TOP;
    return Math.floor((knots[segment] * (TOP - along) + knots[segment + 1] * along + (KNOT_TOP >> 1)) / KNOT_TOP);
  });
  for (let index = 0; index < colour.length; index++) colour[index] = table[colour[index]];
  for (let place = -1; reader.remaining; ) {
    place += 1 + reader.varint();
    const value = reader.varint();
    if (place >= colour.length || value > TOP) throw damaged("a listed sample does not fit the picture");
    colour[place] = value;
  }
  return colour;
}
function toRgba({ shape, colour, alpha }) {
  const { width, height, channels } = shape;
  const rgba = new Uint8Array(4 * width * height);
  const step = channels === 1 ? 0 : 1;
  for (let pixel = 0, from = 0, to = 0; to < rgba.length; pixel++, from += channels) {
    rgba[to++] = colour[from];
    rgba[to++] = colour[from + step];
    rgba[to++] = colour[from + 2 * step];
    rgba[to++] = alpha ? alpha[pixel] : TOP;
  }
  return rgba;
}

// source/workers.ts
var NAME = "mottle.js";
var IDLE_MILLISECONDS = 1e4;
var MOST_WORKERS = 8;
var WORKERS = Math.min(globalThis.navigator?.hardwareConcurrency || 1, MOST_WORKERS);
var TASKS = {
  decodeAv1,
  decodeExactAlpha,
  decodeSoftAlpha,
  drawTexture,
  readParameters,
  redrawRegions,
  restoreSamples,
  toRgba,
  writePng
};
var idle = [];
var waiting = [];
var busy = 0;
async function inWorker(task, prepare) {
  while (busy === WORKERS) await new Promise((wake) => waiting.push(wake));
  busy++;
  try {
    const given = [];
    const inputs = prepare((...arrays) => given.push(...arrays.flatMap((array) => array?.buffer ?? [])));
    const answer = await ask({ task, inputs }, given);
    if ("error" in answer) throw new MottleError(answer.error);
    return answer.result;
  } finally {
    busy--;
    waiting.shift()?.();
  }
}
function ask(question, given) {
  const resting = idle.pop();
  clearTimeout(resting?.timer);
  const worker = resting?.worker ?? newWorker();
  return new Promise((resolve) => {
    worker.onmessage = ({ data }) => {
      idle.push({ worker, timer: setTimeout(() => idle.shift()?.worker.terminate(), IDLE_MILLISECONDS) });
      resolve(data);
    };
    worker.onerror = worker.onmessageerror = () => {
      worker.terminate();
      resolve({ error: "mottle.js cannot run its worker" });
    };
    worker.postMessage(question, given);
  });
}
function newWorker() {
  const address = import.meta.url;
  const isBundled = !/^https?:[^?#]*\/mottle\.js($|[?#])/.test(address);
  if (isBundled || new URL(address).origin === location.origin) {
    return new Worker(new URL("./mottle.js", import.meta.url), { type: "module", name: "mottle.js" });
  }
  const loader = new Blob([`import ${JSON.stringify(address)};`], { type: "text/javascript" });
  return new Worker(URL.createObjectURL(loader), { type: "module", name: NAME });
}
function isOwnWorker() {
  return "WorkerGlobalScope" in globalThis && self.name === NAME;
}
function serveTasks() {
  self.onmessage = async ({ data: { task, inputs } }) => {
    try {
      const result = await Reflect.apply(TASKS[task], void 0, inputs);
      self.postMessage({ result }, { transfer: result instanceof Uint8Array ? [result.buffer] : [] });
    } catch (error) {
      self.postMessage({ error: error instanceof Error ? error.message : String(error) });
    }
  };
}

// source/decode.ts
var MAX_TEXTURE = 4;
var MAX_PIXELS = 1e8;
var [FEWEST_STRIP_ROWS, MOST_STRIP_ROWS] = [128, 1536];
async function decode(bytes, options = {}) {
  const [picture] = await decodePicture(bytes, options);
  const rgba = await inWorker("toRgba", (give) => {
    give(picture.colour, picture.alpha);
    return [picture];
  });
  return new ImageData(new Uint8ClampedArray(rgba.buffer), picture.shape.width, picture.shape.height);
}
async function toPng(bytes, { compress = true, ...options } = {}) {
  const [picture, { chunks }] = await decodePicture(bytes, options);
  return inWorker("writePng", (give) => {
    give(picture.colour, picture.alpha);
    return [picture, { i: chunks.i, c: chunks.c }, compress];
  });
}
async function decodePicture(bytes, { texture = 1, maxPixels = MAX_PIXELS }) {
  if (!(texture >= 0 && texture <= MAX_TEXTURE)) throw new MottleError(`texture must be from 0 to ${MAX_TEXTURE}`);
  if (!(maxPixels >= 1)) throw new MottleError("maxPixels must be at least 1");
  const file = openFile(new Uint8Array(bytes).slice(), maxPixels);
  const [coded, alpha] = await Promise.all([colourOf(file, texture), alphaOf(file)]);
  const sampleMap = file.chunks.S;
  const colour = !sampleMap ? coded : await inWorker("restoreSamples", (give) => {
    give(coded);
    return [sampleMap, coded];
  });
  return [{ shape: file.shape, colour, alpha }, file];
}
async function colourOf({ shape, chunks: { V, T, R } }, texture) {
  const decodeStructure = () => inWorker("decodeAv1", () => [V, shape]);
  if (!T || !texture) return decodeStructure();
  const regions = R?.length ? regionsOf(R, shape) : void 0;
  const [model, module, structure, stored2] = await Promise.all([
    loadModel(weightsIdOf(T)),
    loadKernel(),
    decodeStructure(),
    loadKernel().then((kernel) => inWorker("readParameters", () => [kernel, T, shape]))
  ]);
  const parameters = { ...stored2, strength: stored2.strength * texture };
  if (!parameters.strength) return structure;
  const draw2 = (area, noisy) => inStrips(
    new Uint8Array(structure.length),
    shape,
    area,
    (box2) => inWorker("drawTexture", (give) => {
      const strip = stripOf(structure, shape, box2, Math.max(model.reach, SUPERBLOCK));
      give(strip.pixels);
      return [module, model, parameters, strip, box2, noisy];
    })
  );
  if (!regions) return draw2(extent(shape), true);
  const [drawn, mean] = await Promise.all([
    draw2(extent(shape), true),
    draw2(boundsOf(regions, shape, SUPERBLOCK), false)
  ]);
  return inStrips(
    drawn.slice(),
    shape,
    boundsOf(regions, shape, 0),
    (box2) => inWorker("redrawRegions", (give) => {
      const [noisy, quiet] = [drawn, mean].map((pixels) => stripOf(pixels, shape, box2, SUPERBLOCK));
      give(noisy.pixels, quiet.pixels);
      return [module, regions, { strength: parameters.strength, fade: parameters.fade }, noisy, quiet, box2];
    })
  );
}
async function inStrips(pixels, shape, area, work) {
  const rows = area.bottom - area.top;
  const rounds = Math.ceil(rows / (WORKERS * MOST_STRIP_ROWS));
  const count = Math.min(WORKERS * rounds, Math.ceil(rows / FEWEST_STRIP_ROWS));
  await Promise.all(
    spans(area.top, area.bottom, count).map(async ([top, bottom]) => {
      pixels.set(await work({ ...area, top, bottom }), top * shape.width * shape.channels);
    })
  );
  return pixels;
}
async function alphaOf({ shape, chunks: { A, B } }) {
  if (B) return inWorker("decodeSoftAlpha", () => [B, shape]);
  if (!A) return void 0;
  const alpha = exactAlphaOf(A);
  if (alpha.weightsId === void 0) return inWorker("decodeExactAlpha", () => [alpha, shape]);
  const [weights, module] = await Promise.all([loadAlphaWeights(alpha.weightsId), loadKernel()]);
  return inWorker("decodeExactAlpha", () => [alpha, shape, { module, weights }]);
}

// source/drawn.ts
var OWN_NAME = /\.(avif|mottle)$/i;
var OTHER_NAME = /\.(a?png|jpe?g|gif|webp|svg|ico|bmp|jxl)$/i;
var KEPT_STRENGTHS = 2;
var outcomes = /* @__PURE__ */ new Map();
var blanks = /* @__PURE__ */ new Map();
var sources = /* @__PURE__ */ new Map();
function sourceOf(address) {
  return sources.get(address) ?? address;
}
function standInFor(address) {
  return blanks.get(sourceOf(address)) ?? sourceOf(address);
}
async function outcomeOf(wish, image, signal) {
  const outcome = outcomes.get(wish.source)?.get(wish.texture) ?? await draw(wish, image, signal);
  if (!outcome) return void 0;
  const byTexture = outcomes.get(wish.source) ?? /* @__PURE__ */ new Map();
  byTexture.delete(wish.texture);
  outcomes.set(wish.source, byTexture.set(wish.texture, outcome));
  return outcome;
}
function freeAllBut(near2, all) {
  const nearSources = new Set([...near2].map(sourceOf));
  for (const [source, byTexture] of outcomes) {
    for (const [texture, outcome] of [...byTexture].slice(0, nearSources.has(source) ? -KEPT_STRENGTHS : void 0)) {
      const address = typeof outcome === "string" ? source : outcome.address;
      if (address !== source && near2.has(address)) continue;
      byTexture.delete(texture);
      if (address !== source) URL.revokeObjectURL(address);
    }
    if (!byTexture.size) outcomes.delete(source);
  }
  const allSources = new Set([...all].map(sourceOf));
  for (const [source, blank] of blanks) {
    if (allSources.has(source)) continue;
    blanks.delete(source);
    URL.revokeObjectURL(blank);
  }
}
async function draw({ source, texture }, image, signal) {
  let address = "";
  try {
    const bytes = await fileAt(new URL(source), image);
    if (!bytes || !isMottle(bytes)) return "plain";
    if (texture === 0 && isAvif(bytes)) return { address: source };
    const options = { texture, compress: false, signal };
    address = URL.createObjectURL(await toPng(bytes, options));
    const { naturalWidth: width, naturalHeight: height } = await loaded2(address);
    sources.set(address, source);
    if (!isAvif(bytes) && !blanks.has(source)) {
      const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}"/>`;
      const blank = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
      blanks.set(source, blank);
      sources.set(blank, source);
    }
    return { address };
  } catch (error) {
    URL.revokeObjectURL(address);
    if (signal.aborted) return void 0;
    console.warn(`mottle.js: ${source.slice(0, 200)}: ${error instanceof Error ? error.message : error}`);
    return "failed";
  }
}
function loaded2(address) {
  return new Promise((resolve, reject) => {
    const image = new Image();
    image.onload = () => resolve(image);
    image.onerror = () => reject(new Error("the page cannot show a blob: picture"));
    image.src = address;
  });
}
async function fileAt(url, image) {
  const [isOwn, isLocal] = [OWN_NAME.test(url.pathname), url.origin === location.origin];
  let request;
  if (url.protocol === "blob:" || url.protocol === "data:") request = {};
  else if (isOwn) request = { cache: "force-cache" };
  else if (OTHER_NAME.test(url.pathname) || !isLocal) return void 0;
  else request = { cache: "only-if-cached", mode: "same-origin" };
  request.credentials = image.crossOrigin === "use-credentials" ? "include" : "same-origin";
  request.referrerPolicy = image.referrerPolicy;
  const file = await fetch(url, request).then((response) => response.ok ? response.arrayBuffer() : void 0).catch(() => void 0);
  const isExpected = /\.mottle$/i.test(url.pathname) || isOwn && isLocal && image.naturalWidth > 0;
  if (!file && isExpected) throw new Error("the file cannot be downloaded");
  return file && new Uint8Array(file);
}

// source/markup.ts
var CANDIDATE = /([^\s,](?:\S*[^\s,])?)(,+|\s[^,]*|$)/g;
function shownBy(image) {
  return image.currentSrc || image.src;
}
function addressesOf(image) {
  const candidates = withSrcset(image).flatMap(
    ({ srcset }) => Array.from(srcset.matchAll(CANDIDATE), ([, url]) => url)
  );
  return [image.src, ...candidates.map((url) => absolute(url, image))];
}
function replaceAddress(image, before, after) {
  loadAtOnce(image);
  for (const element of withSrcset(image)) {
    const srcset = element.srcset.replace(
      CANDIDATE,
      (whole, url, rest) => absolute(url, image) === before ? after + rest : whole
    );
    if (srcset !== element.srcset) element.srcset = srcset;
  }
  if (image.src === before) image.src = after;
}
function loadAtOnce(image) {
  if (image.loading !== "lazy") return;
  image.loading = "eager";
  const ended = new AbortController();
  const restore = () => {
    ended.abort();
    image.loading = "lazy";
  };
  for (const type of ["load", "error"]) image.addEventListener(type, restore, { signal: ended.signal });
}
function withSrcset(image) {
  const parent = image.parentElement;
  return [...parent instanceof HTMLPictureElement ? parent.querySelectorAll("source") : [], image];
}
function absolute(url, image) {
  try {
    return new URL(url, image.baseURI).href;
  } catch {
    return url;
  }
}

// source/upgrade.ts
var [DRAWN_WITHIN, KEPT_WITHIN] = ["50%", "150%"];
var SWEEP_MILLISECONDS = 1e3;
var watched = /* @__PURE__ */ new Set();
var [near, kept] = [/* @__PURE__ */ new WeakSet(), /* @__PURE__ */ new WeakSet()];
var waiting2 = /* @__PURE__ */ new Set();
var drawing;
var observers;
var sweepIsDue = false;
function upgrade(root) {
  const attributeFilter = ["data-mottle-texture"];
  new MutationObserver((changes) => {
    for (const { type, target, addedNodes, removedNodes } of changes) {
      if (type === "attributes") consider(target);
      for (const node of addedNodes) if (node instanceof Element) watchWithin(node);
      if (removedNodes.length) sweepSoon();
    }
    stopIfUnwanted();
  }).observe(root, { childList: true, subtree: true, attributeFilter });
  for (const type of ["load", "error"]) root.addEventListener(type, ({ target }) => consider(target), true);
  watchWithin(root);
}
function watchWithin(root) {
  observers ??= [observer(near, DRAWN_WITHIN), observer(kept, KEPT_WITHIN)];
  for (const image of root instanceof HTMLImageElement ? [root] : root.querySelectorAll("img")) {
    watched.add(image);
    for (const each of observers) each.observe(image);
  }
}
function observer(inside, margin) {
  const note = (entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) inside.add(target);
      else if (inside.delete(target)) sweepSoon();
      consider(target);
    }
    stopIfUnwanted();
  };
  const option = "scrollMargin" in IntersectionObserver.prototype ? "scrollMargin" : "rootMargin";
  return new IntersectionObserver(note, { [option]: margin });
}
function consider(target) {
  if (!(target instanceof HTMLImageElement) || !wishOf(target)) return;
  waiting2.add(target);
  queueMicrotask(drawNext);
}
function wishOf(image) {
  const shown = shownBy(image);
  if (!near.has(image) || !image.isConnected || !image.complete || !shown) return void 0;
  return { source: sourceOf(shown), texture: Number(image.dataset.mottleTexture ?? 1) };
}
function drawNext() {
  if (drawing) return;
  for (const image of [...waiting2].sort((first, second) => areaInView(second) - areaInView(first))) {
    waiting2.delete(image);
    const wish = wishOf(image);
    if (!wish) continue;
    drawing = { image, source: wish.source, stop: new AbortController() };
    void refresh(image, wish, drawing.stop.signal).catch(console.warn).finally(() => {
      drawing = void 0;
      drawNext();
    });
    return;
  }
}
function areaInView(image) {
  const { left, top, right, bottom } = image.getBoundingClientRect();
  const within = (start, end, size) => Math.max(Math.min(end, size) - Math.max(start, 0), 0);
  return within(left, right, innerWidth) * within(top, bottom, innerHeight);
}
function stopIfUnwanted() {
  if (!drawing) return;
  const { image, source, stop } = drawing;
  if (!isKept(image) && ![...waiting2].some((other) => wishOf(other)?.source === source)) stop.abort();
}
function isKept(image) {
  return image.isConnected && (near.has(image) || kept.has(image));
}
async function refresh(image, wish, signal) {
  const outcome = await outcomeOf(wish, image, signal);
  sweepSoon();
  if (!outcome) return consider(image);
  const now = wishOf(image);
  if (now?.source !== wish.source || now.texture !== wish.texture) return;
  const address = typeof outcome === "string" ? wish.source : outcome.address;
  if (address !== shownBy(image)) replaceAddress(image, shownBy(image), address);
  else if (outcome === "plain") delete image.dataset.mottle;
  else image.dataset.mottle = outcome === "failed" ? "failed" : "drawn";
}
function sweepSoon() {
  if (sweepIsDue) return;
  sweepIsDue = true;
  setTimeout(sweep, SWEEP_MILLISECONDS);
}
function sweep() {
  sweepIsDue = false;
  for (const image of watched) {
    if (image.isConnected) continue;
    for (const each of [watched, near, kept]) each.delete(image);
    for (const each of observers ?? []) each.unobserve(image);
    release(image);
  }
  for (const image of watched) if (!isKept(image)) release(image);
  const named = (images) => new Set(images.flatMap(addressesOf));
  freeAllBut(named([...watched].filter(isKept)), named([...watched]));
}
function release(image) {
  for (const address of addressesOf(image)) {
    if (standInFor(address) === address || sourceOf(address) === address) continue;
    replaceAddress(image, address, standInFor(address));
    delete image.dataset.mottle;
  }
}

// source/mottle.ts
if (isOwnWorker()) serveTasks();
else if (typeof document !== "undefined") upgrade(document);
export {
  MottleError,
  decode,
  toPng,
  upgrade
};
