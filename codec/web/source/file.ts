/** Tells mottle's files from others, so that a page loads the decoder only for those. The library does all the checking. */

import { ascii, type Bytes, Reader, startsWith } from "./bytes.ts";

const SIGNATURE = [0x8d, 0x4d, 0x4f, 0x54];
const USER_TYPE = [0x7f, 0x3c, 0x1a, 0x52, 0x9b, 0xe4, 0x4d, 0x68, 0xa1, 0xc7, 0x6d, 0x6f, 0x74, 0x74, 0x6c, 0x65];
const SIZE_TO_END = 0;
const SIZE_IS_LONG = 1;

/** Whether the file starts as a .mottle file does, or is an AVIF with the mottle box. */
export function isMottle(data: Bytes): boolean {
  try {
    return isAvif(data) ? hasMottleBox(data) : startsWith(data, SIGNATURE);
  } catch {
    return false; // a box runs past the end
  }
}

export function isAvif(data: Bytes): boolean {
  if (!startsWith(data.subarray(4), ascii("ftyp"))) return false;
  return /avi[fs]/.test(new TextDecoder("latin1").decode(data.subarray(0, new Reader(data).bigEndian(4))));
}

function hasMottleBox(data: Bytes): boolean {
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
