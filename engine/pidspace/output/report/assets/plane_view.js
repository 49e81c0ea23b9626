// The plane on which gains are picked: a slice of a PID set, the whole of a PI or PD set, or a P set's line.

const LAYER_LOOKS = [
  { line: BLUE, fill: `${BLUE}22` },
  { line: GREEN, fill: `${GREEN}66` },
];

// One path through all rings, which returns to its start after each. Holes run clockwise, and so stay open.
const filling = ({ rings }) => [0, 1].map((i) => rings.flatMap((ring) => [...ring[i], rings[0][i][0]]));

// A crop is no boundary, so the outline is left open along it.
function outline({ rings, window }) {
  const onCrop = (ring, k) =>
    window?.some((corner) =>
      corner.some(
        (side, i) =>
          side !== 0 &&
          [k - 1, k].every((n) => abs(ring[i][n] - side) < 1e-6 * (window[1][i] - window[0][i])),
      ),
    );
  return [0, 1].map((i) =>
    rings.flatMap((ring) => [
      ...ring[i].flatMap((value, k) => (k && onCrop(ring, k) ? [null, value] : [value])),
      null,
    ]),
  );
}

class PlaneView {
  // `choose(gains)` is called with each point that is picked.
  constructor(data, choose) {
    Object.assign(this, {
      data,
      choose,
      chart: byId("plane"),
      plane: data.planes[data.opening],
      gains: data.start,
    });
    this.flat = this.plane.axes.length === 1;
    this.stack = data.planes.filter(({ held }) => held.startsWith("kp"));
    this.chart.classList.toggle("flat", this.flat);
    byId("legend-required").hidden = this.plane.layers.length < 2;
    byId("legend-recommended").hidden = !data.recommended;
    this.offerFits();
    this.offerCuts();
    this.listen();
  }

  offerFits() {
    const fits = [
      ["all", "Fit all slices", this.stack.length && this.stack.every(({ layers }) => !layers[0].window)],
      ["stable", this.stack.length ? "Fit this slice" : "Fit the stable set", true],
      ["required", "Fit the requirements", this.plane.layers.length > 1],
    ].filter(([, , offered]) => offered);
    const menu = byId("fit");
    menu.append(...fits.map(([value, text]) => element("option", text, { value })));
    menu.hidden = fits.length < 2;
    this.whole = ringExtents(this.stack.flatMap(({ layers }) => layers[0].rings));
    // Open with the widest view in which the part of interest is more than a speck.
    const own = ringExtents(this.plane.layers.findLast(({ rings }) => rings.length)?.rings ?? []);
    const showsWell = ([fit]) =>
      this.extents(fit).every(([low, high], i) => own[i][1] - own[i][0] > 0.12 * (high - low));
    [menu.value] = fits.find(showsWell) ?? fits[0];
    menu.addEventListener("change", () => this.show(this.gains, true));
  }

  offerCuts() {
    const others = this.data.planes.filter(({ held }) => held && !held.startsWith("kp"));
    const menu = byId("cut");
    menu.append(
      element("option", "Along kp"),
      ...others.map(({ held, value }) => element("option", `At ${held} = ${figure(value)}`)),
    );
    menu.hidden = !others.length;
    menu.selectedIndex = others.indexOf(this.plane) + 1;
    menu.addEventListener("change", () =>
      this.moveTo(others[menu.selectedIndex - 1] ?? this.nearest(this.gains)),
    );
    byId("level").max = this.stack.length - 1;
    byId("level-name").textContent = this.stack[0]?.held;
    byId("level").addEventListener("input", ({ target }) => this.moveTo(this.stack[target.value]));
  }

  listen() {
    const { chart } = this;
    const pick = ({ clientX, clientY }) => {
      const box = chart.querySelector(".nsewdrag")?.getBoundingClientRect();
      if (!box) return;
      const shares = [(clientX - box.left) / box.width, (box.bottom - clientY) / box.height];
      if (shares.every((share) => share >= 0 && share <= 1))
        this.pick(this.ranges.map(([low, high], i) => low + shares[i] * (high - low)));
    };
    // A finger picks when it lifts, so that it can also scroll the page.
    chart.addEventListener("pointerdown", (event) => {
      if (event.pointerType === "touch" || event.button) return;
      chart.setPointerCapture(event.pointerId);
      pick(event);
    });
    chart.addEventListener(
      "pointermove",
      (event) => event.pointerType !== "touch" && chart.hasPointerCapture(event.pointerId) && pick(event),
    );
    chart.addEventListener("pointerup", (event) => event.pointerType === "touch" && pick(event));
    chart.addEventListener("keydown", (event) => {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      const steps = this.ranges.map(
        ([low, high], i) => (ARROWS[event.key][i] * (high - low)) / (event.shiftKey ? 500 : 50),
      );
      this.pick(
        placeOn(this.plane, this.gains).map((value, i) => value + steps[i]),
        ARROWS[event.key],
      );
    });
  }

