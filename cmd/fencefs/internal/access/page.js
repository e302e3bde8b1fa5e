"use strict";
// Only the cells in sight are in the document, so that a large grid costs no more
// than a small one. Names become text nodes, and never markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const scroller = byId("scroller");
const grid = byId("grid");

const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
const rowHeight = Math.round(1.875 * rem);
const cellWidth = Math.round(8 * rem);
const nameWidth = () => Math.round(Math.min(22 * rem, 0.4 * scroller.clientWidth));
const beyondSight = 3; // rows and columns

const maskOf = (pattern) => data.rights.reduce((mask, name, bit) => (pattern.test(name) ? mask | (1 << bit) : mask), 0);
const anyRight = maskOf(/./);
const reading = maskOf(/^(read|copy|download)/);
const deleting = maskOf(/delete/);
const namesIn = (mask) => data.rights.filter((_, bit) => mask & (1 << bit)).join(", ");
const cellAt = (row, user) => row.cells && data.cells[row.cells[user]];
for (const cell of data.cells) {
  // A reason that names no right concerns all that are held.
  const rightsIn = (reasons) => reasons.reduce((mask, index) => mask | (data.reasons[index].rights || cell.rights), 0);
  cell.blocked = rightsIn(cell.refused);
  cell.varying = rightsIn(cell.exceptions);
}

// What the filter lets through, and the chosen cell's place in that.
let rows = [], users = [], right = 0;
let y = 0, x = 0;

function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function filter() {
  const plain = (text) => text.normalize().toLowerCase();
  const containing = (id) => {
    const wanted = plain(byId(id).value.trim());
    return (text) => plain(text).includes(wanted);
  };
  const isUser = containing("user"), isFolder = containing("folder");
  const chosenRow = rows[y], chosenUser = users[x];
  right = Number(byId("right").value);
  rows = data.rows.filter((row) => isFolder(row.path));
  users = [...data.users.keys()].filter((user) => isUser(data.users[user]));
  if (right) {
    // What is not known, or holds only inside or later, must not be filtered away.
    const mayHold = (row, user) => {
      const cell = cellAt(row, user);
      return cell ? (cell.rights | cell.varying) & right : row.trouble;
    };
    rows = rows.filter((row) => users.some((user) => mayHold(row, user)));
    users = users.filter((user) => rows.some((row) => mayHold(row, user)));
  }
  const empty = rows.length === 0 || users.length === 0;
  grid.hidden = empty;
  byId("nothing").hidden = !empty;
  byId("count").textContent = `${users.length} of ${data.users.length} users, ${rows.length} of ${data.rows.length} paths`;
  if (empty) return byId("details").replaceChildren();
  draw(); // gives the grid its size, for choose to scroll in
  choose(rows.indexOf(chosenRow), users.indexOf(chosenUser));
}

function choose(toY, toX) {
  y = Math.max(0, Math.min(toY, rows.length - 1));
  x = Math.max(0, Math.min(toX, users.length - 1));
  const nearest = (now, start, size, room) => Math.min(start, Math.max(now, start + size - room));
  scroller.scrollTo(
    nearest(scroller.scrollLeft, x * cellWidth, cellWidth, scroller.clientWidth - nameWidth()),
    nearest(scroller.scrollTop, y * rowHeight, rowHeight, scroller.clientHeight - rowHeight),
  );
  draw();
  explain(rows[y], users[x]);
}

function inSight(offset, room, size, count) {
  const end = Math.min(count, Math.ceil((offset + room) / size) + beyondSight);
  const start = Math.min(end, Math.max(0, Math.floor(offset / size) - beyondSight));
  return { start, end, each: (make) => Array.from({ length: end - start }, (_, i) => make(start + i)) };
}

function spacer(side, pixels) {
  const made = element("td", { class: "spacer", "aria-hidden": true });
  if (side) made.style[side] = `${pixels}px`;
  return made;
}

let drawnAt; // the scroll position of the last draw

function draw() {
  if (grid.hidden) return;
  drawnAt = [scroller.scrollLeft, scroller.scrollTop];
  const down = inSight(scroller.scrollTop, scroller.clientHeight, rowHeight, rows.length);
  const across = inSight(scroller.scrollLeft, scroller.clientWidth, cellWidth, users.length);
  const corner = element("th", { class: "corner", scope: "col", "aria-colindex": 1 }, "Path");
  corner.style.width = `${nameWidth()}px`;
  const head = element("tr", { "aria-rowindex": 1 }, corner,
    spacer("width", across.start * cellWidth), ...across.each(drawUser), spacer("width", (users.length - across.end) * cellWidth));
  const skipped = (count) => element("tr", { "aria-hidden": true }, spacer("height", count * rowHeight));
  const body = down.each((i) =>
    element("tr", { "aria-rowindex": i + 2 }, drawPath(i), spacer(), ...across.each((j) => drawCell(i, j))));
  grid.style.width = `${nameWidth() + users.length * cellWidth}px`;
  grid.setAttribute("aria-rowcount", rows.length + 1);
  grid.setAttribute("aria-colcount", users.length + 1);
  grid.setAttribute("aria-activedescendant", `cell-${y}-${x}`);
  grid.replaceChildren(element("thead", {}, head), element("tbody", {}, skipped(down.start), ...body, skipped(rows.length - down.end)));
}

