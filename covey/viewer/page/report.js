// The report's entry point: unpack the run that is stored in the page, and play it.

import { byId } from "covey/dom.js";
import { openPage, showVerdict } from "covey/page.js";
import { Run } from "covey/run.js";
import { fromBase64 } from "covey/track.js";

const packed = new Blob([fromBase64(byId("data").textContent)]).stream();
const unpacked = new Response(packed.pipeThrough(new DecompressionStream("gzip")));
const { setup, stretch, ending } = await unpacked.json();

const run = new Run(setup);
run.extend(stretch);
run.ending = ending;
showVerdict(ending.verdict);
const { player } = openPage(run);
if (matchMedia("(prefers-reduced-motion: reduce)").matches) player.seek(run.duration);
else player.toggle();
