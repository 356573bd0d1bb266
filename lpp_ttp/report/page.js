// Picks, follows clicks, zooms and shows tips. All drawing was done when the page was written.
"use strict";
const tip = document.getElementById("tip");
const details = JSON.parse(document.getElementById("tip-data").textContent);
const MOST_ZOOM = 24, COLUMN = 1100;
const destinations = new Map(); // the options that show a station or a line, by its key

function element(name, text, className = "") {
  return Object.assign(document.createElement(name), { textContent: text, className });
}

function button(words, action) {
  return Object.assign(element("button", words), { onclick: action });
}

function prepare(root) {
  for (const svg of root.querySelectorAll("figure > svg")) {
    const bar = element("div", "", "tools");
    svg.before(bar);
    if (svg.width.baseVal.value > COLUMN) addMagnifier(svg, bar);
    else if (svg.querySelector("[data-zoom=xy]")) addZoom(svg, bar);
    offerPicture(svg, bar);
    svg.addEventListener("pointermove", (event) => hover(svg, event));
    svg.addEventListener("pointerdown", (event) => hover(svg, event));
    svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(svg, null));
    addClicks(svg);
  }
  for (const table of root.querySelectorAll(".wide > table")) offerTable(table);
  for (const link of root.querySelectorAll("a[data-link]")) {
    if (!destinations.has(link.dataset.link)) continue;
    link.href = `#${destinations.get(link.dataset.link)[0].closest("section").id}`;
    link.addEventListener("click", () => pick(link.dataset.link));
  }
  for (const title of root.querySelectorAll("figure title")) {
    title.parentNode.dataset.tip = title.textContent;
    title.remove();
  }
}

// Every picker that has the station or line turns to it.
function pick(key) {
  for (const option of destinations.get(key)) {
    option.selected = true;
    option.closest("select").dispatchEvent(new Event("change"));
  }
}

function addClicks(svg) {
  let pressed = { x: NaN, y: NaN };
  svg.addEventListener("pointerdown", (event) => { pressed = event; });
  svg.addEventListener("click", ({ x, y }) => {
    const key = shapeNear(svg, x, y)?.dataset.link, dragged = Math.hypot(x - pressed.x, y - pressed.y) > 4;
    if (dragged || !destinations.has(key)) return;
    const section = destinations.get(key)[0].closest("section");
    tip.hidden = true;
    pick(key);
    location.hash = section.id;
    section.scrollIntoView();
  });
}

// A thin line is hard to hit, so look a few pixels around the pointer too.
function shapeNear(svg, x, y) {
  for (const reach of [0, 2, 4]) {
    for (const [dx, dy] of [[reach, 0], [-reach, 0], [0, reach], [0, -reach]]) {
      const shape = document.elementFromPoint(x + dx, y + dy);
      if ((shape?.dataset.tip || shape?.dataset.link) && svg.contains(shape)) return shape;
    }
  }
  return null;
}

function point(svg, shape) {
  const key = shape?.dataset.key;
  tip.hidden = !shape?.dataset.tip;
  svg.classList.toggle("linking", destinations.has(shape?.dataset.link));
  svg.classList.toggle("pointing", Boolean(key));
  for (const other of svg.querySelectorAll("[data-key]")) other.classList.toggle("pointed", other.dataset.key === key);
}

function nearestDetail(svg, key, y) {
  let best = { distance: Infinity, text: "" };
  for (const row of details[key] ? svg.querySelectorAll("[data-zoom=y] text[data-key]") : []) {
    const box = row.getBoundingClientRect();
    const distance = Math.abs((box.top + box.bottom) / 2 - y);
    const text = details[key][row.dataset.key];
    if (text && distance < best.distance) best = { distance, text: `\n${text}` };
  }
  return best.text;
}

