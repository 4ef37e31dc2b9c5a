/** The fields of chunk R: docs/format/regions.md. */

import { type Bytes, Reader } from "./bytes.ts";
import { damaged } from "./errors.ts";
import { type Box, blocks, clamp, extent, type Shape, SUPERBLOCK } from "./geometry.ts";

const MOST_REGIONS = 8;
const DENSEST = 145;
const BALANCE_UNIT = 127;
const SHARE_UNIT = 64;
export const [GMRF, TEXTON] = [0, 1];

/** The model of one independent noise. */
export interface Component {
  model: number;
  gain: number;
  spectrum: Bytes;
}

export interface Region {
  /** Impulses a pixel; infinite for Gaussian noise. */
  density: number;
  balance: number;
  shares: number[];
  /** Brightness, then up to two of chroma. */
  components: Component[];
}

export interface Regions {
  /** For each superblock: 0, or the number of its region, from 1. */
  labels: Uint8Array;
  regions: Region[];
}

export function regionsOf(payload: Bytes, shape: Shape): Regions {
  const [rows, columns] = blocks(shape, SUPERBLOCK);
  const labels = new Uint8Array(rows * columns);
  const regions: Region[] = [];
  for (const reader = new Reader(payload); reader.remaining; ) {
    if (regions.length === MOST_REGIONS) throw damaged(`more than ${MOST_REGIONS} regions`);
    reader.take(2); // skewness and kurtosis, which are for information only
    const [code, balance] = [reader.byte(), reader.signedByte() / BALANCE_UNIT];
    if (code > DENSEST || balance < -1) throw damaged("a region's impulses are out of range");
    const density = code ? (8 + ((code - 1) % 8)) * 2 ** (Math.floor((code - 1) / 8) - 15) : Infinity;
    const shares = Array.from({ length: 3 }, () => reader.signedByte() / SHARE_UNIT);
    claim(labels, new Reader(reader.sized()), regions.length + 1);
    regions.push({ density, balance, shares, components: componentsOf(new Reader(reader.sized())) });
  }
  return { labels, regions };
}

/** The smallest box that holds every region and `margin` pixels around it, within the picture's superblocks. */
export function boundsOf({ labels }: Regions, shape: Shape, margin: number): Box {
  const [, columns] = blocks(shape, SUPERBLOCK);
  const whole = extent(shape);
  const box = { top: whole.bottom, left: whole.right, bottom: 0, right: 0 };
  labels.forEach((label, index) => {
    if (!label) return;
    const [top, left] = [Math.floor(index / columns) * SUPERBLOCK, (index % columns) * SUPERBLOCK];
    box.top = clamp(top - margin, 0, box.top);
    box.left = clamp(left - margin, 0, box.left);
    box.bottom = clamp(top + SUPERBLOCK + margin, box.bottom, whole.bottom);
    box.right = clamp(left + SUPERBLOCK + margin, box.right, whole.right);
  });
  return box;
}

function claim(labels: Uint8Array, runs: Reader, label: number): void {
  let position = 0;
  do {
    const [outside, inside] = [runs.varint(), runs.varint()];
    const end = position + outside + inside;
    if (!inside || (position && !outside) || end > labels.length) throw damaged("a region does not fit the picture");
    labels.fill(label, end - inside, end);
    position = end;
  } while (runs.remaining);
}

function componentsOf(reader: Reader): Component[] {
  const components: Component[] = [];
  while (reader.remaining && components.length < 3) {
    components.push({ model: reader.byte(), gain: reader.byte(), spectrum: reader.sized() });
  }
  if (reader.remaining || !components.length || components.some(({ model }) => model > TEXTON)) {
    throw damaged("a region's model is out of range");
  }
  return components;
}
