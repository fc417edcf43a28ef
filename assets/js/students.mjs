// The page's link as a QR code, which our own server makes.
import { dialog, element, svgElement } from "./dom.mjs";
import { url } from "./navigation.mjs";
import { post } from "./requests.mjs";

const QUIET_ZONE = 4; // squares, as the standard asks
const ONLY_HERE =
  "This address works on this computer only. " +
  "For students' phones, start Spikestep with --host 0.0.0.0, and open it by this computer's name.";

export async function showCode(address) {
  const picture = await post(url("api/qr"), { text: address })
    .then((response) => response.json())
    .then(qrPicture, ({ cause }) => element("p", {}, cause ?? "The server is not answering."));
  const isLocal = /^(localhost|127\..*|\[::1\])$/.test(location.hostname);
  const close = element("button", { type: "button", onclick: () => shown.close() }, "Close");
  const caption = element("p", {}, isLocal ? ONLY_HERE : location.host);
  const shown = dialog("students", "This page, for students", picture, caption, close);
}

function qrPicture({ rows }) {
  const size = rows.length + 2 * QUIET_ZONE;
  const d = rows.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : ""))).join("");
  const view = { viewBox: `${-QUIET_ZONE} ${-QUIET_ZONE} ${size} ${size}`, "shape-rendering": "crispEdges" };
  return svgElement(
    "svg",
    { ...view, role: "img", "aria-label": "QR code of this page's link" },
    svgElement("path", { d }),
  );
}
