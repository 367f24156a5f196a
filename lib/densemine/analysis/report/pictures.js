// The picture of a cluster, from what pictures.py prepared. Each function is told how many pixels it has.

function matrixFigure({ rows, columns, cells, title }, hole, room, largestCell) {
  const across = columns.bins;
  const labelRoom = Math.min(150, room / 3);
  const left = 16 + (rows.labels ? Math.min(widest(rows.labels), labelRoom) + 6 : 0);
  const slant = columns.labels ? Math.min(widest(columns.labels), labelRoom) : 0;
  const [top, right] = [22 + slant * 0.87, slant / 2];
  const size = (space, axis) => Math.max(axis.labels ? 12 : 3, Math.min(axis.bins > 1 || axis.labels ? largestCell : 60, Math.floor(space / axis.bins)));
  const [wide, high] = [size(room - left - right, columns), size(400, rows)];
  const gap = Math.min(wide, high) > 5 ? 1 : 0;
  const square = (cell, place) => {
    const box = { x: left + (place % across) * wide, y: top + Math.floor(place / across) * high, width: wide - gap, height: high - gap };
    if (cell === ".") return null;
    if (cell === "x") return svg("rect", { class: "deleted", ...box });
    return [cell < 9 && svg("rect", { class: hole, ...box }), cell > 0 && svg("rect", { class: "present", opacity: (+cell + 1) / 10, ...box })];
  };
  const [width, height] = [left + Math.max(across * wide + right, widest([columns.name])), top + Math.max(rows.bins * high, Math.min(widest([rows.name]), 90))];
  return html(
    "figure",
    {},
    title && html("figcaption", {}, title),
    svg(
      "svg",
      { width: Math.floor(width), height, role: "img", "aria-label": `${rows.name} by ${columns.name}` },
      caption(columns.name, width - left, { class: "relevant", x: left, y: 7 }),
      caption(rows.name, height - top, { class: "relevant", transform: `translate(6 ${top}) rotate(-90)`, "text-anchor": "end" }),
      rows.labels?.map((label, row) => caption(label, labelRoom, { x: left - 5, y: top + (row + 0.5) * high, "text-anchor": "end" })),
      columns.labels?.map((label, column) => caption(label, labelRoom, { transform: `translate(${left + (column + 0.5) * wide} ${top - 4}) rotate(-60)` })),
      [...cells].map(square),
    ),
  );
}

function matrices(picture, room) {
  const hole = picture.edits ? "added" : "hole";
  const each = picture.matrices.length > 1 && room > 520 ? (room - 16) / 2 : room;
  const key = picture.edits
    ? [swatch("present", "kept"), swatch("added", "added"), swatch("deleted", "deleted")]
    : [swatch("present", "present"), swatch("hole", "missing")];
  return [
    picture.matrices.map((matrix) => matrixFigure(matrix, hole, each, picture.matrices.length > 1 ? 15 : 22)),
    html("div", { class: "legend" }, key),
  ];
}

// Pointing at a vertex lights up its profile, and the other way round.
function linked(vertex) {
  const point = (on) => () => {
    for (const element of document.querySelectorAll(`[data-vertex="${vertex}"]`)) element.classList.toggle("pointed", on);
  };
  return { "data-vertex": vertex, onpointerenter: point(true), onpointerleave: point(false) };
}

function graphFigure({ vertices, edges }, room) {
  const labelRoom = Math.min(widest(vertices), room / 4);
  const radius = Math.min(room / 2 - labelRoom - 12, 60 + 4 * vertices.length);
  const turned = vertices.length > 16;
  const centre = [radius + labelRoom + 12, radius + (turned ? labelRoom + 12 : 24)];
  const angle = (vertex) => (2 * Math.PI * (vertex + 0.5)) / vertices.length - Math.PI / 2;
  const at = (vertex, reach = radius) => [centre[0] + reach * Math.cos(angle(vertex)), centre[1] + reach * Math.sin(angle(vertex))];
  const dot = (label, vertex) => {
    const onLeft = Math.cos(angle(vertex)) < -0.01;
    const turn = turned ? (angle(vertex) * 180) / Math.PI + (onLeft ? 180 : 0) : 0;
    return svg(
      "g",
      { class: "vertex", ...linked(vertex) },
      svg("circle", { cx: at(vertex)[0], cy: at(vertex)[1], r: turned ? 4 : 5.5 }),
      caption(label, labelRoom, { transform: `translate(${at(vertex, radius + 11)}) rotate(${turn})`, "text-anchor": onLeft ? "end" : "start" }),
    );
  };
  return html(
    "figure",
    {},
    svg(
      "svg",
      { width: Math.floor(2 * centre[0]), height: 2 * centre[1], role: "img", "aria-label": "The subgraph" },
      edges.map(([one, other]) => svg("path", { class: "edge", d: `M${at(one)}L${at(other)}` })),
      vertices.map(dot),
    ),
  );
}

function profilesFigure({ dimensions, relevant, vertices, values }, room) {
  const [left, top, high] = [32, 6, 170];
  const step = Math.max(12, Math.min(60, (room - left) / dimensions.length));
  const x = (dimension) => left + (dimension + 0.5) * step;
  const y = (value) => top + 5 + ((100 - value) * (high - 10)) / 100;
  const path = (row) =>
    row.map((value, place) => (value === null ? "" : `${(row[place - 1] ?? null) === null ? "M" : "L"}${x(place)},${y(value)}h0`)).join("");
  const name = (label, place) =>
    caption(label, 90, { class: place < relevant ? "relevant" : "", transform: `translate(${x(place)} ${top + high + 5}) rotate(-90)`, "text-anchor": "end" });
  return html(
    "figure",
    {},
    svg(
      "svg",
      { width: Math.floor(left + step * dimensions.length), height: top + high + 8 + Math.min(widest(dimensions), 90), role: "img", "aria-label": "Attribute profiles" },
      svg("rect", { class: "area", x: left, y: top, width: step * relevant, height: high }),
      caption("max", left, { x: 0, y: y(100) }),
      caption("min", left, { x: 0, y: y(0) }),
      dimensions.map((label, place) => [svg("line", { class: "rule", x1: x(place), x2: x(place), y1: top, y2: top + high }), name(label, place)]),
      values.map((row, vertex) => svg("path", { class: "profile", d: path(row), ...linked(vertex) }, svg("title", {}, vertices[vertex]))),
    ),
  );
}

function drawPicture(container, picture) {
  const room = container.clientWidth;
  const beside = picture.graph && picture.profiles && room - 276 >= 32 + 12 * picture.profiles.dimensions.length;
  const parts = [
    picture.matrices && matrices(picture, room),
    picture.graph && graphFigure(picture.graph, beside ? 260 : room),
    picture.profiles && profilesFigure(picture.profiles, beside ? room - 276 : room),
    picture.notes.map((note) => html("p", { class: "note" }, note)),
  ];
  container.replaceChildren();
  filled(container, {}, parts);
}