  pick(place, moved = [1, 1]) {
    const short = place.map((value, i) =>
      moved[i] ? roundTo(value, (this.ranges[i][1] - this.ranges[i][0]) / 1000) : value,
    );
    this.picked = gainsAt(this.plane, short);
    this.choose(this.picked);
  }

  moveTo(plane) {
    this.plane = plane;
    this.choose(gainsAt(plane, placeOn(plane, this.gains)));
  }

  nearest(gains) {
    return least(this.stack, ({ normal, value }) => abs(dot(normal, gains) - value));
  }

  extents(fit) {
    if (fit === "all" && this.stack.includes(this.plane)) return this.whole;
    const { layers } = this.plane;
    const { rings } = fit === "required" && layers[1].rings.length ? layers[1] : layers[0];
    return rings.length ? ringExtents(rings) : this.whole;
  }

  // The axes hold still while a point is dragged, and widen for one that is typed.
  fitAxes(place) {
    const fit = byId("fit").value;
    const [{ window }] = this.plane.layers;
    this.ranges = this.extents(fit).map((ends, i) => {
      // A cropped set runs to the edge of the chart.
      const isCrop = (end, side) => end !== 0 && abs(end - window?.[side][i]) < 1e-6 * (ends[1] - ends[0]);
      const [low, high] = padded(ends, fit === "required" ? 0.25 : 0.06).map((end, side) =>
        isCrop(ends[side], side) ? ends[side] : end,
      );
      return low < place[i] && place[i] < high
        ? [low, high]
        : padded(extent([...ends.filter(Number.isFinite), place[i]]));
    });
    if (this.flat) this.ranges[1] = [-1, 1];
  }

  show(gains, refit = false) {
    this.gains = gains;
    if (this.stack.includes(this.plane)) this.plane = this.nearest(gains);
    if (refit || gains !== this.picked) this.fitAxes(placeOn(this.plane, gains));
    this.describe(liesOn(this.plane, gains));
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.redraw());
  }

  redraw() {
    const { plane, gains } = this;
    const [place, onPlane] = [placeOn(plane, gains), liesOn(plane, gains)];
    const marker = (at, marker) => ({ x: [at[0]], y: [at[1]], mode: "markers", marker });
    const { recommended } = this.data;
    const star = { symbol: "star", size: 22, color: ORANGE, line: { color: "#fff", width: 1 } };
    const traces = [
      ...plane.layers.flatMap((layer, i) => [
        curveTrace(...filling(layer), { width: 0 }, { fill: "toself", fillcolor: LAYER_LOOKS[i].fill }),
        curveTrace(...outline(layer), { color: LAYER_LOOKS[i].line, width: 1.5 }),
      ]),
      ...(recommended && liesOn(plane, recommended) ? [marker(placeOn(plane, recommended), star)] : []),
      marker(place, {
        size: 9,
        color: onPlane ? INK : "#fff",
        line: { color: onPlane ? "#fff" : INK, width: 1.5 },
      }),
    ];
    const [xaxis, yaxis] = [0, 1].map((i) =>
      axis(plane.axes[i], { range: [...this.ranges[i]], fixedrange: true, visible: i < plane.axes.length }),
    );
    draw(this.chart, traces, {
      xaxis,
      yaxis,
      hovermode: false,
      dragmode: false,
      margin: { ...MARGIN, l: this.flat ? MARGIN.r : MARGIN.l },
    });
  }

  describe(onPlane) {
    const { held, value, layers } = this.plane;
    const level = `${held} = ${figure(value, 7)}`;
    byId("plane-title").textContent = held ? `Slice at ${level}` : "The set";
    byId("slider").hidden = !this.stack.includes(this.plane);
    byId("level").value = this.stack.indexOf(this.plane);
    byId("level").setAttribute("aria-valuetext", level);
    const notes = [
      ...(onPlane ? [] : ["Your gains are off this slice; the verdict is for the gains themselves."]),
      ...(layers[0].rings.length ? [] : ["No gains on this slice are stable."]),
      ...layers[0].notes,
      ...(layers[1]?.window ? ["The part that meets the requirements is unbounded too, and cropped."] : []),
    ];
    byId("plane-notes").textContent = notes.join(" ");
  }
}
