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

class Model {
  static async load(data) {
    const model = Object.assign(new Model(), { axes: data.axes, reference: data.reference, stored: {} });
    for (const { name, packed, decimals } of data.quantities) {
      if (packed) model.stored[name] = await unpack(packed, decimals, data.missing);
    }
    return model;
  }

  // Where a place lies on the two horizontal axes.
  column([longitude, latitude]) {
    const [x, y] = this.axes;
    return [along(x, beside(longitude, (x[0] + x.at(-1)) / 2)), along(y, latitude)];
  }

  // A function from a column to the quantity at this depth.
  level(name, depth) {
    const values = this.stored[name], z = along(this.axes[2], depth);
    if (values) return ([x, y]) => this.between(values, x, y, z);
    if (name === "vp_vs") {
      const [vp, vs] = [this.level("vp", depth), this.level("vs", depth)];
      return (column) => vp(column) / vs(column);
    }
    const rows = this.reference, next = rows.filter((row) => row.depth_km <= depth).length;
    const above = rows[Math.max(next - 1, 0)], below = rows[Math.min(next, rows.length - 1)];
    const share = above === below ? 0 : (depth - above.depth_km) / (below.depth_km - above.depth_km);
    const velocity = above[name] + share * (below[name] - above[name]), anomaly = this.level(`d${name}_percent`, depth);
    return (column) => velocity * (1 + anomaly(column) / 100);
  }

  // A function from a column to how far all of a quantity's masks hold at this depth.
  resolved(quantity, depth) {
    const masks = quantity.masks.filter((name) => this.stored[name]).map((name) => this.level(name, depth));
    return (column) => masks.reduce((least, mask) => Math.min(least, mask(column) || 0), 1);
  }

  between(values, x, y, z) {
    if (Number.isNaN(x + y + z)) return NaN;
    const columns = this.axes[0].length, rows = this.axes[1].length, i = x | 0, j = y | 0, k = z | 0;
    let sum = 0, total = 0;
    for (let corner = 0; corner < 8; corner++) {
      const a = corner & 1, b = (corner >> 1) & 1, c = corner >> 2;
      const weight = (a ? x - i : 1 - x + i) * (b ? y - j : 1 - y + j) * (c ? z - k : 1 - z + k);
      const value = values[((k + c) * rows + j + b) * columns + i + a];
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
