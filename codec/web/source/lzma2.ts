/**
 * A decoder for raw LZMA2 (Igor Pavlov), which browsers lack and lossless data may use. The whole output is the
 * dictionary. The names of the probabilities are those of the LZMA specification.
 */

import { type Bytes, Reader } from "./bytes.ts";
import { damaged } from "./errors.ts";

// A piece's control byte: the end, stored bytes, or from COMPRESSED up LZMA data with more and more reset before it.
const END = 0;
const STORED_WITH_NEW_DICTIONARY = 1;
const STORED = 2;
const COMPRESSED = 0x80;
const NEW_STATE = 0xa0;
const NEW_PROPERTIES = 0xc0;
const NEW_DICTIONARY = 0xe0;

const PROBABILITY_BITS = 11;
const ADAPTATION_BITS = 5;
const STATES = 12;
const STATES_AFTER_LITERAL = 7;
const POSITIONS = 16;
const LITERAL_CODER_SIZE = 0x300;
const SHORTEST_MATCH = 2;
const FIRST_DIRECT_SLOT = 14;
const ALIGN_BITS = 4;

const broken = () => damaged("the lossless data does not expand");

/** Fills `output` exactly. */
export function expandLzma2(data: Bytes, output: Bytes): void {
  const reader = new Reader(data);
  const size = output.length;
  let [position, dictionaryStart, properties] = [0, 0, 0];
  let model: Model | undefined;
  for (let control = reader.byte(); control !== END; control = reader.byte()) {
    const length = (control >= COMPRESSED ? (control & 0x1f) << 16 : 0) + reader.bigEndian(2) + 1;
    if (position + length > size || (control > STORED && control < COMPRESSED)) throw broken();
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

function probabilities(count: number): Uint16Array {
  return new Uint16Array(count).fill(1 << (PROBABILITY_BITS - 1));
}

class BitDecoder {
  private range = 2 ** 32 - 1;
  private code: number;

  constructor(private readonly reader: Reader) {
    this.code = reader.bigEndian(5);
  }

  bit(table: Uint16Array, index: number): number {
    this.normalise();
    const bound = (this.range >>> PROBABILITY_BITS) * table[index];
    if (this.code < bound) {
      this.range = bound;
      table[index] += ((1 << PROBABILITY_BITS) - table[index]) >> ADAPTATION_BITS;
      return 0;
    }
    this.range -= bound;
    this.code -= bound;
    table[index] -= table[index] >> ADAPTATION_BITS;
    return 1;
  }

  /** Highest bit first, each in the context of those before. */
  tree(table: Uint16Array, start: number, bits: number): number {
    let node = 1;
    while (node < 1 << bits) node = 2 * node + this.bit(table, start + node);
    return node - (1 << bits);
  }

  /** Lowest bit first. */
  reversedTree(table: Uint16Array, start: number, bits: number): number {
    const forwards = this.tree(table, start, bits);
    let value = 0;
    for (let index = 0; index < bits; index++) value = 2 * value + ((forwards >> index) & 1);
    return value;
  }

  direct(bits: number): number {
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

  private normalise(): void {
    if (this.range >= 2 ** 24) return;
    this.range *= 256;
    this.code = this.code * 256 + this.reader.byte();
  }
}

class Lengths {
  private readonly choices = probabilities(2);
  private readonly low = probabilities(8 * POSITIONS);
  private readonly middle = probabilities(8 * POSITIONS);
  private readonly high = probabilities(256);

  read(coder: BitDecoder, phase: number): number {
    if (!coder.bit(this.choices, 0)) return SHORTEST_MATCH + coder.tree(this.low, 8 * phase, 3);
    if (!coder.bit(this.choices, 1)) return SHORTEST_MATCH + 8 + coder.tree(this.middle, 8 * phase, 3);
    return SHORTEST_MATCH + 16 + coder.tree(this.high, 0, 8);
  }
}

/** What LZMA has learnt since its last reset. */
class Model {
  private state = 0;
  private readonly distances = [1, 1, 1, 1]; // of the latest matches
  private readonly contextBits: number;
  private readonly literalPhases: number;
  private readonly phases: number;
  private readonly literals: Uint16Array;
  private readonly isMatch = probabilities(STATES * POSITIONS);
  private readonly isRep = probabilities(STATES);
  private readonly isRepBeyond = probabilities(3 * STATES);
  private readonly isRep0Long = probabilities(STATES * POSITIONS);
  private readonly slots = probabilities(4 * 64);
  private readonly special = probabilities(128);
  private readonly align = probabilities(1 << ALIGN_BITS);
  private readonly matchLengths = new Lengths();
  private readonly repLengths = new Lengths();

  constructor(properties: number) {
    this.contextBits = properties % 9;
    this.literalPhases = 1 << (Math.floor(properties / 9) % 5);
    this.phases = 1 << Math.floor(properties / 45);
    if (this.phases > POSITIONS) throw broken();
    this.literals = probabilities((LITERAL_CODER_SIZE * this.literalPhases) << this.contextBits);
  }

  /** Fills `output` from `start` to its end. */
  expand(coder: BitDecoder, output: Bytes, start: number): void {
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

  private literal(coder: BitDecoder, output: Bytes, position: number): number {
    const previous = position ? output[position - 1] : 0;
    const context = ((position % this.literalPhases) << this.contextBits) + (previous >> (8 - this.contextBits));
    // After a match, the byte that would have continued it is a context too, until a bit differs from it.
    let agrees = this.state >= STATES_AFTER_LITERAL;
    const expected = agrees ? output[position - this.distances[0]] : 0;
    let node = 1;
    for (let place = 7; place >= 0; place--) {
      const expectedBit = (expected >> place) & 1;
      const bit = coder.bit(this.literals, LITERAL_CODER_SIZE * context + (agrees ? (1 + expectedBit) << 8 : 0) + node);
      agrees &&= bit === expectedBit;
      node = 2 * node + bit;
    }
    this.state = Math.max(this.state - (this.state < 10 ? 3 : 6), 0);
    return node & 0xff;
  }

  /** Returns its length, and puts its distance first in `distances`. */
  private match(coder: BitDecoder, phase: number): number {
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

  private distance(coder: BitDecoder, length: number): number {
    const slot = coder.tree(this.slots, 64 * Math.min(length - SHORTEST_MATCH, 3), 6);
    if (slot < 4) return slot;
    const bits = (slot >> 1) - 1;
    const base = (2 + (slot % 2)) * 2 ** bits;
    if (slot < FIRST_DIRECT_SLOT) return base + coder.reversedTree(this.special, base - slot, bits);
    return base + coder.direct(bits - ALIGN_BITS) * 2 ** ALIGN_BITS + coder.reversedTree(this.align, 0, ALIGN_BITS);
  }
}
