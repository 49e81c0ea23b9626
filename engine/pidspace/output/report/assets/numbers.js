// Small numerical tools, and numbers as text. A complex number is a pair [re, im].

const { PI, abs, atan, atan2, cos, exp, floor, hypot, log, max, min, round, sin, sqrt } = Math;
const TAU = 2 * PI;

const range = (count) => Array.from({ length: count }, (_, i) => i);
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const modulo = (value, period) => value - period * floor(value / period);
const ascending = (values) => [...new Set(values)].sort((a, b) => a - b);
const least = (items, size) => items.reduce((best, item) => (size(item) < size(best) ? item : best));
const extent = (values) => [
  values.reduce((a, b) => min(a, b), Infinity),
  values.reduce((a, b) => max(a, b), -Infinity),
];
const geometricMean = (a, b) => sqrt(a) * sqrt(b);

function logSpaced(low, high, perDecade) {
  const span = log(high) - log(low);
  const count = max(Math.ceil((perDecade * span) / Math.LN10), 1);
  return range(count + 1).map((i) => (i === count ? high : low * exp((span * i) / count)));
}

// The point between two positive ones at which `isBefore` turns false.
function bisect(isBefore, low, high) {
  for (let i = 0; i < 64 && high > low * (1 + 4e-16); i++) {
    const middle = geometricMean(low, high);
    if (isBefore(middle)) low = middle;
    else high = middle;
  }
  return high;
}

// Where a function with one peak between two positive points has it.
function summit(height, low, high) {
  const share = (a, b) => a * (b / a) ** 0.381966;
  let [near, far] = [low, high];
  let best = share(near, far);
  let top = height(best);
  for (let i = 0; i < 50; i++) {
    const trial = share(best, far);
    const value = height(trial);
    if (value > top) [near, best, top] = [best, trial, value];
    else [near, far] = [trial, near];
  }
  return best;
}

// As Python's "g" format, so that the text can be pasted anywhere.
function plain(value, digits) {
  if (!Number.isFinite(value)) return value > 0 ? "inf" : value < 0 ? "-inf" : "nan";
  const short = Number(value.toPrecision(digits));
  return short && (abs(short) < 1e-4 || abs(short) >= 1e7)
    ? short.toExponential().replace("e+", "e")
    : String(short);
}

const figure = (value, digits = 4) => plain(value, digits).replace("inf", "∞").replace(/^-/, "−");

// Rounded to the decimal place of `resolution`.
function roundTo(value, resolution) {
  const exponent = floor(Math.log10(resolution));
  return Number.isFinite(exponent) ? Number(`${BigInt(round(value / 10 ** exponent))}e${exponent}`) : value;
}

function parseGain(text) {
  const cleaned = text.trim().replace(/−/g, "-");
  const value = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(cleaned) ? Number(cleaned) : NaN;
  return value === 0 || (abs(value) > 1e-60 && abs(value) < 1e60) ? value : NaN;
}
