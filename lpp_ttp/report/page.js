// Picks, zooms and shows tips. All drawing was done when the page was written.
"use strict";
const tip = document.getElementById("tip");
const details = JSON.parse(document.getElementById("tip-data").textContent);
const MOST_ZOOM = 24;

function element(name, text, className = "") {
  return Object.assign(document.createElement(name), { textContent: text, className });
}

function prepare(root) {
  for (const title of root.querySelectorAll("figure title")) {
    title.parentNode.dataset.tip = title.textContent;
    title.remove();
  }
  for (const svg of root.querySelectorAll("figure > svg")) {
    svg.addEventListener("pointermove", (event) => hover(svg, event));
    svg.addEventListener("pointerdown", (event) => hover(svg, event));
    svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(svg, null));
    if (svg.querySelector("[data-zoom=xy]")) addZoom(svg);
  }
}

// A thin line is hard to hit, so look a few pixels around the pointer too.
function shapeNear(svg, x, y) {
  for (const reach of [0, 2, 4]) {
    for (const [dx, dy] of [[reach, 0], [-reach, 0], [0, reach], [0, -reach]]) {
      const shape = document.elementFromPoint(x + dx, y + dy);
      if (shape?.dataset.tip && svg.contains(shape)) return shape;
    }
  }
  return null;
}

function point(svg, shape) {
  const key = shape?.dataset.key;
  tip.hidden = !shape;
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
  if (!shape) return;
  tip.textContent = shape.dataset.tip + nearestDetail(svg, shape.dataset.key, y);
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${y + 16 + tip.offsetHeight > innerHeight ? y - tip.offsetHeight - 10 : y + 16}px`;
}

function addZoom(svg) {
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

  const bar = element("div", "Double-click or Ctrl + wheel to zoom, drag to move", "zoom");
  for (const [text, factor] of [["Zoom in", 1.6], ["Zoom out", 1 / 1.6], ["Reset", 0]]) {
    bar.appendChild(element("button", text)).addEventListener("click", () => zoom(factor));
  }
  svg.before(bar);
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

function printAlone(templates) {
  document.getElementById("printed")?.remove();
  const sheets = document.body.appendChild(Object.assign(element("div", ""), { id: "printed" }));
  sheets.append(...templates.map((template) => template.content.cloneNode(true)));
  addEventListener("afterprint", () => sheets.remove(), { once: true });
  print();
}

for (const picker of document.querySelectorAll(".picker")) {
  const select = picker.querySelector("select"), shown = picker.querySelector(".shown");
  const templates = [...picker.querySelectorAll(":scope > template")];
  select.addEventListener("change", () => {
    shown.replaceChildren(templates[select.value].content.cloneNode(true));
    prepare(shown);
  });
  for (const button of picker.querySelectorAll("[data-print]")) {
    const chosen = () => (button.dataset.print === "all" ? templates : [templates[select.value]]);
    button.addEventListener("click", () => printAlone(chosen()));
  }
}
for (const link of document.querySelectorAll("a[data-pick]")) {
  link.addEventListener("click", () => {
    const select = document.querySelector(`${link.hash} select`);
    select.value = link.dataset.pick;
    select.dispatchEvent(new Event("change"));
  });
}
prepare(document);
