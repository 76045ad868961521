// Unpacks the data that Python sends.

import { byId } from "covey/dom.js";

export function fromBase64(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

/** The data that report.py or comparison/page.py stored in the page. */
export async function storedData() {
  const packed = new Blob([fromBase64(byId("data").textContent)]).stream();
  return new Response(packed.pipeThrough(new DecompressionStream("gzip"))).json();
}