function hover(svg, { clientX: x, clientY: y }) {
  const shape = shapeNear(svg, x, y);
  point(svg, shape);
  if (tip.hidden) return;
  tip.textContent = shape.dataset.tip + nearestDetail(svg, shape.dataset.key, y);
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${y + 16 + tip.offsetHeight > innerHeight ? y - tip.offsetHeight - 10 : y + 16}px`;
}

// A picture that is wider than the page is a sheet to scroll, on which everything grows alike.
function addMagnifier(svg, bar) {
  const sheet = element("div", "", "sheet"), width = svg.width.baseVal.value, height = svg.height.baseVal.value;
  const figure = svg.parentNode;
  const holder = sheet.appendChild(figure.cloneNode());
  figure.replaceWith(bar, sheet);
  holder.append(svg);
  const whole = () => Math.min(1, (sheet.clientWidth - 2) / width, 1.2 * innerHeight / height);
  let scale = 0;

  function show(next, event) {
    const frame = sheet.getBoundingClientRect(), box = svg.getBoundingClientRect();
    const x = ((event?.x ?? frame.left + frame.width / 2) - box.left) / box.width;
    const y = ((event?.y ?? frame.top + frame.height / 2) - box.top) / box.height;
    scale = Math.max(whole(), Math.min(next, 3));
    svg.style.width = `${width * scale}px`;
    sheet.classList.toggle("scrolls", scale > whole());
    sheet.scrollTo(x * sheet.scrollWidth - sheet.clientWidth / 2, y * sheet.scrollHeight - sheet.clientHeight / 2);
  }

  bar.append("Double-click to zoom, drag to move", button("Zoom in", () => show(scale * 1.4)), button("Zoom out", () => show(scale / 1.4)));
  bar.append(button("Show all", () => show(0)));
  svg.addEventListener("pointermove", (event) => event.buttons === 1 && sheet.scrollBy(-event.movementX, -event.movementY));
  svg.addEventListener("dblclick", (event) => show(Math.max(1, scale * 1.4), event));
  show(0);
}

function addZoom(svg, bar) {
  const layers = [...svg.querySelectorAll("[data-zoom]")];
  const boxOf = (layer) => ["x", "y", "width", "height"].map((name) => Number(layer.getAttribute(name)));
  const [left, top, width, height] = boxOf(svg.querySelector("[data-zoom=xy]"));
  let scale = 1, x = left, y = top; // x and y: the corner of the part in view

  function show() {
    x = Math.max(left, Math.min(x, left + width - width / scale));
    y = Math.max(top, Math.min(y, top + height - height / scale));
    svg.classList.toggle("zoomed", scale > 1);
    for (const layer of layers) {
      const [x0, y0, w, h] = boxOf(layer);
      const [alongX, alongY] = ["x", "y"].map((axis) => layer.dataset.zoom.includes(axis));
      const [kx, ky] = [alongX ? scale : 1, alongY ? scale : 1];
      const corner = [alongX ? x + (x0 - left) / scale : x0, alongY ? y + (y0 - top) / scale : y0];
      layer.setAttribute("viewBox", [...corner, w / kx, h / ky].join(" "));
      for (const mark of layer.querySelectorAll("text, circle")) { // these keep their size
        const [mx, my] = ["x", "y"].map((name) => mark.getAttribute(name) ?? mark.getAttribute(`c${name}`));
        mark.setAttribute("transform", `translate(${mx} ${my}) scale(${1 / kx} ${1 / ky}) translate(${-mx} ${-my})`);
      }
    }
  }

  function zoom(factor, event) {
    const at = event ? new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse())
      : { x: left + width / 2, y: top + height / 2 };
    const next = Math.max(1, Math.min(scale * factor, MOST_ZOOM));
    x += (at.x - left) * (1 / scale - 1 / next);
    y += (at.y - top) * (1 / scale - 1 / next);
    scale = next;
    show();
  }

  bar.append("Double-click or Ctrl + wheel to zoom, drag to move");
  for (const [text, factor] of [["Zoom in", 1.6], ["Zoom out", 1 / 1.6], ["Reset", 0]]) {
    bar.append(button(text, () => zoom(factor)));
  }
  svg.addEventListener("dblclick", (event) => zoom(2, event));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-Math.max(-50, Math.min(event.deltaY, 50)) / 150), event);
  }, { passive: false });
  svg.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1 || scale === 1) return;
    const pixel = 1 / (svg.getScreenCTM().a * scale);
    x -= event.movementX * pixel;
    y -= event.movementY * pixel;
    show();
  });
}

function printAlone(entries) {
  document.getElementById("printed")?.remove();
  const sheets = document.body.appendChild(Object.assign(element("div", ""), { id: "printed" }));
  sheets.innerHTML = entries.map((entry) => entry.textContent).join("");
  addEventListener("afterprint", () => sheets.remove(), { once: true });
  print();
}

for (const picker of document.querySelectorAll(".picker")) {
  const select = picker.querySelector("select"), shown = picker.querySelector(".shown");
  const entries = [...picker.querySelectorAll(":scope > script")];
  for (const option of select.querySelectorAll("[data-key]")) {
    destinations.set(option.dataset.key, [...(destinations.get(option.dataset.key) ?? []), option]);
  }
  select.addEventListener("change", () => {
    shown.innerHTML = entries[select.value].textContent;
    prepare(shown);
  });
  for (const printer of picker.querySelectorAll("[data-print]")) {
    const chosen = () => (printer.dataset.print === "all" ? entries : [entries[select.value]]);
    printer.addEventListener("click", () => printAlone(chosen()));
  }
}
addEventListener("DOMContentLoaded", () => prepare(document));
