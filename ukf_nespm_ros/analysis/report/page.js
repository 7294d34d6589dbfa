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

  // The map is drawn in metres. Two further axes show the longitude and the latitude at its centre.
  function degreesAt(east, north) {
    const [latitude, longitude, meridian, transverse] = plots.map.earth, radian = 180 / Math.PI;
    const bend = (east * east * Math.tan(latitude / radian)) / (2 * transverse);
    const own = latitude + (radian * (north - bend)) / meridian;
    return [own, longitude + (radian * east) / (transverse * Math.cos(own / radian))];
  }
  function addDegrees(data, layout) {
    for (const each of data) {
      each.customdata = each.x.map((x, k) => degreesAt(x, each.y[k]));
      each.hovertemplate = "%{customdata[0]:.7f}, %{customdata[1]:.7f}<br>%{x:.1f} m, %{y:.1f} m";
    }
    data.push({ x: [], y: [], xaxis: "x2", yaxis: "y2", showlegend: false });
    const common = { fixedrange: true, zeroline: false, showgrid: true, tickmode: "auto", nticks: 6, ticksuffix: "°", exponentformat: "none" };
    const metres = { showgrid: false, zeroline: false, ticks: "outside" };
    Object.assign(layout.xaxis, metres, { side: "top" });
    Object.assign(layout.yaxis, metres, { side: "right" });
    layout.xaxis2 = { ...common, overlaying: "x", side: "bottom", title: { text: "longitude" } };
    layout.yaxis2 = { ...common, overlaying: "y", side: "left", title: { text: "latitude" } };
  }
  function followInDegrees() {
    const { xaxis, yaxis, xaxis2, yaxis2 } = map._fullLayout, middle = ([a, b]) => (a + b) / 2;
    const across = xaxis.range.map((x) => degreesAt(x, middle(yaxis.range))[1]);
    const up = yaxis.range.map((y) => degreesAt(middle(xaxis.range), y)[0]);
    const moved = [...across, ...up].some((each, k) => Math.abs(each - [...xaxis2.range, ...yaxis2.range][k]) > 1e-9);
    return moved && Plotly.relayout(map, { "xaxis2.range": across, "yaxis2.range": up });
  }

  // A run that failed has no map.
  const map = plots.map && frame(aside, plots.map, Math.max(360, Math.min(760, innerHeight - 130)));
  if (map) {
    const { earth, data, layout } = plots.map;
    if (earth) addDegrees(data, layout);
    await draw(map, plots.map, {
      margin: earth ? { l: 75, r: 55, t: 45, b: 40 } : { l: 55, r: 10, t: 10, b: 40 },
      legend: { orientation: "h", y: -0.12 },
      hovermode: "closest",
    });
    if (earth) {
      await followInDegrees();
      map.on("plotly_afterplot", followInDegrees);
    }
    const mapAtFirst = restoring(map, "xaxis", "yaxis");
    map.on("plotly_doubleclick", () => Plotly.relayout(map, mapAtFirst()));
  } else {
    aside.parentElement.className = "";
  }
  const vehicle = add(map ?? document.createElement("div"), "div", { id: "vehicle" });

  // Only the panels in sight are drawn and zoomed. The others catch up when they are scrolled to.
  const undrawn = new Map();
  let parent = panels;
  for (const [k, panel] of plots.panels.entries()) {
    if (k === plots.unfolded) {
      parent = add(panels, "details", { id: "inner" });
      add(add(parent, "summary"), "h2", { textContent: "Inside the filter: velocity, attitude, innovations and learned values" });
    }
    undrawn.set(frame(parent, panel, 210), panel);
  }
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
  addEventListener("beforeprint", () => catchUp(panels.querySelectorAll("#panels > .plot, [open] > .plot")));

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
