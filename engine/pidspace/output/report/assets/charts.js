// The look that all charts share, and helpers for the page. Text reaches the page only as text nodes.

const byId = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const [INK, SOFT, BLUE, GREEN, ORANGE, RED] = ["ink", "soft", "blue", "green", "orange", "red"].map(colour);
const MARGIN = { l: 58, r: 12, t: 8, b: 42 };

function element(tag, children, properties = {}) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...[children].flat());
  return node;
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 6 },
    gridcolor: "#edf0f3",
    zerolinecolor: "#b6bfc9",
    exponentformat: "power",
    ...more,
  };
}

function draw(chart, traces, layout, config = {}) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 11, color: SOFT };
  return Plotly.react(
    chart,
    traces,
    { margin: MARGIN, font, showlegend: false, ...layout },
    { displayModeBar: false, showTips: false, ...config },
  );
}

const curveTrace = (x, y, line, more = {}) => ({
  x,
  y,
  mode: "lines",
  line: { width: 2, simplify: false, ...line },
  hoverinfo: "skip",
  ...more,
});

function padded([low, high], share = 0.06) {
  const room = share * (high - low) || abs(high) || 1;
  return [low - room, high + room];
}

// A chart follows the width of its box, which also changes when a card beside it comes or goes.
function followSize(chart) {
  new ResizeObserver(() => {
    if (chart.data && chart.clientWidth && chart.clientWidth !== chart.querySelector("svg").clientWidth)
      Plotly.relayout(chart, { autosize: true });
  }).observe(chart);
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
