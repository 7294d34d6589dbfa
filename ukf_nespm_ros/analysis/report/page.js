// Draws the panels that page.py describes, and links their time axes, the cursor and the map.
"use strict";
(async () => {
  const plots = JSON.parse(document.getElementById("plots").textContent);
  const [panels, cursor, aside] = ["panels", "cursor", "map"].map((id) => document.getElementById(id));
  const add = (parent, tag, fields) => parent.appendChild(Object.assign(document.createElement(tag), fields));
  const margin = { l: 110, r: 10, t: 24, b: 36, autoexpand: false };

  // Dates go to Plotly as text, as it would take numbers for local time.
  const onAxis = (t) => {
    if (t === null) return null;
    return plots.utc ? new Date(1e3 * (plots.first + t)).toISOString().slice(0, -1) : plots.first + t;
  };
  const whole = () => [onAxis(0), onAxis(plots.length)];

  function frame(parent, panel, height) {
    add(parent, "h3", { textContent: panel.title });
    if (panel.note) add(parent, "small", { textContent: panel.note });
    return add(parent, "div", { className: "plot", style: `height: ${panel.layout.height ??= height}px` });
  }

  function draw(plot, panel, layout) {
    const config = {
      responsive: true,
      displaylogo: false,
      doubleClick: false,
      showTips: false,
      modeBarButtons: [["zoom2d", "pan2d", "toImage"]],
    };
    const common = { font: { size: 11 }, hoverlabel: { namelength: -1 }, modebar: { orientation: "v" } };
    return Plotly.newPlot(plot, panel.data, { ...common, ...layout, ...panel.layout }, config);
  }

  // A double click goes back to the first view, which is not always one of all the data.
  function restoring(plot, ...axes) {
    const first = axes.map((axis) => [`${axis}.range`, [...plot.layout[axis].range]]);
    return () => Object.fromEntries(structuredClone(first));
  }

  // A run that failed has no map.
  const map = plots.map && frame(aside, plots.map, Math.max(360, Math.min(640, innerHeight - 110)));
  if (map) {
    await draw(map, plots.map, {
      margin: { l: 55, r: 10, t: 10, b: 40 },
      legend: { orientation: "h", y: -0.12 },
      hovermode: "closest",
    });
    const mapAtFirst = restoring(map, "xaxis", "yaxis");
    map.on("plotly_doubleclick", () => Plotly.relayout(map, mapAtFirst()));
  } else {
    aside.parentElement.className = "";
  }
  const vehicle = add(map ?? document.createElement("div"), "div", { id: "vehicle" });

  // Only the panels in sight are drawn and zoomed. The others catch up when they are scrolled to.
  const undrawn = new Map(plots.panels.map((panel) => [frame(panels, panel, 210), panel]));
  const inSight = new Set(), changes = new Map(), views = new Map();
  let range = whole();
  function catchUp(some) {
    for (const plot of some) {
      const panel = undrawn.get(plot), change = changes.get(plot);
      if (undrawn.delete(plot)) drawOverTime(plot, panel);
      if (changes.delete(plot)) Plotly.update(plot, {}, change);
    }
  }
  function zoom(to, back) {
    range = to;
    for (const [plot, atFirst] of views) {
      changes.set(plot, { ...changes.get(plot), ...(back && atFirst()), "xaxis.range": [...to] });
    }
    catchUp(inSight);
  }
  const watcher = new IntersectionObserver((entries) => {
    for (const each of entries) inSight[each.isIntersecting ? "add" : "delete"](each.target);
    catchUp(inSight);
  }, { rootMargin: "200px" });
  for (const plot of undrawn.keys()) watcher.observe(plot);
  addEventListener("beforeprint", () => catchUp(panels.querySelectorAll(".plot")));

  panels.addEventListener("mousemove", (event) => {
    const axis = event.target.closest(".plot")?._fullLayout?.xaxis;
    const left = event.clientX - panels.getBoundingClientRect().left;
    const inside = axis && left >= margin.l && left <= margin.l + axis._length;
    cursor.style.display = vehicle.style.display = inside ? "block" : "none";
    if (!inside) return;
    cursor.style.left = `${left}px`;
    if (!map) return;
    const t = axis.p2l(left - margin.l) / (plots.utc ? 1e3 : 1) - plots.first;
    const [times, xs, ys] = plots.map.path, k = Math.max(0, times.findLastIndex((each) => each <= t));
    const { xaxis, yaxis } = map._fullLayout, x = xaxis.l2p(xs[k]), y = yaxis.l2p(ys[k]);
    Object.assign(vehicle.style, { left: `${xaxis._offset + x}px`, top: `${yaxis._offset + y}px` });
    if (x < 0 || y < 0 || x > xaxis._length || y > yaxis._length) vehicle.style.display = "none";
  });
  panels.addEventListener("mouseleave", () => (cursor.style.display = vehicle.style.display = "none"));

  async function drawOverTime(plot, panel) {
    for (const each of panel.data) each.x = each.x.map(onAxis);
    const xaxis = plots.utc
      ? { type: "date", hoverformat: "%H:%M:%S.%1f UTC" }
      : { type: "linear", hoverformat: ".1f", ticksuffix: " s", exponentformat: "none" };
    panel.layout.yaxis.exponentformat ??= "e";
    await draw(plot, panel, {
      margin,
      xaxis: { ...xaxis, range: [...range], zeroline: false },
      hovermode: "x",
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", tracegroupgap: 0, traceorder: "normal" },
    });
    views.set(plot, restoring(plot, "yaxis"));
    plot.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoom([...plot.layout.xaxis.range]);
    });
    plot.on("plotly_doubleclick", () => zoom(whole(), true));
    plot.classList.add("drawn");
  }
})();
