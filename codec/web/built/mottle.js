// Part of mottle (MIT licence). Made by `make web`: do not edit.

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
function uint32(...values) {
  return values.flatMap((value) => [24, 16, 8, 0].map((shift) => value >>> shift & 255));
}
var CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
  return crc;
});
function crc32(data) {
  let crc = -1;
  for (let index = 0; index < data.length; index++) crc = CRC_TABLE[(crc ^ data[index]) & 255] ^ crc >>> 8;
  return ~crc >>> 0;
}
async function inflate(data, limit) {
  const reader = new Blob([data]).stream().pipeThrough(new DecompressionStream("deflate-raw")).getReader();
  const parts = [];
  for (let length = 0; length <= limit; ) {
    const { value } = await reader.read();
    if (!value) break;
    parts.push(value);
    length += value.length;
  }
  await reader.cancel().catch(() => void 0);
  return join(parts);
}

// source/assets.ts
var LIBRARY = new URL("./mottle.wasm", import.meta.url);
var RELAXED_LIBRARY = new URL("./mottle-relaxed.wasm", import.meta.url);
var WEIGHTS = {
  "texture-1": new URL("./mottle-texture-1.bin", import.meta.url),
  "texture-2": new URL("./mottle-texture-2.bin", import.meta.url),
  "texture-3": new URL("./mottle-texture-3.bin", import.meta.url),
  "wavelet-1": new URL("./mottle-wavelet-1.bin", import.meta.url)
};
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
function loadLibrary() {
  return once(
    WebAssembly.validate(RELAXED_SIMD_PROBE) ? RELAXED_LIBRARY : LIBRARY,
    (bytes) => WebAssembly.compile(bytes)
  );
}
async function loadWeights(name) {
  const url = WEIGHTS[name];
  return url && once(url, unpacked);
}
async function unpacked(file) {
  const parts = await inflate(new Uint8Array(file), MAX_WEIGHTS_BYTES);
  const source = new DataView(parts.buffer, parts.byteOffset);
  const exponents = parts.subarray(4, 4 + source.getUint32(0, true));
  const plain = exponents.filter((exponent) => !exponent).length;
  const words = new DataView(new ArrayBuffer(4 * exponents.length));
  let [factor, planes] = [4 + exponents.length, parts.length - 4 * plain];
  for (const [word, exponent] of exponents.entries()) {
    if (exponent) {
      words.setFloat32(4 * word, source.getInt8(factor++) * 2 ** (exponent - 128), true);
    } else {
      for (let byte = 0; byte < 4; byte++) words.setUint8(4 * word + byte, parts[planes + byte * plain]);
      planes++;
    }
  }
  return new Uint8Array(words.buffer);
}

