// The view of the parts as they are laid out to be made, on each cutting sheet or on the printer's plate.

import { design } from "./design.js";
import { $, html, svg } from "./dom.js";

/** Draws the sheets of the server's "layout" message, or shows the `reason` why there are none. */
export function showLayout({ sheets, reason }) {
  const stockName = design.making === "laser" ? "Sheet" : "Plate";
  const pictures = sheets.flatMap(({ size: [width, height], lines, parts }) => [
    html("p", {}, html("b", {}, `${stockName} of ${width} × ${height} mm: `), [...new Set(parts)].join(", ")),
    svg(
      "svg",
      {
        viewBox: `-1 ${-height - 1} ${width + 2} ${height + 2}`,
        role: "img",
        "aria-label": `The ${stockName.toLowerCase()}`,
      },
      svg("rect", { y: -height, width, height }),
      svg("path", { d: lines.map((points) => `M${points.join(" ")}Z`).join(""), transform: "scale(1 -1)" }),
    ),
  ]);
  $("parts").replaceChildren(...pictures, ...(reason ? [html("p", {}, reason)] : []));
}
