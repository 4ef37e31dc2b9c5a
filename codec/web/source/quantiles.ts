/** The 65536 values that a noise plane can take: docs/format/noise.md. */

const COUNT = 1 << 16;

let gaussian: Float32Array | undefined;

export function quantilesOf(density: number, balance: number): Float32Array {
  if (density < Infinity) return ofImpulses(density, balance);
  gaussian ??= ofGaussian();
  return gaussian;
}

/** Solves for each quantile by Newton's method, starting from the one before. */
function ofGaussian(): Float32Array {
  const quantiles = new Float32Array(COUNT);
  for (let rank = 0, x = 0; rank < COUNT / 2; rank++) {
    for (let step = 1; Math.abs(step) > 1e-4; x += step) {
      // The mass between 0 and x is the density times x + x^3 / 3 + x^5 / 15 + ...
      let series = 0;
      for (let term = x, n = 3; term > 1e-12; term *= (x * x) / n, n += 2) series += term;
      step = ((rank + 0.5) / COUNT) * Math.sqrt(2 * Math.PI) * Math.exp((x * x) / 2) - series;
    }
    quantiles[COUNT / 2 + rank] = x;
    quantiles[COUNT / 2 - 1 - rank] = -x;
  }
  return quantiles;
}

/** The law is the difference of two Poisson counts. */
function ofImpulses(density: number, balance: number): Float32Array {
  const terms = Math.floor(2 * density) + 16; // the tail beyond is far below one quantile
  const [up, down] = [1, -1].map((sign) => poisson((density * (1 + sign * balance)) / 2, terms));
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

function poisson(mean: number, terms: number): number[] {
  const masses = [Math.exp(-mean)];
  for (let count = 1; count < terms; count++) masses.push((masses[count - 1] * mean) / count);
  return masses;
}
