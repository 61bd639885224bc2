//! Stereonets, rose diagrams and the ternary diagram of faulting styles.

use std::f64::consts::TAU;

use super::beachball::equal_area;
use crate::mechanism::{Axes, Regime, Vector};
use crate::report::figure::{Anchor, Color, Marker, Plot, Shape, Style, Text, Xy};

const OUTLINE: Style = Style::line(Color::BLACK, 1.0);
const GUIDE: Style = Style::line(Color::LIGHT_GREY, 0.7);
const LABEL: Text = Text::new(10.0, Anchor::Middle);

/// The World Stress Map's scheme: red for normal faulting, green for strike-slip and blue for thrusting.
pub fn regime_color(regime: Regime) -> Color {
    [Color::RED, Color::ORANGE, Color::GREEN, Color::SKY, Color::BLUE, Color::GREY][regime as usize]
}

/// Puts the regimes that occur in the legend.
pub fn regime_keys(plot: &mut Plot, regimes: &[Regime]) {
    for regime in Regime::ALL.into_iter().filter(|regime| regimes.contains(regime)) {
        plot.key(Marker::dot(regime_color(regime), 8.0), regime.code());
    }
}

/// At an azimuth in degrees from north.
pub fn polar(azimuth: f64, radius: f64) -> Xy {
    let (east, north) = azimuth.to_radians().sin_cos();
    [radius * east, radius * north]
}

fn circle(radius: f64) -> impl Iterator<Item = Xy> {
    (0..=120).map(move |step| polar(3.0 * f64::from(step), radius))
}

/// The unit disc with north marked and guide circles at these radii.
fn dial(title: &str, guides: [f64; 2]) -> Plot {
    let mut plot = Plot::blank([-1.1, 1.1], [-1.08, 1.2]).size(220.0, 230.0).title(title);
    plot.lines(guides.map(circle), GUIDE).lines([0.0, 90.0].map(|to| [polar(to, 1.0), polar(to, -1.0)]), GUIDE);
    plot.line(circle(1.0), OUTLINE).text([0.0, 1.12], "N", LABEL);
    plot.lines((0..12).map(|step| [1.0, 1.04].map(|radius| polar(30.0 * f64::from(step), radius))), OUTLINE);
    plot
}

/// An empty lower-hemisphere equal-area net, with circles at plunges of 30 and 60 degrees.
pub fn stereonet(title: &str) -> Plot {
    dial(title, [30f64, 60.0].map(|plunge| (1.0 - plunge.to_radians().sin()).sqrt()))
}

/// The small circle at an angle from an axis, broken where it goes through the horizon.
pub fn cone(axis: Vector, across: Vector, half_angle_deg: f64) -> Vec<Xy> {
    let (opening, along) = half_angle_deg.to_radians().sin_cos();
    let mut points = Vec::new();
    let mut was_down = true;
    for step in 0..=360 {
        let (sin, cos) = (TAU * f64::from(step) / 360.0).sin_cos();
        let direction = along * axis + opening * (cos * across + sin * axis.cross(&across));
        let down = direction.z >= -1e-12;
        points.extend((std::mem::replace(&mut was_down, down) != down).then_some([f64::NAN; 2]));
        points.push(equal_area(direction));
    }
    points
}

/// Directions without a sense, in classes of 10 degrees. A petal's area is proportional to its count.
pub fn rose(title: &str, azimuths: impl Iterator<Item = f64>, color: Color) -> Plot {
    let mut counts = [0.0f64; 18];
    azimuths.for_each(|azimuth| counts[(azimuth.rem_euclid(180.0) / 10.0) as usize % 18] += 1.0);
    let most = counts.into_iter().fold(1.0, f64::max);
    let mut plot = dial(title, [0.25f64, 0.5].map(f64::sqrt));
    for class in (0..36).filter(|class| counts[class % 18] > 0.0) {
        let rim =
            (0..=4).map(|step| polar(10.0 * class as f64 + 2.5 * f64::from(step), (counts[class % 18] / most).sqrt()));
        plot.polygon(rim.chain([[0.0, 0.0]]), Style::fill(color).outlined(Color::WHITE, 0.5));
    }
    plot.text([1.1, -1.02], format!("rim: {most}"), Text::new(9.0, Anchor::End));
    plot
}

/// Frohlich's (1992) triangle, from the sines of the plunges of P, B and T.
fn ternary_point([p, b, t]: [f64; 3]) -> Xy {
    [(t + 0.5 * b) / (p + b + t), 0.75f64.sqrt() * b / (p + b + t)]
}

pub fn ternary(all_axes: &[Axes]) -> Plot {
    let mut plot = Plot::blank([-0.12, 1.12], [-0.1, 0.97]).size(260.0, 230.0).title("Style of faulting");
    // Frohlich's limits: P or B steeper than 60 degrees, T steeper than 50.
    for (axis, plunge) in [60f64, 60.0, 50.0].into_iter().enumerate() {
        let (steep, rest) = plunge.to_radians().sin_cos();
        let point = |step: i32| {
            let (sin, cos) = (TAU * f64::from(step) / 80.0).sin_cos();
            let mut sines = [steep, rest * sin, rest * cos];
            sines.rotate_right(axis);
            ternary_point(sines)
        };
        plot.line((0..=20).map(point), Style::line(Color::GREY, 0.7));
    }
    plot.polygon([[0.0, 0.0], [1.0, 0.0], ternary_point([0.0, 1.0, 0.0])], OUTLINE);
    for (at, name) in [([0.0, -0.06], "Normal"), ([1.0, -0.06], "Thrust"), ([0.5, 0.92], "Strike-slip")] {
        plot.text(at, name, LABEL);
    }
    plot.symbols(all_axes.iter().map(|axes| {
        let style = Style::fill(regime_color(Regime::of(axes))).outlined(Color::WHITE, 0.4);
        (ternary_point([axes.p, axes.b, axes.t].map(|axis| axis.z.abs())), Marker::new(Shape::Circle, 5.5, style))
    }));
    plot
}
