//! The Wadati diagram, travel-time curves and the statistics of a catalogue.

use super::WAVE_COLORS;
use crate::catalog::{Network, Wave};
use crate::relocation::check::{Curve, Statistics, Wadati};
use crate::report::figure::{Axis, Color, Figure, Marker, Plot, Style};
use crate::stats::{quantile, range};

const FIT: Style = Style::line(Color::BLACK, 1.2);
/// The stations that the bar chart names.
const NAMED_STATIONS: usize = 40;

/// A range that a few wild values do not stretch.
fn bulk(values: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
    let [least, most] = range(values.clone());
    let [low, high] = [0.01, 0.99].map(|share| quantile(values.clone(), share).unwrap_or(0.0));
    let margin = 0.3 * (high - low);
    [least.max(low - margin), most.min(high + margin)]
}

pub fn wadati(fit: &Wadati) -> Figure {
    let longest = 1.03 * bulk(fit.points.iter().map(|point| point.0))[1];
    let across = || Axis::linear("P travel time (s)").range([0.0, longest]);
    let line = |time: f64| (fit.vp_vs - 1.0) * time;
    let mut plain = Plot::new(across(), Axis::linear("S − P (s)").range([0.0, 1.15 * line(longest)]));
    let mut rest =
        Plot::new(across(), Axis::linear("S − P less the line (s)").range([-8.0 * fit.scatter_s, 8.0 * fit.scatter_s]));
    for (counts, color, name) in [(true, Color::SKY, "Used"), (false, Color::RED, "Outlier")] {
        let points = fit.points.iter().filter(|point| point.2 == counts);
        plain.points(points.clone().map(|point| [point.0, point.1]), Marker::dot(color, 2.5)).named(name);
        rest.points(points.map(|point| [point.0, point.1 - line(point.0)]), Marker::dot(color, 2.5));
    }
    plain
        .line([[0.0, 0.0], [longest, line(longest)]], FIT)
        .named(format!("Vp/Vs = {:.3} ± {:.3}", fit.vp_vs, fit.error));
    rest.horizontal(0.0, FIT);
    Figure::new("Wadati diagram").columns(2).panel(plain).panel(rest).shared_keys()
}

/// From the P and the S curve.
pub fn travel_times(curves: &[Option<Curve>; 2]) -> Figure {
    let mut plain =
        Plot::new(Axis::linear("Epicentral distance (km)"), Axis::linear("Travel time (s)")).title("P and S");
    let mut reduced = Vec::new();
    for (wave, curve) in Wave::BOTH.into_iter().filter_map(|wave| Some((wave, curves[wave].as_ref()?))) {
        let velocity = curve.direct.velocity_km_s;
        let farthest = curve.readings[curve.readings.len() - 1].distance_km;
        let reduce = |[km, time]: [f64; 2]| [km, time - km / velocity];
        let points = curve.readings.iter().map(|reading| [reading.distance_km, reading.time_s]);
        let up = Axis::linear(format!("Time − distance / {velocity:.2} km/s (s)"))
            .range(bulk(points.clone().map(|point| reduce(point)[1])));
        let mut panel =
            Plot::new(Axis::linear("Epicentral distance (km)"), up).title(format!("{}, reduced", wave.name()));
        let dot = Marker::dot(WAVE_COLORS[wave].mix(Color::WHITE, 0.3), 2.0);
        plain.points(points.clone(), dot).named(wave.name());
        panel.points(points.map(reduce), dot);
        let end = curve.crossover_km.unwrap_or(farthest);
        let direct = (0..=60)
            .map(|k| end * f64::from(k) / 60.0)
            .map(|km| [km, curve.direct.time_s(km.hypot(curve.source_depth_km))]);
        plain.line(direct.clone(), FIT);
        panel.line(direct.map(reduce), FIT).named(format!("Direct, {velocity:.2} km/s"));
        if let Some(line) = curve.refracted {
            let ends = [end, farthest].map(|km| [km, line.time_s(km)]);
            plain.line(ends, FIT.dashed());
            panel.line(ends.map(reduce), FIT.dashed()).named(format!("Refracted, {:.2} km/s", line.velocity_km_s));
            let moho = curve.moho_km.map(|km| format!(", Moho at {km:.0} km")).unwrap_or_default();
            panel.vertical(end, Style::line(Color::GREY, 1.0)).named(format!("Crossover at {end:.0} km{moho}"));
        }
        reduced.push(panel);
    }
    Figure::new("Travel times").columns(3).panel(plain).panels(reduced)
}

pub fn statistics(statistics: &Statistics, network: &Network) -> Figure {
    let histograms = statistics.distributions.iter().map(|distribution| {
        let [low, high] = bulk(distribution.values.iter().copied());
        let whole = distribution.name.ends_with("picks");
        let mut bins = 24;
        let mut ends = [low.min(0.0), high];
        if whole {
            let width = ((high - low + 1.0) / 30.0).ceil();
            bins = ((high - low + 1.0) / width).ceil() as usize;
            ends = [low.floor() - 0.5, low.floor() - 0.5 + width * bins as f64];
        }
        let mut plot = Plot::new(Axis::linear(distribution.label), Axis::whole("Events")).size(200.0, 130.0);
        plot.histogram(distribution.values.iter().copied(), ends, bins, Style::fill(Color::BLUE));
        plot
    });
    let mut stations: Vec<_> =
        statistics.station_picks.iter().zip(&network.stations).filter(|(picks, _)| **picks != [0, 0]).collect();
    stations.sort_by_key(|([p, s], _)| std::cmp::Reverse(p + s));
    let named = stations.len() <= NAMED_STATIONS;
    let names = stations.iter().enumerate().map(|(place, (_, station))| (place as f64 + 1.0, station.name.clone()));
    let down = if named { Axis::linear("").ticks(names) } else { Axis::whole("Station, by rank") };
    let height = if named { (12.0 * stations.len() as f64).max(130.0) } else { 130.0 };
    let mut plot = Plot::new(Axis::whole("Picks at each station"), down.reversed()).size(200.0, height);
    plot.include([[0.0, 0.5], [0.0, stations.len() as f64 + 0.5]]);
    for wave in Wave::BOTH {
        let points = stations.iter().enumerate().map(|(place, (picks, _))| [picks[wave] as f64, place as f64 + 1.0]);
        plot.points(points, Marker::dot(WAVE_COLORS[wave], if named { 6.0 } else { 3.0 })).named(wave.name());
    }
    Figure::new("The catalogue").columns(3).panels(histograms).panel(plot)
}
