// The viewer's model: unpacking it, its values between nodes, and distances on the ground. viewer.rs writes the data.

const RADIAN = Math.PI / 180;

async function unpack(text, decimals, missing) {
  const deflated = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let at = 0;
  const varint = () => {
    for (let number = 0, unit = 1; ; unit *= 128) {
      number += (bytes[at] & 127) * unit;
      if (bytes[at++] < 128) return number;
    }
  };
  const values = new Float32Array(varint()), perUnit = 10 ** decimals;
  for (let i = 0, whole = 0; i < values.length; i++) {
    const zigzag = varint();
    whole += zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
    values[i] = whole === missing ? NaN : whole / perUnit;
  }
  return values;
}

// The same longitude, on the turn of the globe that is nearest to another.
const beside = (longitude, other) => longitude - 360 * Math.round((longitude - other) / 360);

// The cell of a rising axis that holds a value, plus how far into it the value lies; NaN outside.
function along(axis, value) {
  let low = 0, high = axis.length - 1;
  if (!(value >= axis[low] - 1e-9 && value <= axis[high] + 1e-9)) return NaN;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (axis[middle] <= value) low = middle; else high = middle;
  }
  return low + Math.min(Math.max((value - axis[low]) / (axis[high] - axis[low]), 0), 1 - 1e-9);
}

// Linear between four rising depths, and constant beyond them.
function betweenLevels(depths, values, depth) {
  const upper = (depth > depths[1]) + (depth > depths[2]);
  const share = Math.min(Math.max((depth - depths[upper]) / (depths[upper + 1] - depths[upper]), 0), 1);
  return values[upper] + share * (values[upper + 1] - values[upper]);
}

// It gives the same values as Gridded in model/gridded.rs. model/surfaces.rs explains levels, offsets and stretched depth.
class Model {
  static async load({ axes, reference, surfaces, quantities, missing }) {
    const model = Object.assign(new Model(), { axes, reference, levels: surfaces?.levels, stored: {} });
    for (const { name, packed, decimals } of quantities) {
      if (packed) model.stored[name] = await unpack(packed, decimals, missing);
    }
    if (surfaces) model.offsets = await Promise.all(surfaces.offsets.map((packed) => unpack(packed, surfaces.decimals, missing)));
    if (surfaces?.crustalNodes) model.crustalNodes = await unpack(surfaces.crustalNodes, 0, missing);
    return model;
  }