function drawUser(j) {
  const name = data.users[users[j]];
  const made = element("th", { scope: "col", title: name, class: j === x ? "current" : "", "aria-colindex": j + 2 }, name);
  made.style.width = `${cellWidth}px`;
  return made;
}

function drawPath(i) {
  const { path, remark } = rows[i];
  const cut = path.lastIndexOf("/") + 1;
  const name = element("div", {}, element("span", { class: "above" }, path.slice(0, cut)), element("span", {}, path.slice(cut)));
  if (remark) name.append(element("i", {}, remark));
  return element("th", { scope: "row", title: path, class: i === y ? "current" : "", "aria-colindex": 1 }, name);
}

function drawCell(i, j) {
  const made = element("td", { id: `cell-${i}-${j}`, "aria-colindex": j + 2, "aria-selected": i === y && j === x });
  const cell = cellAt(rows[i], users[j]);
  if (!cell) {
    made.append(rows[i].trouble ? "?" : "");
    made.setAttribute("aria-label", rows[i].trouble ? "not known" : rows[i].remark);
    return made;
  }
  const shown = right || ~0, held = cell.rights & shown;
  const answer = right && right !== anyRight && (held ? "yes" : "no");
  const marks = [[cell.blocked, "!", "held but refused"], [cell.varying, "*", "with exceptions"]].filter(([mask]) => mask & shown);
  made.className = !held ? "none" : held & deleting ? "deletes" : held & ~reading ? "changes" : "reads";
  made.title = [answer || cell.words, ...marks.map((mark) => mark[2])].join(", ");
  made.setAttribute("aria-label", made.title);
  if (marks.length) made.append(element("b", { class: "mark" }, marks.map((mark) => mark[1]).join("")));
  made.append(held ? answer || cell.short : "–");
  return made;
}

function explain(row, user) {
  const cell = cellAt(row, user);
  const parts = [element("h2", {}, data.users[user]), element("p", {}, row.path, row.remark && ` (${row.remark})`)];
  const section = (title, reasons) => {
    const items = reasons.map((reason) => element("li", {},
      element("p", {}, reason.text), element("code", {}, namesIn(reason.rights)), element("small", {}, reason.source)));
    if (items.length) parts.push(element("h3", {}, title), element("ul", {}, ...items));
  };
  const reasons = (indices) => indices.map((index) => data.reasons[index]);
  if (row.trouble) parts.push(element("p", { class: "mark" }, row.trouble));
  if (cell) {
    parts.push(element("p", {}, "Rights: ", element("b", {}, cell.words)));
    section("! Held, but refused", reasons(cell.refused));
    section("* Differs inside, or later", reasons(cell.exceptions));
    section("Held", reasons(cell.reasons).filter((reason) => reason.allowed));
    section("Not held", reasons(cell.reasons).filter((reason) => !reason.allowed));
  } else {
    parts.push(element("p", {}, row.trouble ? "The rights here are not known." : "A symbolic link is judged by its target."));
  }
  byId("details").replaceChildren(...parts);
}

grid.addEventListener("keydown", (event) => {
  const page = Math.max(1, Math.floor(scroller.clientHeight / rowHeight) - 2);
  const to = {
    ArrowUp: [y - 1, x], ArrowDown: [y + 1, x], ArrowLeft: [y, x - 1], ArrowRight: [y, x + 1],
    PageUp: [y - page, x], PageDown: [y + page, x],
    Home: [event.ctrlKey ? 0 : y, 0], End: [event.ctrlKey ? Infinity : y, Infinity],
  }[event.key];
  if (!to || event.altKey || event.metaKey) return;
  event.preventDefault();
  choose(...to);
});
grid.addEventListener("click", (event) => {
  const cell = event.target.closest("td[id]");
  if (cell) choose(...cell.id.split("-").slice(1).map(Number));
});
scroller.addEventListener("scroll", () => {
  const [left, top] = drawnAt;
  if (Math.abs(scroller.scrollLeft - left) > cellWidth || Math.abs(scroller.scrollTop - top) > rowHeight) draw();
});
window.addEventListener("resize", draw);
byId("filter").addEventListener("input", filter);

grid.style.setProperty("--row", `${rowHeight}px`);
byId("right").append(element("option", { value: anyRight }, "at least one"),
  ...data.rights.map((name, bit) => element("option", { value: 1 << bit }, name)));
filter();
