// The peak of a·|S| + b·|T| over a curve, by branch and bound.
// On a cell L stays inside the ring sector that its ends span, which bounds its distance from −1.

const HIDDEN_SHARE = 0.01;
const MOST_SAMPLES = 20000;

const radiusOf = (knot, power) => exp(min(power * knot.gain, 700));

function distanceToMinusOne(a, b, power) {
  const gap = max(abs(modulo((a.phase + b.phase) / 2, TAU) - PI) - abs(a.phase - b.phase) / 2, 0);
  const [inner, outer] = [min, max].map((pick) => pick(radiusOf(a, power), radiusOf(b, power)));
  return hypot(min(max(cos(gap), inner), outer) - cos(gap), sin(gap));
}

// `weights(x)` gives [a, b]; `points` are where they change, and the phase crossovers.
function peakOf(curve, weights, points) {
  const weighed = (knot) => {
    const sample = { ...knot, weights: weights(knot.x) };
    return { ...sample, height: bound(sample, sample) };
  };
  const bound = (a, b) =>
    [1, -1].reduce((sum, power, i) => {
      const weight = max(a.weights[i], b.weights[i]);
      return weight ? sum + weight / distanceToMinusOne(a, b, power) : sum;
    }, 0);
  const sampleAt = (x) => weighed(knotAt(curve, x));
  const [first, last] = [curve.knots[0], curve.knots.at(curve.endless ? -2 : -1)];
  const samples = byPlace([
    ...curve.knots.map(weighed),
    ...points.filter((x) => x > first.x && x < last.x).map(sampleAt),
  ]);

  let best = least(samples, (sample) => -sample.height);
  const doubtful = cellsOf(samples).filter(([, b]) => b.x <= last.x);
  while (doubtful.length && samples.length < MOST_SAMPLES) {
    const [a, b] = doubtful.pop();
    if (bound(a, b) <= best.height * (1 + HIDDEN_SHARE) || b.x < a.x * (1 + 1e-14)) continue;
    const middle = sampleAt(geometricMean(a.x, b.x));
    samples.push(middle);
    doubtful.push([a, middle], [middle, b]);
    if (middle.height > best.height) best = middle;
  }

  const sorted = byPlace(samples).filter((sample) => sample.x <= last.x);
  const neighbour = (i) => sorted[max(min(i, sorted.length - 1), 0)];
  const polished = range(sorted.length)
    .filter(
      (i) =>
        sorted[i].height >=
        max(neighbour(i - 1).height, neighbour(i + 1).height, best.height * (1 - 2 * HIDDEN_SHARE)),
    )
    .sort((i, j) => sorted[j].height - sorted[i].height)
    .slice(0, 12)
    // Two samples to each side, since a neighbour may be the same point to rounding.
    .flatMap((i) =>
      [1, 2].map((reach) =>
        summit((x) => sampleAt(x).height, neighbour(i - reach).x, neighbour(i + reach).x),
      ),
    )
    .map(sampleAt);
  best = least([best, ...polished], (sample) => -sample.height);
  // A level stretch that runs out to 0 or to infinity has its peak there.
  const place =
    [first, curve.knots.at(-1)].find((end) => weighed(end).height >= best.height * (1 - 1e-12)) ?? best;
  return { value: best.height, frequency: curve.frequency(place.x) };
}