// source/av1.ts
var CANVAS_SIDE = 2048;
var PROBE_SIDE = 64;
async function decodeAvif(avif, width, height, channels) {
  await checkThatCanvasIsFaithful();
  const bitmap = await createImageBitmap(new Blob([avif], { type: "image/avif" }), {
    colorSpaceConversion: "none"
  }).catch(() => {
    throw new MottleError("the AV1 data cannot be decoded: the file is damaged, or this browser lacks AVIF");
  });
  if (bitmap.width !== width || bitmap.height !== height) throw damaged("an AV1 tile has the wrong size");
  return samplesOf(bitmap, channels);
}
function samplesOf(bitmap, channels) {
  const { width, height } = bitmap;
  const samples = new Uint8Array(width * height * channels);
  const surface = new OffscreenCanvas(Math.min(width, CANVAS_SIDE), Math.min(height, CANVAS_SIDE));
  const canvas = surface.getContext("2d", { willReadFrequently: true });
  if (!canvas) throw new MottleError("out of memory");
  for (let top = 0; top < height; top += CANVAS_SIDE) {
    for (let left = 0; left < width; left += CANVAS_SIDE) {
      const [rows, columns] = [Math.min(height - top, CANVAS_SIDE), Math.min(width - left, CANVAS_SIDE)];
      canvas.drawImage(bitmap, -left, -top);
      const { data } = canvas.getImageData(0, 0, columns, rows);
      for (let y = 0, from = 0; y < rows; y++) {
        let to = ((top + y) * width + left) * channels;
        for (let x = 0; x < columns; x++, from += 4) {
          samples[to++] = data[from];
          if (channels === 1) continue;
          samples[to++] = data[from + 1];
          samples[to++] = data[from + 2];
        }
      }
    }
  }
  bitmap.close();
  return samples;
}
async function checkThatCanvasIsFaithful() {
  const probe = new ImageData(PROBE_SIDE, PROBE_SIDE);
  probe.data.set(probe.data.map((_, index) => index % 4 === 3 ? 255 : index * index % 251));
  const expected = probe.data.filter((_, index) => index % 4 < 3);
  if (samplesOf(await createImageBitmap(probe), 3).some((sample, index) => sample !== expected[index])) {
    throw new MottleError("this browser's privacy settings do not let a page read a picture's pixels");
  }
}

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
function expandLzma2(data, output) {
  const reader = new Reader(data);
  const size = output.length;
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
      const bit = Number(this.code >= this.range);
      this.code -= bit * this.range;
      value = 2 * value + bit;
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
      const bit = coder.bit(this.literals, LITERAL_CODER_SIZE * context + (agrees ? 1 + expectedBit << 8 : 0) + node);
      agrees &&= bit === expectedBit;
      node = 2 * node + bit;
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

// source/library.ts
var [OK, DAMAGED, TOO_LARGE, NO_MEMORY, HOST_FAILED] = [0, 2, 4, 5, 7];
var LARGEST_ALLOCATION = 2 ** 31;
function readInfo(request) {
  return attempt(request, (_, info) => info);
}
function readColourDescription(request) {
  return attempt(request, (call) => {
    const [address, size] = call.words(call.checked(call.exports.get_profile()), 2);
    const profile = call.bytes(address, size).slice();
    const [present, ...numbers] = call.words(call.checked(call.exports.get_colour()), 15);
    const [cicp, intent, gamma, chromaticities] = [4, 1, 1, 8].map((length) => numbers.splice(0, length)).map((field, bit) => present & 1 << bit ? field : void 0);
    return { profile, cicp, intent, gamma, chromaticities };
  });
}
function decodeColour(request, top, rows, texture) {
  return attempt(
    request,
    (call, { width, channels, sampleBytes }) => call.filled(rows * width * channels * sampleBytes, (to) => call.exports.decode_colour(to, top, rows, texture))
  );
}
function decodeAlpha(request) {
  return attempt(
    request,
    (call, { width, height, sampleBytes }) => call.filled(width * height * sampleBytes, call.exports.decode_alpha)
  );
}
var CALLBACKS = ["decode_av1", "inflate", "expand_lzma2", "get_weights", "must_stop"];
var instance;
var current;
async function attempt(request, work) {
  const forward = (name) => (_context, ...inputs) => Reflect.apply(current[name], current, inputs);
  const host = Object.fromEntries(CALLBACKS.map((name) => [name, forward(name)]));
  instance ??= await WebAssembly.instantiate(request.module, { host });
  const call = new Call(instance.exports, request.answers);
  current = call;
  try {
    const done = work(call, call.open(request.file));
    if (!call.needs.length) return { done };
  } catch (error) {
    if (!(error instanceof MottleError)) instance = void 0;
    if (!call.needs.length) throw error;
  } finally {
    if (instance) call.close();
  }
  return { needs: call.needs };
}
var Call = class {
  constructor(exports, answers) {
    this.exports = exports;
    this.answers = answers;
  }
  exports;
  answers;
  needs = [];
  blocks = [];
  hasJustAsked = false;
  open(file) {
    const info = this.checked(this.exports.open_file(this.put(file), file.length));
    const [width, height, channels, depth, structure, textureModel] = this.words(info, 6);
    const [hasAlpha, sampleBytes] = [channels % 2 === 0, depth / 8];
    const layout = { width, height, channels: channels < 3 ? 1 : 3, hasAlpha, sampleBytes };
    return { ...layout, structure: String.fromCharCode(structure), textureModel };
  }
  close() {
    this.exports.close_file();
    for (const block of this.blocks) this.exports.release(block);
  }
  // Views do not outlast the memory's next growth. Addresses come as signed numbers.
  bytes(address, size) {
    return new Uint8Array(this.exports.memory.buffer, address >>> 0, size);
  }
  words(address, count) {
    return new Uint32Array(this.exports.memory.buffer, address >>> 0, count);
  }
  /** The result of a call, or else its error. */
  checked(result) {
    if (result) return result;
    throw new MottleError(this.text(this.exports.last_error() + 4));
  }
  /** The bytes that `fill` writes. */
  filled(size, fill) {
    return this.bytes(this.checked(fill(this.allocate(size))), size).slice();
  }
  decode_av1(frame) {
    const [, , address, size, width, height, channels, , left, top, columns, rows, to, stride] = this.words(frame, 14);
    const part = { width, height, channels, left, top, columns, rows };
    const answer = this.answer(() => ({ frame: { avif: this.bytes(address, size).slice(), ...part } }));
    if (typeof answer === "number") return OK;
    for (let y = 0, length = columns * channels; y < rows; y++) {
      this.bytes(to + y * stride, length).set(answer.subarray(y * length, (y + 1) * length));
    }
    return OK;
  }
  /** The library reports after each tile, and once more when there are no more. */
  must_stop() {
    const stop = this.needs.length > 0 && !this.hasJustAsked;
    this.hasJustAsked = false;
    return stop;
  }
  inflate(from, fromSize, to, toSize) {
    const [[size], [limit]] = [this.words(fromSize, 1), this.words(toSize, 1)];
    const answer = this.answer(() => ({ deflated: this.bytes(from, size).slice(), limit }));
    if (typeof answer === "number") return answer;
    if (answer.length > limit) return TOO_LARGE;
    this.bytes(to, limit).set(answer);
    this.words(toSize, 1)[0] = answer.length;
    return OK;
  }
  /** Only blocks of known length use it. */
  expand_lzma2(from, fromSize, to, toSize) {
    try {
      expandLzma2(this.bytes(from, this.words(fromSize, 1)[0]), this.bytes(to, this.words(toSize, 1)[0]));
      return OK;
    } catch {
      return DAMAGED;
    }
  }
  get_weights(name, data, size) {
    const answer = this.answer(() => ({ weights: this.text(name) }));
    if (typeof answer === "number") return answer;
    try {
      const address = this.put(answer);
      [this.words(data, 1)[0], this.words(size, 1)[0]] = [address, answer.length];
      return OK;
    } catch {
      return NO_MEMORY;
    }
  }
  answer(need) {
    const answer = this.answers.shift();
    if (answer !== void 0) return answer;
    this.needs.push(need());
    this.hasJustAsked = true;
    return HOST_FAILED;
  }
  allocate(size) {
    const block = size < LARGEST_ALLOCATION && this.exports.allocate(size);
    if (!block) throw new MottleError("out of memory");
    this.blocks.push(block);
    return block;
  }
  put(data) {
    const block = this.allocate(data.length);
    this.bytes(block, data.length).set(data);
    return block;
  }
  text(address) {
    const rest = new Uint8Array(this.exports.memory.buffer, address >>> 0);
    return String.fromCharCode(...rest.subarray(0, rest.indexOf(0)));
  }
};

// source/samples.ts
function samplesOf2({ sampleBytes }, bytes) {
  return sampleBytes === 1 ? bytes : new Uint16Array(bytes.buffer);
}
function toRgba(picture) {
  const narrowed = (bytes) => picture.sampleBytes === 1 ? bytes : samplesOf2(picture, bytes).map((sample) => Math.round(sample / 257));
  const { width, height, channels } = picture;
  const [colour, alpha] = [narrowed(picture.colour), picture.alpha && narrowed(picture.alpha)];
  const rgba = new Uint8Array(4 * width * height);
  const step = channels === 1 ? 0 : 1;
  for (let pixel = 0, from = 0, to = 0; to < rgba.length; pixel++, from += channels) {
    rgba[to++] = colour[from];
    rgba[to++] = colour[from + step];
    rgba[to++] = colour[from + 2 * step];
    rgba[to++] = alpha ? alpha[pixel] : 255;
  }
  return rgba;
}

// source/png.ts
var SIGNATURE = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
var [HAS_COLOUR, HAS_ALPHA] = [2, 4];
var AVERAGE_FILTER = 3;
var [NARROW_BLACK, NARROW_WHITE] = [16, 235];
var ZLIB_HEADER = [120, 1];
var MAX_STORED_BYTES = 65535;
var ADLER_MODULUS = 65521;
var ADLER_RUN = 2048;
async function writePng(picture, description, compress) {
  const { width, height, channels, sampleBytes, alpha } = picture;
  const type = (channels === 3 ? HAS_COLOUR : 0) | (alpha ? HAS_ALPHA : 0);
  const parts = [SIGNATURE, chunk("IHDR", uint32(width, height), [8 * sampleBytes, type, 0, 0, 0])];
  const { profile, cicp, intent, gamma, chromaticities } = description;
  if (cicp) {
    const [primaries, transfer, , fullRange] = cicp;
    if (!fullRange) stretch(picture);
    parts.push(chunk("cICP", [primaries, transfer, 0, 1]));
  }
  if (profile.length) parts.push(chunk("iCCP", ascii("ICC profile"), [0, 0], stored(profile)));
  else if (intent) parts.push(chunk("sRGB", intent));
  if (gamma) parts.push(chunk("gAMA", uint32(...gamma)));
  if (chromaticities) parts.push(chunk("cHRM", uint32(...chromaticities)));
  const lines = scanlines(picture);
  if (compress) filter(lines, lines.length / height, (channels + (alpha ? 1 : 0)) * sampleBytes);
  parts.push(chunk("IDAT", compress ? await deflated(lines) : stored(lines)), chunk("IEND"));
  return new Blob(parts, { type: "image/png" });
}
function chunk(kind, ...parts) {
  const whole = join([uint32(0), ascii(kind), ...parts, uint32(0)]);
  whole.set(uint32(whole.length - 12));
  whole.set(uint32(crc32(whole.subarray(4, -4))), whole.length - 4);
  return whole;
}
function stretch(picture) {
  const samples = samplesOf2(picture, picture.colour);
  const [unit, top] = [256 ** (picture.sampleBytes - 1), 256 ** picture.sampleBytes - 1];
  for (let index = 0; index < samples.length; index++) {
    const share = (samples[index] / unit - NARROW_BLACK) / (NARROW_WHITE - NARROW_BLACK);
    samples[index] = Math.round(Math.min(Math.max(share, 0), 1) * top);
  }
}
function scanlines({ width, height, channels, sampleBytes, colour, alpha }) {
  const colourBytes = channels * sampleBytes;
  const lineBytes = 1 + width * (colourBytes + (alpha ? sampleBytes : 0));
  const lines = new Uint8Array(height * lineBytes);
  const swap = sampleBytes - 1;
  for (let y = 0; y < height; y++) {
    let to = y * lineBytes + 1;
    if (!alpha && !swap) {
      lines.set(colour.subarray(y * width * channels, (y + 1) * width * channels), to);
      continue;
    }
    for (let pixel = y * width; pixel < (y + 1) * width; pixel++) {
      for (let byte = 0; byte < colourBytes; byte++) lines[to++] = colour[pixel * colourBytes + (byte ^ swap)];
      for (let byte = 0; alpha && byte < sampleBytes; byte++) lines[to++] = alpha[pixel * sampleBytes + (byte ^ swap)];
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

// source/workers.ts
var NAME = "mottle.js";
var IDLE_MILLISECONDS = 1e4;
var MOST_WORKERS = 8;
var WORKERS = Math.min(globalThis.navigator?.hardwareConcurrency || 1, MOST_WORKERS);
var TASKS = { decodeAlpha, decodeAvif, decodeColour, readColourDescription, readInfo, toRgba, writePng };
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
      const pixels = result.done ?? result;
      self.postMessage({ result }, { transfer: pixels instanceof Uint8Array ? [pixels.buffer] : [] });
    } catch (error) {
      self.postMessage({ error: error instanceof Error ? error.message : String(error) });
    }
  };
}

// source/answers.ts
var [DAMAGED2, TOO_NEW] = [2, 3];
var Answerer = class {
  constructor(module, file, signal) {
    this.module = module;
    this.file = file;
    this.signal = signal;
  }
  module;
  file;
  signal;
  /** By the frame's bytes, since several strips of a picture need parts of the same frame. */
  frames = /* @__PURE__ */ new Map();
  /**
   * Repeats a call until it needs nothing more. `call` should take its request only once a worker is free, so that
   * waiting calls hold no copies of pixels.
   */
  async complete(call) {
    const sources2 = [];
    const request = () => {
      this.signal?.throwIfAborted();
      return { module: this.module, file: this.file, answers: sources2.map((source) => source()) };
    };
    for (; ; ) {
      const attempt2 = await call(request);
      this.signal?.throwIfAborted();
      if ("done" in attempt2) return attempt2.done;
      for (const source of await Promise.all(attempt2.needs.map((need) => this.sourceOf(need)))) sources2.push(source);
    }
  }
  async sourceOf(need) {
    if ("frame" in need) {
      const pixels = await this.decoded(need.frame);
      return () => cut(pixels, need.frame);
    }
    const answer = "weights" in need ? await loadWeights(need.weights) ?? TOO_NEW : await inflate(need.deflated, need.limit).catch(() => DAMAGED2);
    return () => answer;
  }
  decoded({ avif, width, height, channels }) {
    const key = new TextDecoder("latin1").decode(avif);
    const pixels = this.frames.get(key) ?? inWorker("decodeAvif", () => [avif, width, height, channels]);
    this.frames.set(key, pixels);
    return pixels;
  }
};
function cut(pixels, { width, channels, left, top, columns, rows }) {
  const part = new Uint8Array(rows * columns * channels);
  for (let y = 0; y < rows; y++) {
    const start = ((top + y) * width + left) * channels;
    part.set(pixels.subarray(start, start + columns * channels), y * columns * channels);
  }
  return part;
}

// source/decode.ts
var MAX_TEXTURE = 4;
var MAX_PIXELS = 1e8;
var SUPERBLOCK = 64;
var [FEWEST_STRIP_ROWS, MOST_STRIP_ROWS] = [128, 1536];
async function decode(bytes, options = {}) {
  const picture = await decodePicture(await answererFor(bytes, options), options);
  const rgba = await inWorker("toRgba", (give) => {
    give(picture.colour, picture.alpha);
    return [picture];
  });
  return new ImageData(new Uint8ClampedArray(rgba.buffer), picture.width, picture.height);
}
async function toPng(bytes, { compress = true, ...options } = {}) {
  const answerer = await answererFor(bytes, options);
  const description = await answerer.complete((request) => inWorker("readColourDescription", () => [request()]));
  const picture = await decodePicture(answerer, options);
  return inWorker("writePng", (give) => {
    give(picture.colour, picture.alpha);
    return [picture, description, compress];
  });
}
async function answererFor(bytes, { signal }) {
  const file = new Uint8Array(bytes).slice();
  return new Answerer(await loadLibrary(), file, signal);
}
async function decodePicture(answerer, options) {
  const { texture = 1, maxPixels = MAX_PIXELS } = options;
  if (!(texture >= 0 && texture <= MAX_TEXTURE)) throw new MottleError(`texture must be from 0 to ${MAX_TEXTURE}`);
  if (!(maxPixels >= 1)) throw new MottleError("maxPixels must be at least 1");
  const info = await answerer.complete((request) => inWorker("readInfo", () => [request()]));
  const { width, height, channels, sampleBytes } = info;
  if (width * height > maxPixels) {
    throw new MottleError(`the picture is too large: ${width}x${height}, over the limit of ${maxPixels} pixels`);
  }
  const rowBytes = width * channels * sampleBytes;
  const colour = new Uint8Array(height * rowBytes);
  const [alpha] = await Promise.all([
    info.hasAlpha ? answerer.complete((request) => inWorker("decodeAlpha", () => [request()])) : void 0,
    ...stripsOf(info, texture).map(async ([top, bottom]) => {
      const strip = await answerer.complete(
        (request) => inWorker("decodeColour", () => [request(), top, bottom - top, texture])
      );
      colour.set(strip, top * rowBytes);
    })
  ]);
  return { width, height, channels, sampleBytes, colour, alpha };
}
function stripsOf({ height, structure, textureModel }, texture) {
  if (structure !== "V" || !textureModel || !texture) return [[0, height]];
  const rounds = Math.ceil(height / (WORKERS * MOST_STRIP_ROWS));
  const count = Math.min(WORKERS * rounds, Math.ceil(height / FEWEST_STRIP_ROWS));
  const superblocks = Math.ceil(height / SUPERBLOCK);
  const edge = (index) => Math.min(Math.floor(superblocks * index / count) * SUPERBLOCK, height);
  return Array.from({ length: count }, (_, index) => [edge(index), edge(index + 1)]);
}

// source/file.ts
var SIGNATURE2 = [141, 77, 79, 84];
var USER_TYPE = [127, 60, 26, 82, 155, 228, 77, 104, 161, 199, 109, 111, 116, 116, 108, 101];
var SIZE_TO_END = 0;
var SIZE_IS_LONG = 1;
function isMottle(data) {
  try {
    return isAvif(data) ? hasMottleBox(data) : startsWith(data, SIGNATURE2);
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
    rebuildBox(image);
  }
}
function rebuildBox(image) {
  const { style } = image;
  const [display, priority] = [style.display, style.getPropertyPriority("display")];
  style.setProperty("display", "none", "important");
  getComputedStyle(image).getPropertyValue("display");
  style.setProperty("display", display, priority);
  if (!image.getAttribute("style")) image.removeAttribute("style");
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