  // The four columns of nodes round a place with their weights, and the offsets and true depths of the levels there.
  // It is null outside the model.
  column([longitude, latitude]) {
    const [east, north] = this.axes;
    const x = along(east, beside(longitude, (east[0] + east.at(-1)) / 2)), y = along(north, latitude);
    if (Number.isNaN(x + y)) return null;
    const first = (y | 0) * east.length + (x | 0), a = x % 1, b = y % 1;
    const nodes = [first, first + 1, first + east.length, first + east.length + 1];
    const weights = [(1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b];
    const offsets = this.offsets?.map((map) => nodes.reduce((sum, node, i) => sum + weights[i] * map[node], 0));
    return { nodes, weights, offsets, depths: offsets?.map((offset, level) => this.levels[level] + offset) };
  }

  // A function from a column to the quantity at this depth.
  level(name, depth) {
    const values = this.stored[name], z = along(this.axes[2], depth);
    const reach = /^dv._percent$/.test(name) ? 1 : 0;
    if (values) return (column) => (column && z >= 0 ? this.between(values, column, z, depth, reach) : NaN);
    if (name === "vp_vs") {
      const [vp, vs] = [this.level("vp", depth), this.level("vs", depth)];
      return (column) => vp(column) / vs(column);
    }
    const anomaly = this.level(`d${name}_percent`, depth);
    const stretched = (column) => depth - (column?.offsets ? betweenLevels(column.depths, column.offsets, depth) : 0);
    return (column) => this.referenceAt(name, stretched(column)) * (1 + anomaly(column) / 100);
  }

  referenceAt(name, depth) {
    const rows = this.reference, next = rows.findIndex((row) => row.depth_km > depth);
    if (next <= 0) return rows.at(next)[name];
    const above = rows[next - 1], below = rows[next];
    return above[name] + ((depth - above.depth_km) / (below.depth_km - above.depth_km)) * (below[name] - above[name]);
  }

  // A function from a column to how far all of a quantity's masks hold at this depth.
  resolved(quantity, depth) {
    const masks = quantity.masks.filter((name) => this.stored[name]).map((name) => this.level(name, depth));
    return (column) => masks.reduce((least, mask) => Math.min(least, mask(column) || 0), 1);
  }

  // Only nodes on this side of the Moho count. Their trend goes on for at most `reach` steps beyond the last.
  between(values, { nodes, weights, depths }, z, depth, reach) {
    const layer = this.axes[0].length * this.axes[1].length, deepest = this.axes[2].length - 1;
    let sum = 0, total = 0;
    for (let corner = 0; corner < 8; corner++) {
      const node = nodes[corner & 3], lower = corner >> 2;
      let first = 0, last = deepest;
      if (this.crustalNodes && depth < depths[2]) last = Math.max(this.crustalNodes[node] - 1, 0);
      else if (this.crustalNodes) first = Math.min(this.crustalNodes[node], deepest);
      const upper = Math.max(Math.min(z | 0, last - 1), first), share = Math.min(Math.max(z - upper, -reach), 1 + reach);
      const weight = weights[corner & 3] * (lower ? share : 1 - share);
      const value = values[Math.min(upper + lower, last) * layer + node];
      if (!Number.isNaN(value)) { sum += weight * value; total += weight; }
    }
    return total >= 0.5 ? sum / total : NaN;
  }
}

// A place on WGS84 in km from the Earth's centre, and back.
const SQUASH = 1 - 0.00669437999;
function cartesian([longitude, latitude]) {
  const sin = Math.sin(latitude * RADIAN), cos = Math.cos(latitude * RADIAN);
  const normal = 6378.137 / Math.sqrt(1 - (1 - SQUASH) * sin * sin);
  return [normal * cos * Math.cos(longitude * RADIAN), normal * cos * Math.sin(longitude * RADIAN), normal * SQUASH * sin];
}
const geographic = ([x, y, z]) => [Math.atan2(y, x) / RADIAN, Math.atan2(z, SQUASH * Math.hypot(x, y)) / RADIAN];
const chord = (a, b) => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2);

// Shortest paths through corners.
class Track {
  constructor(corners) {
    this.length = 0;
    this.legs = corners.slice(1).map((corner, i) => {
      const from = cartesian(corners[i]), to = cartesian(corner), straight = chord(from, to);
      const leg = { from, to, straight, start: this.length, length: 12742 * Math.asin(Math.min(straight / 12742, 1)) };
      this.length += leg.length;
      return leg;
    }).filter((leg) => leg.length > 0);
  }

  place(km) {
    const { from, to, start, length } = this.legs.findLast((leg) => leg.start <= km) ?? this.legs[0];
    const [a, b] = [start + length - km, km - start].map((part) => Math.sin(part / 6371));
    return geographic(from.map((value, i) => a * value + b * to[i]));
  }

  // The distance along the track of a Cartesian point that lies within reach of it; else NaN.
  locate(point, reach) {
    for (const { from, to, straight, start, length } of this.legs) {
      const share = (1 + (chord(point, from) ** 2 - chord(point, to) ** 2) / straight ** 2) / 2;
      if (share < 0 || share > 1) continue;
      const foot = from.map((value, i) => value + share * (to[i] - value));
      const lift = Math.hypot(...point) / Math.hypot(...foot);
      if (chord(point, foot.map((value) => value * lift)) <= reach) return start + share * length;
    }
    return NaN;
  }
}
