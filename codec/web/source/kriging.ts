/** Joins a superblock's field to a neighbour's, across one side: step 4 of docs/format/regions.md. */

import { SUPERBLOCK } from "./geometry.ts";
import type { Taps } from "./region-taps.ts";

export const KNOWN = 2; // lines outside a side that the field is conditioned on
export const REACH = 16; // lines inside it, over which the correction fades out
const NUGGET = 0.05;
const POINTS = KNOWN * SUPERBLOCK;
const LAGS = 2 * SUPERBLOCK - 1; // along a side

/** Works in lines that run along the side, from the outermost known one inwards. Opposite sides are half a turn apart. */
export class Kriging {
  /** By the lag in lines, from 0, and the lag along them, from 1 - SUPERBLOCK. */
  private readonly covariance = new Float64Array((KNOWN + REACH) * LAGS);
  /** Cholesky's lower factor of the covariance among the known points. */
  private readonly factor = new Float64Array(POINTS * POINTS);

  /** `upright` is for the left and right sides. */
  constructor({ side, values }: Taps, upright: boolean) {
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
  correction(misfit: Float64Array): Float64Array {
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
  private between(later: number, earlier: number): number {
    const lines = Math.floor(later / SUPERBLOCK) - Math.floor(earlier / SUPERBLOCK);
    return this.covariance[lines * LAGS + SUPERBLOCK - 1 + (later % SUPERBLOCK) - (earlier % SUPERBLOCK)];
  }
}
