/** AV1 frames, which the library wraps as AVIF files, by the browser's own decoder. */

import type { Bytes } from "./bytes.ts";
import { damaged, MottleError } from "./errors.ts";

const CANVAS_SIDE = 2048; // a frame is read in pieces, since browsers limit a canvas more than a picture
const PROBE_SIDE = 64; // browsers add no noise to a small or plain canvas

/** Grey or RGB samples. */
export async function decodeAvif(avif: Bytes, width: number, height: number, channels: number): Promise<Bytes> {
  await checkThatCanvasIsFaithful();
  const bitmap = await createImageBitmap(new Blob([avif], { type: "image/avif" }), {
    colorSpaceConversion: "none",
  }).catch(() => {
    throw new MottleError("the AV1 data cannot be decoded: the file is damaged, or this browser lacks AVIF");
  });
  if (bitmap.width !== width || bitmap.height !== height) throw damaged("an AV1 tile has the wrong size");
  return samplesOf(bitmap, channels);
}

/** Closes the bitmap. */
function samplesOf(bitmap: ImageBitmap, channels: number): Bytes {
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

/**
 * Against fingerprinting, some browsers add noise to what is read from a canvas, above all in private windows. The
 * texture is computed from those pixels and would enlarge it. So a known picture must first come back exactly.
 */
async function checkThatCanvasIsFaithful(): Promise<void> {
  const probe = new ImageData(PROBE_SIDE, PROBE_SIDE);
  probe.data.set(probe.data.map((_, index) => (index % 4 === 3 ? 255 : (index * index) % 251)));
  const expected = probe.data.filter((_, index) => index % 4 < 3);
  if (samplesOf(await createImageBitmap(probe), 3).some((sample, index) => sample !== expected[index])) {
    throw new MottleError("this browser's privacy settings do not let a page read a picture's pixels");
  }
}
