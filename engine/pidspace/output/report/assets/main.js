// One chosen point, and the views that follow it.

const DATA = JSON.parse(byId("data").textContent);
const NO_NUMBER = {
  tone: "",
  headline: "No verdict",
  reason: "Each gain must be a number with a decimal point, such as 0.25 or 4e-3.",
  checks: [],
};

function widenIfCut(steps) {
  if ([...steps.children].some((step) => step.scrollWidth > step.clientWidth + 1))
    steps.style.columns = "auto";
}

function start() {
  const { structure, plants, recommended } = DATA;
  let chosen = null;
  let frame = 0;

  for (const part of document.querySelectorAll(".live")) part.hidden = false;
  const planeView = DATA.planes.length ? new PlaneView(DATA, choose) : null;
  const hasSolid = DATA.solids.some(Boolean);
  const solidView = hasSolid && hasWebGL() ? new SolidView(DATA) : null;
  byId("plane-card").hidden = !planeView;
  byId("solid-card").hidden = !solidView;
  if (hasSolid && !solidView)
    byId("plane-hint").append(" The 3-D view needs WebGL, which is off in this browser.");

  // The words change at once, so that they never stand beside other gains. The plots follow with the next frame.
  function update(gains) {
    chosen = gains;
    const verdict = gains && judge(DATA, GUARDS, gains);
    const plant = plants[byId("plant").selectedIndex];
    const analysis = verdict?.analyses[byId("plant").selectedIndex];
    showVerdict(verdict ?? NO_NUMBER);
    showMargins(analysis, plant);
    showForms(gains ? controllerForms(structure, gains, DATA.digits) : []);
    byId("loop").style.opacity = gains ? "" : 0.25;
    if (!gains) return;
    planeView?.show(gains);
    solidView?.show(gains, planeView.plane);
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => showLoop(plant, analysis, structure, gains));
  }

  function choose(gains) {
    fillFields(gains);
    update(gains);
  }

  byId("plant").append(...plants.map(({ name }, i) => element("option", `Plant ${i + 1}: ${name}`)));
  byId("plant").hidden = plants.length < 2;
  byId("plant").addEventListener("change", () => update(chosen));
  byId("use-recommended").hidden = !recommended;
  byId("use-recommended").addEventListener("click", () => choose(recommended));
  byId("forms-note").textContent = formsNote(structure);
  listenToFields(structure, update);
  document.querySelectorAll(".chart").forEach(followSize);
  document.querySelectorAll("#closed-forms ol").forEach(widenIfCut);
  choose(DATA.start);
}

start();
