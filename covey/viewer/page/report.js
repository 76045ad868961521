// The report's entry point: unpack the run that is stored in the page, and play it.

import { storedData } from "covey/data.js";
import { openReplay, showVerdict } from "covey/page.js";
import { RunFigures } from "covey/run-figures.js";
import { Run } from "covey/run.js";

const run = Run.stored(await storedData());
showVerdict(run.ending.verdict);
const page = openReplay([run]);
page.figures = new RunFigures(run, page.player);
page.player.begin();
