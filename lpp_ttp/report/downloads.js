// Offers each picture as SVG and PNG, and each table as CSV.
const MOST_PIXELS = 60e6, LONGEST_SIDE = 16000; // what the canvas of any browser holds

function download(name, ending, blob) {
  const file = `${name.replace(/[\\/:*?"<>|\s]+/g, " ").trim().slice(0, 100)}.${ending}`;
  const link = Object.assign(element("a", ""), { href: URL.createObjectURL(blob), download: file });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// The file shows the whole picture, however it is zoomed by then.
function offerPicture(svg, bar) {
  const whole = svg.cloneNode(true), name = svg.getAttribute("aria-label");
  whole.removeAttribute("style");
  const text = () => new XMLSerializer().serializeToString(whole);
  bar.append(button("SVG", () => download(name, "svg", new Blob([text()], { type: "image/svg+xml" }))));
  bar.append(button("PNG", async () => {
    const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(text())}` });
    await image.decode();
    const { width, height } = image;
    const scale = Math.min(2, Math.sqrt(MOST_PIXELS / (width * height)), LONGEST_SIDE / Math.max(width, height));
    const canvas = Object.assign(element("canvas", ""), { width: width * scale, height: height * scale });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    canvas.toBlob((blob) => download(name, "png", blob));
  }));
}

function csvCell(cell) {
  let text = [...cell.childNodes].map((part) => part.textContent + (part.tagName === "DIV" ? "\n" : "")).join("").trim();
  if (cell.matches("td.n")) text = text.replaceAll(",", "").replace("\u2212", "-");
  else if (/^[=+@-]/.test(text)) text = ` ${text}`; // a spreadsheet would take it for a formula
  return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function offerTable(table) {
  const bar = table.parentNode.appendChild(element("div", "", "tools"));
  bar.append(button("CSV", () => {
    const rows = [...table.rows].map((row) => `${[...row.cells].map(csvCell).join(",")}\r\n`);
    const name = (table.caption ?? table.closest("section").querySelector("h2")).textContent;
    download(name, "csv", new Blob(["\ufeff", ...rows], { type: "text/csv" })); // Excel needs the mark to read UTF-8
  }));
}
