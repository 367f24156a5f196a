// The table of clusters, the chosen one beside it, and the controls.

const data = JSON.parse(byId("data").textContent);
const folded = (text) => text.normalize("NFC").toLowerCase();
const clusters = data.clusters.map((cluster, place) => ({
  ...cluster,
  rank: place + 1,
  searched: cluster.members.map((members) => members.map(folded)),
}));
const measured = (name) => ({ name, key: (cluster) => cluster.measures[name] });
const columns = [
  { name: "#", key: (cluster) => cluster.rank },
  {
    name: "size",
    key: (cluster) => cluster.sizes.reduce((cells, size) => cells * (size || 1), 1),
    text: (cluster) => cluster.sizes.map(number).join(" × "),
  },
  ...["density", "score"].filter((name) => name in clusters[0].measures).map(measured),
];
const view = { column: 0, descending: false, query: "", chosen: clusters[0] };

const isNumber = (text) => /^\d+$/.test(text);

// A name matches any substring, but a number matches only in full.
const isMatch = (member) => view.query !== "" && member.includes(view.query) && (member === view.query || !isNumber(member));

// The members of one mode, those that match the search first.
function membersOf(cluster, mode) {
  const members = cluster.members[mode].map((label, place) => ({ label, match: isMatch(cluster.searched[mode][place]) }));
  return view.query ? members.sort((one, other) => other.match - one.match) : members;
}

function heading({ name }, column) {
  const sort = () => {
    view.descending = view.column === column ? !view.descending : column > 0;
    view.column = column;
    drawTable();
    byId("clusters").querySelectorAll("th button")[column].focus();
  };
  const order = view.column !== column ? "none" : view.descending ? "descending" : "ascending";
  return html("th", { "aria-sort": order }, html("button", { onclick: sort }, name));
}

function tableRow(cluster) {
  const choose = ({ currentTarget: row }) => {
    for (const other of row.parentNode.children) other.setAttribute("aria-current", other === row);
    view.chosen = cluster;
    drawDetail();
    if (byId("detail").getBoundingClientRect().top > innerHeight - 100) byId("detail").scrollIntoView({ block: "nearest" });
  };
  const preview = (size, mode) => {
    const labels = membersOf(cluster, mode).slice(0, 20).map(({ label }) => label);
    return html("div", {}, labels.join(", "), size > labels.length && " …");
  };
  const [rank, ...values] = columns.map(({ key, text }) => html("td", {}, text?.(cluster) ?? number(key(cluster))));
  return html(
    "tr",
    { tabindex: 0, "aria-current": cluster === view.chosen, onclick: choose, onkeydown: (event) => event.key === "Enter" && choose(event) },
    rank,
    html("td", { class: "preview" }, cluster.sizes.map(preview)),
    values,
  );
}

function drawTable() {
  const shown = clusters.filter((cluster) => !view.query || cluster.searched.some((members) => members.some(isMatch)));
  const { key } = columns[view.column];
  shown.sort((one, other) => (key(one) - key(other)) * (view.descending ? -1 : 1));
  if (!shown.includes(view.chosen)) view.chosen = shown[0];
  const [rank, ...others] = columns.map(heading);
  byId("clusters").tHead.replaceChildren(html("tr", {}, rank, html("th", { class: "preview" }, "members"), others));
  byId("clusters").tBodies[0].replaceChildren(...shown.map(tableRow));
  byId("matches").textContent = `${number(shown.length)} of ${number(clusters.length)}`;
  drawDetail();
}

function memberList(cluster, mode) {
  const [size, listed] = [cluster.sizes[mode], cluster.members[mode].length];
  const count = listed < size ? `${number(listed)} of ${number(size)} listed` : number(size);
  return [
    html("h3", {}, data.modes[mode], " ", html("span", { class: "note" }, count)),
    html("div", { class: "members" }, membersOf(cluster, mode).map(({ label, match }) => html(match ? "mark" : "span", {}, label))),
  ];
}

function drawDetail() {
  const cluster = view.chosen;
  byId("detail").replaceChildren();
  if (!cluster) return void byId("detail").append(html("p", { class: "note" }, "No cluster in the table lists such a member."));
  const described = ([name, value]) => (typeof value === "boolean" ? `${value ? "" : "not "}${name}` : `${name} ${number(value)}`);
  const measures = Object.entries(cluster.measures).map(described);
  const picture = html("div", { class: "picture" });
  filled(byId("detail"), {}, [
    html("h2", {}, `Cluster ${cluster.rank} `, html("code", { class: "note" }, cluster.id)),
    html("p", { class: "note" }, measures.join(" · ")),
    picture,
    data.modes.map((_, mode) => (cluster.sizes[mode] ? memberList(cluster, mode) : null)),
  ]);
  if (cluster.picture) drawPicture(picture, cluster.picture);
  else picture.append(html("p", { class: "note" }, "No picture: see the note under the table."));
}

const densityOption = [...document.querySelectorAll("#command span")].find((span) => span.textContent.startsWith("--min-density "));
const minedOption = densityOption?.textContent;

// The first edge is the run's own --min-density. Only the command has its exact form, such as 2/3.
function drawThreshold() {
  const [curve, chosen] = [data.curves[byId("measure").selectedIndex], byId("threshold").valueAsNumber];
  drawCurve(curve, chosen);
  const option = curve.advice && chosen ? `--min-density ${curve.edges[chosen]}` : minedOption;
  byId("advice").replaceChildren(...(curve.advice && option ? [html("code", {}, option), ` ${curve.advice}`] : []));
  if (densityOption && !data.appended) densityOption.textContent = option;
}

function chooseMeasure() {
  const last = data.curves[byId("measure").selectedIndex].edges.length - 1;
  Object.assign(byId("threshold"), { min: 0, max: last, value: 0 });
  drawThreshold();
}

function drawAll() {
  view.width = document.body.clientWidth;
  drawThreshold();
  drawGrid(data.grid);
  if (data.overview) drawPicture(byId("overview"), data.overview);
  drawTable();
}

byId("measure").append(...data.curves.map(({ name }) => html("option", {}, name)));
byId("measure").addEventListener("change", chooseMeasure);
byId("threshold").addEventListener("input", drawThreshold);
byId("search").addEventListener("input", ({ target }) => {
  view.query = folded(target.value.trim());
  drawTable();
});
// A notebook's frame shows only the top of the page.
if (window !== window.parent) document.querySelector("main").prepend(document.querySelector("section.clusters"));
// In a frame the page may have no width yet when this runs. A change of height needs no new drawing.
new ResizeObserver(() => {
  const width = document.body.clientWidth;
  if (width !== view.width && width >= 240) requestAnimationFrame(drawAll);
}).observe(document.body);
chooseMeasure();
drawAll();
