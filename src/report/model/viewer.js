// The viewer: a depth slice, a section that the reader draws on it, and the values under the pointer.

const element = (id) => document.getElementById(id);
const mercator = (latitude) => Math.asinh(Math.tan(Math.max(-89.9, Math.min(89.9, latitude)) * RADIAN)) / RADIAN;
const fixed = (value, decimals) => (Number.isFinite(value) ? value.toFixed(decimals).replace("-", "−") : "");
const short = (value, digits = 6) => String(Number(value.toPrecision(digits))).replace("-", "−");
const degrees = (value, sides, text) => `${text(Math.abs(beside(value, 0)))}°${sides[+(beside(value, 0) >= 0)]}`;

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return [1, 2, 5, 10].map((digit) => digit * power).find((step) => step >= rough);
}

function ticks([low, high], most) {
  const step = roundStep((high - low) / Math.max(most, 2)), first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

// A frame on a canvas, with axes and a colour bar round it. Coordinates are pixels from its top left corner.
class Panel {
  constructor(canvas, width, height) {
    Object.assign(this, { canvas, width, height, left: 62, top: 12, whole: [width + 150, Math.max(height, 130) + 52] });
    const sharp = window.devicePixelRatio || 1;
    [canvas.width, canvas.height] = this.whole.map((side) => Math.round(side * sharp));
    canvas.style.width = `${this.whole[0]}px`;
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(sharp, 0, 0, sharp, sharp * this.left, sharp * this.top);
    Object.assign(this.pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(0, 0, width, height);
    this.pen.clip();
  }

  pointer(event) {
    const box = this.canvas.getBoundingClientRect(), zoom = this.whole[0] / box.width;
    return [(event.clientX - box.left) * zoom - this.left, (event.clientY - box.top) * zoom - this.top];
  }

  holds([x, y]) { return x >= 0 && x <= this.width && y >= 0 && y <= this.height; }

  lines(lines, color, width, fill) {
    this.pen.beginPath();
    for (const line of lines) line.forEach(([x, y], i) => (i ? this.pen.lineTo(x, y) : this.pen.moveTo(x, y)));
    Object.assign(this.pen, { strokeStyle: color, lineWidth: width, fillStyle: fill });
    if (fill) this.pen.fill();
    this.pen.stroke();
  }

  symbols(points, outline, fill) {
    const closed = [...outline, outline[0]];
    this.lines(points.map(([x, y]) => closed.map(([dx, dy]) => [x + dx, y + dy])), "#1a1a1a", 0.8, fill);
  }

  dots(points) {
    const size = points.length > 1500 ? 1.2 : 2.4;
    this.pen.fillStyle = points.length > 1500 ? "#1a1a1a80" : "#1a1a1a";
    for (const [x, y] of points) this.pen.fillRect(x - size / 2, y - size / 2, size, size);
  }

  text(text, x, y, textAlign, upright) {
    this.pen.save();
    Object.assign(this.pen, { textAlign, fillStyle: "#1a1a1a", strokeStyle: "#fff", lineWidth: 3 });
    this.pen.translate(x, y);
    if (upright) this.pen.rotate(-Math.PI / 2);
    this.pen.strokeText(text, 0, 0);
    this.pen.fillText(text, 0, 0);
    this.pen.restore();
  }

  // Stretches rows of values and opacities from `top` to the foot of the frame.
  image({ columns, values, opacities }, scale, ground, top) {
    const pixels = new ImageData(columns, values.length / columns), last = scale.colors.length - 1;
    values.forEach((value, i) => {
      if (Number.isNaN(value)) return;
      pixels.data.set(scale.colors[Math.round(last * Math.max(0, Math.min(1, scale.share(value) || 0)))], 4 * i);
      pixels.data[4 * i + 3] = 255 * opacities[i];
    });
    const image = Object.assign(document.createElement("canvas"), { width: pixels.width, height: pixels.height });
    image.getContext("2d").putImageData(pixels, 0, 0);
    this.pen.fillStyle = ground;
    this.pen.fillRect(0, top, this.width, this.height - top);
    this.pen.drawImage(image, 0, top, this.width, this.height - top);
  }

  // Ends the drawing within the frame. Ticks are pairs of a pixel and a label.
  finish(across, down, scale, labels = ["", ""]) {
    const { pen, width, height } = this, bar = width + 14, tall = Math.max(height, 130);
    const box = (x, right, foot) => [[x, 0], [right, 0], [right, foot], [x, foot], [x, 0]];
    pen.restore();
    scale.colors.forEach((color, i, { length }) => {
      pen.fillStyle = `rgb(${color})`;
      pen.fillRect(bar, tall * (1 - (i + 1) / length), 12, tall / length + (i ? 1 : 0));
    });
    const marks = scale.log ? [1, 10, 100, 1e3, 1e4, 1e5].filter((v) => Math.abs(scale.share(v) - 0.5) < 0.501) : ticks(scale.range, tall / 36);
    const shades = marks.map((value) => [tall * (1 - scale.share(value)), short(value)]);
    this.lines([box(0, width, height), box(bar, bar + 12, tall), ...across.map(([x]) => [[x, height], [x, height + 4]]),
      ...down.map(([y]) => [[-4, y], [0, y]]), ...shades.map(([y]) => [[bar + 12, y], [bar + 15, y]])], "#1a1a1a", 1);
    across.forEach(([x, label]) => this.text(label, x, height + 14, "center"));
    down.forEach(([y, label]) => this.text(label, -7, y, "right"));
    shades.forEach(([y, label]) => this.text(label, bar + 18, y, "left"));
    this.text(scale.label, bar + 64, tall / 2, "center", true);
    this.text(labels[0], width / 2, height + 31, "center");
    this.text(labels[1], -46, height / 2, "center", true);
  }
}

const TRIANGLE = [[0, -5], [4.3, 2.6], [-4.3, 2.6]], DIAMOND = [[0, -6], [5, 0], [0, 6], [-5, 0]];

class Viewer {
  constructor(data, model) {
    Object.assign(this, { data, model, waiting: new Set(), start: null });
    this.shown = data.quantities.filter((quantity) => !quantity.isMask);
    this.eventPoints = data.events.map(cartesian);
    const [[west, east], [south, north]] = data.bounds, [top, foot] = data.depthRange;
    this.zoom = Math.min(640 / (east - west), 560 / (mercator(north) - mercator(south)));
    element("quantity").append(...this.shown.map((quantity) => new Option(quantity.label, quantity.name)));
    element("quantity").selectedIndex = Math.max(this.shown.findIndex((quantity) => quantity.name.startsWith("d")), 0);
    const step = roundStep((foot - top) / 200);
    Object.assign(element("depth"), { min: Number((Math.ceil(top / step) * step).toPrecision(6)), max: foot, step, value: data.depth });
    element("exaggeration").value = data.exaggeration;
    this.setProfile(data.profile.map((corner) => corner.slice(0, 2)));
    this.listen();
    this.draw("slice", "section");
  }

  get quantity() { return this.shown[element("quantity").selectedIndex]; }
  get depth() { return element("depth").valueAsNumber; }
  get stretch() { return Math.max(0.1, Math.min(100, element("exaggeration").valueAsNumber || 1)); }

  pixel([longitude, latitude]) {
    const [[west, east], [, north]] = this.data.bounds;
    return [this.zoom * (beside(longitude, (west + east) / 2) - west), this.zoom * (mercator(north) - mercator(latitude))];
  }

  place([x, y]) {
    const [[west], [, north]] = this.data.bounds;
    return [west + x / this.zoom, Math.atan(Math.sinh((mercator(north) - y / this.zoom) * RADIAN)) / RADIAN];
  }

  // Takes corners that make a line, and says whether they did.
  setProfile(corners, typed) {
    const exact = corners.map((corner) => corner.map((value) => Number(value.toFixed(4)))), track = new Track(exact);
    if (!(track.length > 0.001)) return false;
    Object.assign(this, { corners: exact, track, sectionImage: null });
    if (!typed) element("profile").value = exact.join(",");
    return true;
  }

  listen() {
    for (const id of ["quantity", "fade", "events", "stations", "exaggeration"]) {
      element(id).oninput = () => { this.sliceImage = this.sectionImage = null; this.draw("slice", "section"); };
    }
    element("depth").oninput = () => { this.sliceImage = null; this.draw("slice", "section"); };
    element("profile").oninput = ({ target }) => {
      const numbers = target.value.trim().split(/[\s,;/]+/).map(Number);
      const corners = numbers.flatMap((value, i) => (i % 2 ? [[numbers[i - 1], value]] : []));
      const good = numbers.length % 2 === 0 && corners.every((c) => Math.abs(c[1]) <= 90) && this.setProfile(corners, true);
      target.style.background = good ? "" : "#ffe3d9";
      this.draw("slice", "section");
    };
    const map = element("map"), far = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) > 6;
    map.onpointerdown = (event) => {
      if (this.map.holds(this.map.pointer(event))) this.start ??= this.map.pointer(event);
      map.setPointerCapture(event.pointerId);
    };
    map.onpointermove = map.onpointerup = (event) => {
      const at = this.map.pointer(event);
      if (this.start && far(this.start, at)) {
        this.setProfile([this.start, at].map((end) => this.place(end)));
        this.draw("slice", "section");
        if (event.type === "pointerup") this.start = null;
      }
      const named = [...this.data.stations, ...this.data.sites].find(([place]) => !far(this.pixel(place), at));
      if (this.map.holds(at)) this.read(this.place(at), this.depth, named?.[1]);
    };
    element("section").onpointermove = (event) => {
      const at = this.cut.pointer(event), [km, depth] = this.cut.place(at);
      if (this.cut.holds(at)) this.read(this.track.place(km), depth);
    };
  }

  // Draws parts once at the next frame, however often it is asked.
  draw(...parts) {
    if (!this.waiting.size) {
      requestAnimationFrame(() => {
        this.waiting.forEach((part) => this[part]());
        this.waiting.clear();
        this.explain();
      });
    }
    parts.forEach((part) => this.waiting.add(part));
  }

  // The quantity in rows; `row` gives one's depth and columns.
  sample(rows, row) {
    const { quantity, model } = this, [values, opacities, resolved] = [[], [], []];
    const fade = quantity.fades && element("fade").checked ? this.data.fade : 1;
    for (let j = 0; j < rows; j++) {
      const [depth, columns] = row(j), level = model.level(quantity.name, depth), mask = model.resolved(quantity, depth);
      for (const column of columns) {
        const value = level(column), trust = mask(column);
        values.push(value);
        opacities.push(quantity.log ? Math.min(value, 1) : fade + (1 - fade) * Math.max(0, Math.min(1, 2 * trust - 0.5)));
        if (trust >= 0.5 && Number.isFinite(value)) resolved.push(value);
      }
    }
    return { columns: values.length / rows, values, opacities, resolved };
  }

  scale(own) {
    let { range } = this.quantity;
    if (own?.length) {
      const sorted = Float32Array.from(own).sort(), [low, high] = [0.01, 0.99].map((p) => sorted[Math.floor(p * own.length)]);
      range = [Math.min(low, (low + high) / 2 - 0.025), Math.max(high, (low + high) / 2 + 0.025)];
    }
    const warp = this.quantity.log ? Math.log : (value) => value, [low, high] = range.map(warp);
    return { ...this.quantity, range, share: (value) => (warp(value) - low) / (high - low) };
  }

  slice() {
    const { data, depth } = this, [longitudes, latitudes] = data.bounds, pixels = (line) => line.map((p) => this.pixel(p));
    const [width, height] = [this.zoom * (longitudes[1] - longitudes[0]), this.pixel([0, latitudes[0]])[1]];
    const panel = (this.map = new Panel(element("map"), width, height)), [columns, rows] = [width, height].map((n) => Math.ceil(n / 2));
    this.mapColumns ??= Array.from({ length: rows }, (_, j) => Array.from({ length: columns }, (_, i) =>
      this.model.column(this.place([(width * (i + 0.5)) / columns, (height * (j + 0.5)) / rows]))));
    this.sliceImage ??= this.sample(rows, (j) => [depth, this.mapColumns[j]]);
    const scale = this.scale(this.quantity.ownRangeAtEachDepth ? this.sliceImage.resolved : null);
    panel.image(this.sliceImage, scale, data.unknown, 0);
    panel.lines(data.coast.map((ring) => pixels([...ring, ring[0]])), "#404040", 0.8);
    panel.lines(data.faults.map(pixels), "#00663f", 1.3);
    const reach = this.sliceReach();
    if (element("events").checked) panel.dots(pixels(data.events.filter((event) => Math.abs(event[2] - depth) <= reach)));
    if (element("stations").checked) panel.symbols(pixels(data.stations.map(([place]) => place)), TRIANGLE, "#fff");
    panel.symbols(pixels(data.sites.map(([place]) => place)), DIAMOND, "#f0e442");
    const line = pixels(Array.from({ length: 101 }, (_, i) => this.track.place((this.track.length * i) / 100)));
    panel.lines([line], "#fff", 4);
    panel.lines([line], "#1a1a1a", 1.6);
    panel.text("A", line[0][0], line[0][1] - 10, "center");
    panel.text("A′", line[100][0], line[100][1] - 10, "center");
    panel.finish(
      ticks(longitudes, width / 70).map((value) => [this.zoom * (value - longitudes[0]), degrees(value, "WE", short)]),
      ticks(latitudes, height / 50).map((value) => [this.pixel([0, value])[1], degrees(value, "SN", short)]),
      scale);
  }

  sliceReach() { return Number(((this.data.depthRange[1] - this.data.depthRange[0]) / 12).toPrecision(1)); }
  sectionReach() { return Number((this.track.length / 20).toPrecision(1)); }

  section() {
    const { data, track, stretch } = this, [top, foot] = data.depthRange, sky = 10;
    const zoom = Math.min(960 / track.length, 420 / stretch / (foot - top));
    const [width, height] = [zoom * track.length, zoom * stretch * (foot - top)].map((side) => Math.max(side, 2));
    const panel = (this.cut = new Panel(element("section"), width, height + sky)), y = (depth) => sky + zoom * stretch * (depth - top);
    panel.place = ([across, down]) => [across / zoom, top + (down - sky) / zoom / stretch];
    if (!this.sectionImage) {
      const [count, rows] = [Math.ceil(width / 2), Math.ceil(Math.min(height, 200))], reach = this.sectionReach();
      const columns = Array.from({ length: count }, (_, i) => this.model.column(track.place((track.length * (i + 0.5)) / count)));
      this.sectionImage = this.sample(rows, (j) => [top + ((foot - top) * (j + 0.5)) / rows, columns]);
      const near = (places, points = places.map(cartesian)) =>
        places.map((place, i) => [zoom * track.locate(points[i], reach), y(place[2] ?? top)]).filter(([x]) => x >= 0);
      const [stations, sites] = [data.stations, data.sites].map((named) => near(named.map(([place]) => place)));
      this.near = { events: near(data.events, this.eventPoints), stations, sites };
    }
    panel.image(this.sectionImage, this.scale(), data.unknown, sky);
    if (element("events").checked) panel.dots(this.near.events);
    if (element("stations").checked) panel.symbols(this.near.stations, TRIANGLE, "#fff");
    panel.symbols(this.near.sites, DIAMOND, "#f0e442");
    panel.lines([[[0, y(this.depth)], [width, y(this.depth)]]], "#1a1a1a80", 1);
    panel.text("A", 5, height, "left");
    panel.text("A′", width - 5, height, "right");
    panel.finish(
      ticks([0, track.length], width / 60).map((km) => [zoom * km, short(km)]),
      ticks([top, foot], height / 28).map((depth) => [y(depth), short(depth)]),
      this.scale(), ["Distance (km)", "Depth (km)"]);
  }

  explain() {
    const { data } = this;
    element("depth-shown").textContent = `${short(this.depth)} km`;
    element("viewer-note").textContent = [
      data.resolvedWhere && `Resolved means where ${data.resolvedWhere}.`,
      data.events.length && `Events are within ${this.sliceReach()} km of the slice and ${this.sectionReach()} km of the section.`,
      data.events.length < data.allEvents && `${data.events.length} of ${data.allEvents} events are here.`,
      data.stride > 1 && `One node in ${data.stride} each way across is here; the figures use all.`,
    ].filter(Boolean).join(" ");
    const stretch = this.stretch === 1 ? "" : ` --exaggeration ${this.stretch}`;
    element("command").textContent =
      `anatomo plot section DIR --quantity ${this.quantity.name} --profile ${this.corners}${stretch} --out section.svg`;
    if (!element("values").tBodies[0].rows.length) this.read([NaN, NaN], NaN);
    element("viewer").dataset.drawn = Number(element("viewer").dataset.drawn ?? 0) + 1;
  }

  // Fills the table with every quantity at a place.
  read(place, depth, name) {
    const column = this.model.column(place), four = (value) => value.toFixed(4), here = Number.isFinite(depth);
    const value = (quantity) => {
      const number = here ? this.model.level(quantity.name, depth)(column) : NaN;
      return quantity.isMask && !Number.isNaN(number) ? (number >= 0.5 ? "yes" : "no") : fixed(number, quantity.decimals);
    };
    const rows = [
      ["Longitude", here ? degrees(place[0], "WE", four) : ""],
      ["Latitude", here ? degrees(place[1], "SN", four) : ""],
      ["Depth (km)", fixed(depth, 2)],
      ...this.data.quantities.map((quantity) => [quantity.label, value(quantity)]),
      ["Station or site", name ?? ""],
    ];
    const body = element("values").tBodies[0];
    body.replaceChildren();
    for (const cells of rows) {
      const row = body.insertRow();
      for (const text of cells) row.insertCell().textContent = text;
    }
  }
}

{
  const data = JSON.parse(element("model").textContent);
  Model.load(data).then((model) => new Viewer(data, model)).catch((error) => {
    element("viewer").textContent = `This browser cannot show the interactive view (${error}). The figures below do not need it.`;
  });
}
