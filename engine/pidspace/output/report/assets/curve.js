// A branch of the loop, cut into cells on which its gain and its phase are both monotone.
// The first and last knots stand for the limits at 0 and at infinity.

const AT_THE_LIMIT = 1e30;
const MOST_PER_CELL = 70;

const knotAt = (branch, x) => {
  const [gain, phase] = branch.at(x);
  return { x, gain, phase };
};
const byPlace = (knots) => knots.sort((a, b) => a.x - b.x).filter((knot, i) => !i || knot.x > knots[i - 1].x);
const cellsOf = (knots) => knots.slice(1).map((knot, i) => [knots[i], knot]);
const turnsOf = (knot) => knot.phase / TAU - 0.5;

function turningPoints(branch, knots) {
  return ["gain", "phase"].flatMap((part) =>
    knots.slice(1, -1).flatMap((knot, i) => {
      const [rise, fall] = [knot[part] - knots[i][part], knot[part] - knots[i + 2][part]];
      if (rise * fall <= 0 || abs(rise + fall) < 1e-11) return [];
      const x = summit((x) => Math.sign(rise) * knotAt(branch, x)[part], knots[i].x, knots[i + 2].x);
      return [knotAt(branch, x)];
    }),
  );
}

// `branch.band` limits measured data, and `branch.above` is the most that their loop gain reaches past it.
function traceCurve(branch) {
  let knots = ascending(branch.points).map((x) => knotAt(branch, x));
  const limit = (x) => knotAt(branch, x);
  const first = limit(knots[0].x / AT_THE_LIMIT);
  const last = branch.band ? knots.at(-1) : limit(knots.at(-1).x * AT_THE_LIMIT);
  knots = byPlace([first, ...knots, ...turningPoints(branch, knots), last]);

  const isAbove = (knot) => knot.gain > 0;
  const crossovers = cellsOf(knots)
    // A gain that only tends to 1 at an end of the axis crosses it by rounding alone.
    .filter(
      ([a, b]) =>
        isAbove(a) !== isAbove(b) &&
        ![first, last].some((end) => [a, b].includes(end) && abs(end.gain) < 1e-13),
    )
    .map(([a, b]) => ({
      ...limit(bisect((x) => isAbove(limit(x)) === isAbove(a), a.x, b.x)),
      falling: isAbove(a),
    }));
  knots = byPlace([...knots, ...crossovers]).slice(1, branch.band ? undefined : -1);

  const endless = Boolean(branch.delay || branch.band);
  // Enough turns of the delay to outnumber all that the poles and zeros can take back.
  if (branch.delay) knots.push(limit(knots.at(-1).x + (1.5 * (branch.roots + 3) * TAU) / branch.delay));
  // One last knot, on the negative real axis, stands for the turns that never end.
  const end = endless
    ? {
        x: branch.band ? last.x * (1 + 1e-9) : last.x,
        gain: branch.band ? log(branch.above + 1e-300) : last.gain,
        phase: TAU * (Math.ceil(turnsOf(knots.at(-1))) - 0.5),
      }
    : last;
  [first, end].forEach((knot, i) => Object.assign(knot, { limit: true, gone: branch.orders[i] !== 0 }));
  const frequency = (x) =>
    branch.sign * toFrequency(x <= first.x ? 0 : x >= end.x && !branch.band ? Infinity : x, branch.dt);
  return { ...branch, knots: [first, ...knots, end], crossovers, endless, frequency };
}

// Where L is real and negative. `step` counts the pairs of roots that a growing gain makes unstable there.
function phaseCrossovers(curve) {
  const { knots } = curve;
  const [first, last] = [knots[0], knots.at(-1)];
  const turns = knots.map((knot) => {
    const value = turnsOf(knot);
    return knot.limit && abs(value - round(value)) < 1e-9 ? round(value) : value;
  });
  const found = [];
  if (Number.isInteger(turns[0]) && !first.gone)
    found.push({ ...first, step: Math.sign(turns[0] - turns[1]) / 2 });
  if (Number.isInteger(turns.at(-1)) && !last.gone) {
    found.push({
      ...last,
      step: curve.endless ? MOST_PER_CELL ** 2 : Math.sign(turns.at(-2) - turns.at(-1)) / 2,
    });
  }
  cellsOf(knots).forEach(([a, b], i) => {
    const [from, to] = [turns[i], turns[i + 1]];
    const [lowest, highest] = [floor(min(from, to)) + 1, floor(max(from, to))];
    // Only the strongest crossovers can bound stable gains, and far out they are too many to list.
    const upward = a.gain >= b.gain === from < to;
    for (const rank of range(
      min(highest - lowest + 1, found.length < 4 * MOST_PER_CELL ? MOST_PER_CELL : 1),
    )) {
      const level = upward ? lowest + rank : highest - rank;
      if ((a.limit && level === from) || (b.limit && level === to)) continue;
      const knot = knotAt(
        curve,
        bisect((x) => turnsOf(knotAt(curve, x)) < level === from < level, a.x, b.x),
      );
      // At a pole or a zero on the axis the phase jumps past the level.
      if (abs(turnsOf(knot) - level) < 1e-4) found.push({ ...knot, step: Math.sign(from - to) });
    }
  });
  return found;
}
