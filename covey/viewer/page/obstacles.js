// Spheres and boxes: where they are, and how the replay draws them.

import { Box } from "covey/box.js";
import { INK } from "covey/colours.js";

const FOOTPRINT = [
  [-1, -1],
  [1, -1],
  [1, 1],
  [-1, 1],
]; // anticlockwise
const OUT_OF_THE_WAY = 0.25; // opacity, from above, of what is over or under the whole flight
const SIDE_SHADES = ["#2a3550", "#33405d"];
const TOP_SHADE = "#4a5878";

export class Obstacle {
  /** A sphere has `radius`. A box has `size`, with no third number if it has no top or bottom. */
  constructor({ position, velocity, radius, size, degrees }) {
    Object.assign(this, { position, velocity, radius, isBox: Boolean(size) });
    this.moves = velocity.some(Boolean);
    this.half = size ? [0, 1, 2].map((a) => (size[a] ?? Infinity) / 2) : [radius, radius, radius];
    const angle = size ? (degrees * Math.PI) / 180 : 0;
    [this.cos, this.sin] = [Math.cos(angle), Math.sin(angle)];
  }

  centreAt(time) {
    return this.position.map((start, axis) => start + this.velocity[axis] * time);
  }

  /** From `point` to the surface (m); 0 or less inside. */
  distance(point, time) {
    const { position, velocity, half, cos, sin } = this;
    const offset = (axis) => point[axis] - position[axis] - velocity[axis] * time;
    const [x, y, z] = [offset(0), offset(1), offset(2)];
    if (!this.isBox) return Math.hypot(x, y, z) - this.radius;
    const beyond = (value, axis) => Math.max(Math.abs(value) - half[axis], 0);
    return Math.hypot(beyond(cos * x + sin * y, 0), beyond(cos * y - sin * x, 1), beyond(z, 2));
  }

  /** Four corners below and four above. A box with no top or bottom takes those of `room`. */
  corners(time, room) {
    const { half, cos, sin } = this;
    const [x, y, z] = this.centreAt(time);
    const heights = half[2] < Infinity ? [z - half[2], z + half[2]] : [room.low[2], room.high[2]];
    return heights.flatMap((height) =>
      FOOTPRINT.map(([i, j]) => {
        const [u, v] = [i * half[0], j * half[1]];
        return [x + cos * u - sin * v, y + sin * u + cos * v, height];
      }),
    );
  }

  bounds(time, room) {
    return Box.around(this.corners(time, room));
  }

  /** Whether it reaches any height at which the agents of `run` fly. */
  isAtFlightLevel({ box, largestRadius }, time) {
    const [z, reach] = [this.centreAt(time)[2], this.half[2] + largestRadius];
    return z - reach < box.high[2] && z + reach > box.low[2];
  }
}

export function drawSphere(pen, run, sphere, time) {
  const isFaint = pen.camera.fromAbove && !sphere.isAtFlightLevel(run, time);
  const style = { fill: INK.solid, alpha: isFaint ? OUT_OF_THE_WAY : 0.9 };
  pen.circle(sphere.centreAt(time), sphere.radius * pen.camera.scale, style);
}

/** Boxes are drawn behind the swarm, so that no wall hides an agent. */
export function drawBoxes(pen, run, time) {
  const { camera } = pen;
  const boxes = run.obstacles
    .filter(({ isBox }) => isBox)
    .map((box) => ({ box, corners: box.corners(time, run.scenery) }))
    .filter(({ corners }) => {
      const bounds = Box.around(corners);
      return camera.sees(bounds.centre, bounds.extent);
    });
  if (camera.fromAbove) drawFloorPlan(pen, run, boxes, time);
  else drawFaces(pen, boxes);
}

/** Outlines go under the fill, so that boxes which touch read as one wall. */
function drawFloorPlan(pen, run, boxes, time) {
  const outlines = (isInTheWay) =>
    boxes
      .filter(({ box }) => box.isAtFlightLevel(run, time) === isInTheWay)
      .map(({ corners }) => [...corners.slice(0, 4), corners[0]]);
  pen.lines(outlines(false), { fill: INK.solid, stroke: INK.edge, alpha: OUT_OF_THE_WAY });
  const walls = outlines(true);
  pen.lines(walls, { stroke: INK.edge, width: 2 });
  pen.lines(walls, { fill: INK.solid });
}

function drawFaces(pen, boxes) {
  const { camera } = pen;
  const faces = boxes.flatMap(({ corners }) => {
    const sides = [0, 1, 2, 3].map((k) => {
      const next = (k + 1) % 4;
      const points = [corners[k], corners[next], corners[next + 4], corners[k + 4]];
      return { points, fill: SIDE_SHADES[k % 2] };
    });
    const top = { points: corners.slice(4), fill: TOP_SHADE };
    return [...sides.filter(({ points }) => facesCamera(camera, points)), top];
  });
  for (const face of faces) face.depth = camera.project(Box.around(face.points).centre)[2];
  for (const { points, fill } of faces.sort((a, b) => b.depth - a.depth)) {
    pen.lines([[...points, points[0]]], { fill, stroke: INK.edge, alpha: 0.6, width: 0.75 });
  }
}

/** For an upright face whose first two corners run anticlockwise round its box. */
function facesCamera({ away }, [from, to]) {
  return (to[1] - from[1]) * away[0] - (to[0] - from[0]) * away[1] < 0;
}
