// The loop of a measured plant: Nyquist's count inside the band, and the worst phase above it.

// Interpolation may put a loop that comes this near to −1 on the wrong side of it.
const TOO_NEAR = 1e-5;

function measuredResponse(data, omega) {
  const { nodes } = data;
  const x = Math.asinh(min(omega, data.top) / data.corner);
  let [low, high] = [0, nodes.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (nodes[middle] <= x) low = middle;
    else high = middle;
  }
  const near = range(4).map((i) => i + max(min(low - 1, nodes.length - 4), 0));
  const cubic = near.map((i) =>
    near.reduce((share, j) => (i === j ? share : (share * (x - nodes[j])) / (nodes[i] - nodes[j])), 1),
  );
  const value = (column) =>
    dot(
      cubic,
      near.map((i) => column[i]),
    );
  return [
    value(data.logGain) - data.integrators * log(omega),
    value(data.phase) + PI * (data.start - data.integrators / 2),
  ];
}

// The most that the loop gain may reach from the top of the band on.
function gainAboveBand(data, controller, structure, [kp, , kd]) {
  const [omega, gain] = data.above;
  const [, known] = extent(omega.map((x, i) => gain[i] * exp(factoredResponse(controller, x)[0])));
  return kd && data.kdCeiling ? max(known, abs(kd + structure.lag * kp) / data.kdCeiling) : known;
}

function measuredBranch(data, controller, above) {
  const roots = [...controller.zeros, ...controller.poles];
  const atOrigin = (some) => some.filter(([re, im]) => !re && !im).length;
  const integrators = data.integrators + atOrigin(controller.poles) - atOrigin(controller.zeros);
  const marks = pointsAround(roots);
  const lowest = min(data.lowest, ...marks.map((x) => x / 1e3));
  const nodes = data.nodes.map((x) => data.corner * Math.sinh(x));
  return {
    sign: 1,
    band: true,
    above,
    orders: [integrators, 0],
    points: [...marks, ...nodes, ...logSpaced(lowest, data.top, 12)].filter((x) => x > 0 && x <= data.top),
    at(x) {
      const [plant, own] = [measuredResponse(data, x), factoredResponse(controller, x)];
      return [plant[0] + own[0], plant[1] + own[1]];
    },
  };
}

// 1 + L winds about 0 only while |L| > 1, so the phases at the gain crossovers settle the count.
function addedRoots(branch, factor) {
  const shifted = (x) => branch.at(x).map((part, i) => (i ? part : part + log(factor)));
  const { knots, crossovers } = traceCurve({ ...branch, at: shifted });
  if ([knots[0], ...crossovers].some((knot) => distanceToMinusOne(knot, knot, 1) < TOO_NEAR)) return NaN;
  const start = knots[0].gain > 0 ? round(knots[0].phase / PI + branch.orders[0] / 2) : 0;
  return crossovers.reduce(
    (count, { phase, falling }) => count - (falling ? 2 : -2) * round(phase / TAU),
    start,
  );
}

function measuredLoop(data, structure, gains) {
  const controller = factoredController(structure, gains);
  if (!controller)
    return { branches: [], stableAt: () => !data.unstablePoles && data.integrators <= 0, doubt: "" };
  const obstacle = data.obstacles[`P${gains[1] ? "I" : ""}${gains[2] ? "D" : ""}`];
  const above = gainAboveBand(data, controller, structure, gains);
  const branch = measuredBranch(data, controller, above);
  const count = (factor) =>
    obstacle || factor * above >= 1 ? NaN : data.unstablePoles + addedRoots(branch, factor);
  const found = count(1);
  const doubts = [
    [obstacle, obstacle],
    [
      above >= 1,
      `The data do not follow the loop gain down below 1: above the band it may reach ${figure(above, 3)}.`,
    ],
    [found < 0, "The count of roots is negative, so the plant has more unstable poles than were given."],
    [Number.isNaN(found), "The loop is too near the edge of stability for the data to tell."],
  ];
  return {
    branches: [branch],
    stableAt: (factor) => (factor === 1 ? found : count(factor)) === 0,
    doubt: doubts.find(([holds]) => holds)?.[1] ?? "",
  };
}
