//! The page of a set of focal mechanisms.

use super::beachball::{equal_area, plane_trace};
use super::diagrams::{regime_color, regime_keys, rose, stereonet, ternary};
use super::{Report, maps};
use crate::mechanism::{Axes, Mechanism, Regime, shmax};
use crate::report::figure::{Anchor, Bounds, Color, Figure, Marker, Plot, Shape, Style, Text};

/// A set of no more than this also gets a large beachball for each mechanism.
const MOST_PORTRAITS: usize = 12;

pub fn mechanism_report(source: &str, warnings: &[String], mechanisms: &[Mechanism]) -> Report {
    let mut report = Report::new("Focal mechanisms", source, warnings);
    report.mechanisms(mechanisms);
    report
}

impl Report {
    pub(super) fn mechanisms(&mut self, mechanisms: &[Mechanism]) {
        let axes: Vec<Axes> = mechanisms.iter().filter(|one| one.has_planes()).map(|one| one.plane.axes()).collect();
        let regimes: Vec<Regime> = axes.iter().map(Regime::of).collect();
        let count = |regime: Regime| (regime.code(), regimes.iter().filter(|&&own| own == regime).count().to_string());
        let total = [("Mechanisms", mechanisms.len().to_string())];
        self.page.section("Mechanisms").facts(total.into_iter().chain(Regime::ALL.map(count))).paragraph(
            "Zoback's regimes: NF normal, NS normal with strike-slip, SS strike-slip, TS thrust with strike-slip, \
             TF thrust, U none of these.",
        );
        if mechanisms.len() <= MOST_PORTRAITS {
            let figure = Figure::new("").columns(4).panels(mechanisms.iter().map(portrait));
            self.figure("beachballs", figure, "Lower hemisphere, equal area; compressions are filled.");
        }
        self.mechanism_maps(mechanisms);

        let mut net = stereonet("P and T axes");
        net.points(axes.iter().map(|axes| equal_area(axes.p)), Marker::dot(Color::BLACK, 4.5)).named("P");
        let open = Marker::new(Shape::Circle, 4.5, Style::fill(Color::WHITE).outlined(Color::BLACK, 0.7));
        net.points(axes.iter().map(|axes| equal_area(axes.t)), open).named("T");
        let mut triangle = ternary(&axes);
        regime_keys(&mut triangle, &regimes);
        let azimuths = axes.iter().filter_map(|axes| shmax(axes, 0.5));
        let panels = [net, triangle, rose("SHmax", azimuths, Color::BLUE)];
        self.figure(
            "axes",
            Figure::new("").columns(3).panels(panels).lettered(),
            "(a) Lower hemisphere, equal area. (b) Frohlich's triangle. (c) Classes of 10°, with areas proportional to counts.",
        );
    }

    fn mechanism_maps(&mut self, mechanisms: &[Mechanism]) {
        let located = maps::largest(mechanisms);
        if located.is_empty() {
            return;
        }
        let bounds = Bounds::around(located.iter().map(|one| one.0)).padded(0.08);
        let shown = format!("{} of {} mechanisms", located.len(), mechanisms.len());
        let which = if located.len() == maps::MOST_BEACHBALLS { format!("The largest {shown}") } else { shown };
        let figure = Figure::new("Focal mechanisms").panel(maps::beachball_map(bounds, &located));
        self.figure("mechanism_map", figure, &format!("{which}, coloured by regime."));
        let bars = located.iter().filter(|(_, one)| one.has_planes()).filter_map(|&(at, one)| {
            let axes = one.plane.axes();
            Some(maps::Bar { at, azimuth: shmax(&axes, 0.5)?, uncertainty_deg: None, regime: Regime::of(&axes) })
        });
        let mut map = maps::base(bounds);
        maps::shmax_bars(&mut map, bars.collect(), 20.0);
        let figure = Figure::new("SHmax of single mechanisms").panel(map);
        self.figure(
            "shmax_map",
            figure,
            "The greatest horizontal compression, with σ1 along P, σ3 along T and R = 0.5.",
        );
    }
}

fn portrait(mechanism: &Mechanism) -> Plot {
    let plane = mechanism.plane;
    let axes = mechanism.plane.axes();
    let mut plot = Plot::blank([-1.1, 1.1], [-1.35, 1.05]).size(150.0, 165.0).title(format!("{:.24}", mechanism.name));
    plot.focal_sphere(mechanism.moment_tensor(), regime_color(mechanism.regime()));
    if !mechanism.has_planes() {
        return plot;
    }
    plot.lines([plane, plane.auxiliary()].iter().map(plane_trace), Style::line(Color::BLACK, 0.8));
    let text = Text { halo: true, ..Text::new(10.0, Anchor::Middle) };
    plot.text(equal_area(axes.p), "P", text).text(equal_area(axes.t), "T", text);
    plot.text([0.0, -1.22], [plane.strike, plane.dip, plane.rake].map(|angle| super::cell(angle, 0)).join(" / "), text);
    plot
}
