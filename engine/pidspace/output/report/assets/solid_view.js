// The whole PID set, with ki and kd across and kp upward.

const ACROSS_AND_UP = [1, 2, 0];

function hasWebGL() {
  return Boolean(document.createElement("canvas").getContext("webgl"));
}

function inSpace(points) {
  const [x, y, z] = ACROSS_AND_UP.map((i) => points.map((point) => point?.[i] ?? null));
  return { x, y, z };
}

class SolidView {
  constructor(data) {
    this.data = data;
    this.chart = byId("solid");
    this.meshes = data.solids.flatMap((solid, layer) => (solid ? [this.mesh(solid, layer)] : []));
    this.extents = ["x", "y", "z"].map((name) => extent(this.meshes.flatMap((mesh) => extent(mesh[name]))));
    this.camera = { eye: { x: 1.3, y: -1.68, z: 0.72 }, center: { x: 0, y: 0, z: -0.15 } };
    this.chart.addEventListener("keydown", (event) => this.turn(event));
    new IntersectionObserver((changes) => {
      this.inView = changes.at(-1).isIntersecting;
      this.catchUp();
    }).observe(this.chart);
    addEventListener("beforeprint", () => this.wanted && this.redraw());
  }

  mesh({ vertices, faces: [i, j, k] }, layer) {
    const [x, y, z] = ACROSS_AND_UP.map((index) => vertices[index]);
    const lighting = {
      ambient: 0.75,
      diffuse: 0.55,
      specular: 0.05,
      facenormalsepsilon: 0,
      vertexnormalsepsilon: 0,
    };
    const look = layer ? { color: GREEN, opacity: 0.7 } : { color: BLUE, opacity: 0.2 };
    return { type: "mesh3d", x, y, z, i, j, k, flatshading: true, lighting, hoverinfo: "skip", ...look };
  }

  turn(event) {
    const zoom = { "+": 0.9, "=": 0.9, "-": 1.1 }[event.key];
    if (!this.chart.layout || (!zoom && !ARROWS[event.key]) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const [across, up] = ARROWS[event.key] ?? [0, 0];
    const { x, y, z } = this.chart.layout.scene.camera.eye;
    const [distance, around] = [hypot(x, y, z) * (zoom ?? 1), atan2(y, x) - 0.15 * across];
    const height = max(min(atan2(z, hypot(x, y)) - 0.15 * up, 1.5), -1.5);
    const eye = {
      x: distance * cos(height) * cos(around),
      y: distance * cos(height) * sin(around),
      z: distance * sin(height),
    };
    Plotly.relayout(this.chart, { "scene.camera.eye": eye });
  }

  show(gains, plane) {
    this.wanted = { gains, plane };
    this.catchUp();
  }

  // The solid is slow without a graphics card, so it is drawn only in view, and in a pause of dragging or typing.
  catchUp() {
    clearTimeout(this.timer);
    if (this.wanted && this.inView) this.timer = setTimeout(() => this.redraw(), 150);
  }

  redraw() {
    const { gains, plane } = this.wanted;
    this.wanted = null;
    const trace = (points, more) => ({ type: "scatter3d", ...inSpace(points), hoverinfo: "skip", ...more });
    const outlines = plane.layers.map((layer, i) => {
      const [xs, ys] = outline(layer);
      const points = xs.map((x, k) => (x === null ? null : gainsAt(plane, [x, ys[k]])));
      return trace(points, { mode: "lines", line: { color: LAYER_LOOKS[i].line, width: 4 } });
    });
    const { recommended } = this.data;
    const points = [
      trace([gains], { mode: "markers", marker: { size: 4, color: INK } }),
      trace(recommended ? [recommended] : [], {
        mode: "markers",
        marker: { size: 6, color: ORANGE, symbol: "diamond" },
      }),
    ];
    const [xaxis, yaxis, zaxis] = ["ki", "kd", "kp"].map((name, i) =>
      axis(name, {
        range: padded(this.extents[i], 0.03),
        nticks: 6,
        showspikes: false,
        gridcolor: "#dde2e8",
        exponentformat: "e",
      }),
    );
    const camera = this.chart.layout?.scene.camera ?? this.camera;
    const scene = {
      xaxis,
      yaxis,
      zaxis,
      camera,
      aspectratio: { x: 0.9, y: 0.9, z: 1 },
      dragmode: "turntable",
      hovermode: false,
    };
    draw(
      this.chart,
      [...outlines, ...points, ...this.meshes],
      { scene, uirevision: 1, margin: { l: 0, r: 0, t: 0, b: 0 } },
      { scrollZoom: false },
    );
  }
}
