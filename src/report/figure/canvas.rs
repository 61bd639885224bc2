//! Shapes and text in pixels, written as SVG.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{Color, Xy};

/// Text as it may stand in XML or HTML, between tags or in a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(letter),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(letter),
        }
    }
    escaped
}

/// How a shape is filled and outlined.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Style {
    pub(super) fill: Option<Color>,
    stroke: Option<(Color, f64)>,
    dashed: bool,
    opacity: f64,
}

impl Style {
    pub const fn line(color: Color, width: f64) -> Self {
        Self { fill: None, stroke: Some((color, width)), dashed: false, opacity: 1.0 }
    }

    pub const fn fill(color: Color) -> Self {
        Self { fill: Some(color), stroke: None, dashed: false, opacity: 1.0 }
    }

    pub const fn outlined(self, color: Color, width: f64) -> Self {
        Self { stroke: Some((color, width)), ..self }
    }

    pub const fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    pub const fn opacity(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    fn attributes(&self) -> String {
        let mut text = self.fill.map_or(r#" fill="none""#.to_owned(), |color| format!(r#" fill="{color}""#));
        if let Some((color, width)) = self.stroke {
            text += &format!(r#" stroke="{color}" stroke-width="{width}""#);
        }
        if self.dashed {
            text += r#" stroke-dasharray="5 3""#;
        }
        if self.opacity < 1.0 {
            text += &format!(r#" fill-opacity="{0:.3}" stroke-opacity="{0:.3}""#, self.opacity);
        }
        text
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Circle,
    Square,
    Triangle,
    Star,
}

/// A symbol, `size` pixels across.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Marker {
    pub shape: Shape,
    pub size: f64,
    pub style: Style,
}

impl Marker {
    pub const fn new(shape: Shape, size: f64, style: Style) -> Self {
        Self { shape, size, style }
    }

    pub const fn dot(color: Color, size: f64) -> Self {
        Self::new(Shape::Circle, size, Style::fill(color))
    }

    /// The triangle that stands for a station in every figure.
    pub const fn station() -> Self {
        Self::new(Shape::Triangle, 8.0, Style::fill(Color::WHITE).outlined(Color::BLACK, 0.9))
    }
}

/// Which end of a text stands at its point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// How one line of text is set. It is centred vertically on its point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Text {
    pub size: f64,
    pub color: Color,
    pub anchor: Anchor,
    pub bold: bool,
    /// Reads from the bottom up.
    pub upright: bool,
    /// With a white rim, to be read on any ground.
    pub halo: bool,
}

impl Text {
    pub const fn new(size: f64, anchor: Anchor) -> Self {
        Self { size, color: Color::BLACK, anchor, bold: false, upright: false, halo: false }
    }

    /// The length of `text` in the embedded font, which is wider than those that stand in for it.
    pub fn width(&self, text: &str) -> f64 {
        static FACES: LazyLock<[ttf_parser::Face<'static>; 2]> = LazyLock::new(|| {
            [dejavu::sans::regular(), dejavu::sans::bold()]
                .map(|font| ttf_parser::Face::parse(font, 0).expect("the embedded font is valid"))
        });
        let face = &FACES[usize::from(self.bold)];
        let advance = |letter| face.glyph_index(letter).and_then(|glyph| face.glyph_hor_advance(glyph));
        let units: f64 = text.chars().map(|letter| f64::from(advance(letter).unwrap_or(face.units_per_em()))).sum();
        units * self.size / f64::from(face.units_per_em())
    }
}

/// Rasterisers slow down on paths of very many parts.
const DOTS_IN_A_PATH: usize = 500;

/// A drawing in progress. `x` runs right and `y` down; later shapes cover earlier ones.
#[derive(Default)]
pub struct Canvas {
    body: String,
    clips: usize,
}

impl Canvas {
    /// Open lines. A point that is not finite breaks a line.
    pub fn lines(&mut self, lines: &[impl AsRef<[Xy]>], style: Style) {
        self.path(&path_data(lines, ""), "", Style { fill: None, ..style });
    }

    pub fn line(&mut self, points: &[Xy], style: Style) {
        self.lines(&[points], style);
    }

    /// One shape of closed rings; a ring inside another is a hole.
    pub fn rings(&mut self, rings: &[impl AsRef<[Xy]>], style: Style) {
        self.path(&path_data(rings, "z"), r#" fill-rule="evenodd""#, style);
    }

    pub fn polygon(&mut self, points: &[Xy], style: Style) {
        self.rings(&[points], style);
    }

    /// The rectangle between two opposite corners.
    pub fn rectangle(&mut self, a: Xy, b: Xy, style: Style) {
        self.polygon(&[a, [b[0], a[1]], b, [a[0], b[1]]], style);
    }

    pub fn circle(&mut self, centre: Xy, radius: f64, style: Style) {
        self.markers(&[centre], Marker::new(Shape::Circle, 2.0 * radius, style));
    }

    pub fn markers(&mut self, centres: &[Xy], marker: Marker) {
        let radius = marker.size / 2.0;
        let corners = |count: usize, turn: f64, radii: [f64; 2]| -> Vec<Xy> {
            let corner = |i: usize| {
                let (sin, cos) = (std::f64::consts::TAU * (i as f64 + turn) / count as f64).sin_cos();
                [radius * radii[i % 2] * sin, -radius * radii[i % 2] * cos]
            };
            (0..count).map(corner).collect()
        };
        let outline = match marker.shape {
            Shape::Circle => vec![[-radius, 0.0]],
            Shape::Square => corners(4, 0.5, [1.25; 2]),
            Shape::Triangle => corners(3, 0.0, [1.2; 2]),
            Shape::Star => corners(10, 0.0, [1.3, 0.55]),
        };
        let r = short(radius);
        let across = short(2.0 * short(radius));
        let step = |pair: &[Xy]| format!("l{} {}", short(pair[1][0] - pair[0][0]), short(pair[1][1] - pair[0][1]));
        let rest: String = match marker.shape {
            Shape::Circle => format!("a{r} {r} 0 1 0 {across} 0a{r} {r} 0 1 0 -{across} 0"),
            _ => outline.windows(2).map(step).collect(),
        };
        let centres = centres.iter().filter(|at| is_finite(**at) && radius > 0.0 && radius.is_finite());
        let one = |at: &Xy| format!("M{} {}{rest}z", short(at[0] + outline[0][0]), short(at[1] + outline[0][1]));
        let (parts, attributes, together): (Vec<String>, _, _) =
            match (marker.shape, marker.style.fill, marker.style.stroke) {
                // A plain dot is a stroke of no length with round ends, which takes a third of the bytes.
                (Shape::Circle, Some(color), None) => {
                    let stroke = Style::line(color, across).opacity(marker.style.opacity).attributes();
                    let dots = centres.map(|at| format!("M{:.1} {:.1}h.01", at[0], at[1])).collect();
                    (dots, format!(r#"{stroke} stroke-linecap="round""#), DOTS_IN_A_PATH)
                }
                // Each outlined symbol is a path of its own, so that it covers the outlines under it.
                (_, Some(_), Some(_)) => (centres.map(one).collect(), marker.style.attributes(), 1),
                _ => (centres.map(one).collect(), marker.style.attributes(), DOTS_IN_A_PATH),
            };
        let paths: Vec<String> =
            parts.chunks(together).map(|parts| format!("<path d=\"{}\"", parts.concat())).collect();
        match &paths[..] {
            [] => {}
            [path] => self.body += &format!("{path}{attributes}/>\n"),
            _ => self.body += &format!("<g{attributes}>{}/></g>\n", paths.join("/>\n")),
        }
    }

    pub fn text(&mut self, at: Xy, text: &str, how: Text) {
        if text.is_empty() || !is_finite(at) {
            return;
        }
        let x = short(at[0]);
        let y = short(at[1]);
        let mut set = format!(r#"x="{x}" y="{}" font-size="{}""#, short(y + 0.36 * how.size), how.size);
        set += ["", r#" text-anchor="middle""#, r#" text-anchor="end""#][how.anchor as usize];
        if how.bold {
            set += r#" font-weight="bold""#;
        }
        if how.upright {
            set += &format!(r#" transform="rotate(-90 {x} {y})""#);
        }
        let text = escape(text);
        if how.halo {
            self.body += &format!("<text {set} fill=\"#fff\" stroke=\"#fff\" stroke-width=\"2.4\">{text}</text>\n");
        }
        self.body += &format!("<text {set} fill=\"{}\">{text}</text>\n", how.color);
    }

    /// Stretches an image over a rectangle. `rgba` holds rows from the top, `columns` pixels long.
    pub fn image(&mut self, corner: Xy, size: Xy, columns: usize, rgba: &[u8]) {
        let png = BASE64_STANDARD.encode(super::render::encode_png(columns, rgba, None));
        let [x, y, width, height] = [corner[0], corner[1], size[0], size[1]].map(short);
        self.body += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
             xlink:href=\"data:image/png;base64,{png}\"/>\n"
        );
    }

    /// What `draw` draws shows only inside `outline`.
    pub fn clipped(&mut self, outline: &[Xy], draw: impl FnOnce(&mut Canvas)) {
        self.clips += 1;
        let id = self.clips;
        let data = path_data(&[outline], "z");
        self.body += &format!("<clipPath id=\"c{id}\"><path d=\"{data}\"/></clipPath><g clip-path=\"url(#c{id})\">\n");
        draw(self);
        self.body += "</g>\n";
    }

    /// The SVG document, on white.
    pub(super) fn finish(self, size: Xy, title: &str) -> String {
        let [width, height] = size.map(f64::ceil);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" \
             height=\"{height}\" viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\" \
             font-family=\"'DejaVu Sans', Helvetica, Arial, sans-serif\">\n<title>{}</title>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
            escape(title),
            self.body
        )
    }

    fn path(&mut self, data: &str, rule: &str, style: Style) {
        if !data.is_empty() {
            self.body += &format!("<path d=\"{data}\"{rule}{}/>\n", style.attributes());
        }
    }
}

pub(super) fn is_finite(point: Xy) -> bool {
    point[0].is_finite() && point[1].is_finite()
}

/// A length to a hundredth of a pixel, within what renderers can hold.
fn short(pixels: f64) -> f64 {
    (pixels.clamp(-1e6, 1e6) * 100.0).round() / 100.0 + 0.0
}

/// Points nearer than this to the one before add nothing that can be seen.
const FINEST_PX: f64 = 0.25;

fn path_data(lines: &[impl AsRef<[Xy]>], close: &str) -> String {
    let mut data = String::new();
    let pieces = lines.iter().flat_map(|line| line.as_ref().split(|point| !is_finite(*point)));
    for piece in pieces.filter(|piece| piece.len() > 1) {
        let mut last = piece[0];
        data += &format!("M{} {}", short(last[0]), short(last[1]));
        for (i, &point) in piece.iter().enumerate().skip(1) {
            if i + 1 == piece.len() || (point[0] - last[0]).abs().max((point[1] - last[1]).abs()) >= FINEST_PX {
                data += &format!(" {} {}", short(point[0]), short(point[1]));
                last = point;
            }
        }
        data += close;
    }
    data
}
