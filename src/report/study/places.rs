//! Maps of a study's events and stations.

use super::Study;
use crate::catalog::Wave;
use crate::geo::{Frame, Position};
use crate::report::figure::{Axis, Bounds, Color, ColorScale, Figure, Marker, Palette, Plot, Shape, Style};
use crate::report::model::{Overlays, Settings, place, thinned};
use crate::stats::{quantile, range, significant};

/// The map of events shows this many times as many as a panel of the model.
const MORE_EVENTS: usize = 6;

impl Study {
    /// Epicentres coloured by depth, and the hypocentres seen from the south and from the east.
    pub fn map(&self, overlays: &Overlays, settings: &Settings) -> Figure {
        let events = thinned(&overlays.events, MORE_EVENTS * settings.max_events);
        let places = overlays.stations.iter().map(|station| station.0).chain(events.iter().copied());
        let bounds = settings.bounds().unwrap_or_else(|| Bounds::around(places.map(place)).padded(0.06));
        let depths = [0.0, 0.99].map(|share| quantile(events.iter().map(|event| event.depth_km), share).unwrap_or(0.0));
        let scale = ColorScale::new(Palette::Batlow, depths, "Depth (km)").reversed();
        let dot = Marker::dot(Color::BLACK, (110.0 / (events.len() as f64).sqrt()).clamp(2.0, 5.0));
        let map = |bounds: Bounds| {
            let mut map = Plot::map(bounds).size(600.0, 520.0);
            map.colored_points(events.iter().map(|event| (place(*event), event.depth_km)), dot, &scale);
            overlays.landmarks(&mut map);
            overlays.stations(&mut map, settings.station_names || overlays.stations.len() <= 100);
            map
        };
        // A cluster within a wide network gets a closer map too.
        let close = Bounds::around(events.iter().copied().map(place)).padded(0.1);
        let height = |bounds: &Bounds| bounds.latitude[1] - bounds.latitude[0];
        let closer = (settings.region.is_none() && 3.0 * height(&close) < height(&bounds)).then(|| map(close));
        let frame = Frame::around(events.iter().copied());
        let side = |(axis, name): (usize, &str)| {
            let at = |event: &Position| [[frame.project(*event).x, frame.project(*event).y][axis], event.depth_km];
            let across = Axis::linear(format!("{name} of the mean epicentre (km)"));
            let mut plot = Plot::new(across, Axis::linear("Depth (km)").reversed());
            plot.points(events.iter().map(at), Marker::dot(Color::BLUE, 0.7 * dot.size));
            plot.size(600.0, 240.0).aspect(settings.exaggeration)
        };
        let mut note = format!("{} of {} located events.", events.len(), overlays.events.len());
        if settings.exaggeration != 1.0 {
            note += &format!(" Vertical exaggeration {}.", settings.exaggeration);
        }
        let sides = ["East", "North"].into_iter().enumerate().map(side);
        settings.figure("Events and stations", &note).panel(map(bounds)).panels(closer).panels(sides).shared_keys()
    }

    pub fn station_corrections(&self, overlays: &Overlays, settings: &Settings) -> Figure {
        let around = || Bounds::around(overlays.stations.iter().map(|station| place(station.0))).padded(0.1);
        let bounds = settings.bounds().unwrap_or_else(around);
        let counts = self.picks_by_station();
        let panel = |wave: Wave| {
            let used = || (0..self.stations.len()).filter(|i| counts[*i][wave] > 0);
            let largest = range(used().map(|i| self.corrections[i][wave].abs()))[1];
            let end = significant(largest.max(0.005), 2);
            let scale =
                ColorScale::new(Palette::RedBlue, [-end, end], format!("{} correction (s)", wave.name())).reversed();
            let size = (80.0 / (used().count() as f64).sqrt()).clamp(6.0, 10.0);
            let marker = Marker::new(Shape::Circle, size, Style::fill(Color::WHITE).outlined(Color::BLACK, 0.6));
            let mut plot = Plot::map(bounds).size(380.0, 440.0).title(wave.name());
            overlays.landmarks(&mut plot);
            let at = |i: usize| place(self.stations[i].position);
            plot.colored_points(used().map(|i| (at(i), self.corrections[i][wave])), marker, &scale);
            if settings.station_names || used().count() <= 60 {
                plot.labels(used().map(|i| (at(i), self.stations[i].name.clone())));
            }
            used().next().map(|_| plot)
        };
        let note = "Corrections are added to computed times: red stations record late, as on slow ground.";
        let panels = Wave::BOTH.into_iter().filter_map(panel);
        settings.figure("Station corrections", note).columns(2).panels(panels).shared_keys()
    }
}
