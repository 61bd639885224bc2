//! Events, stations, faults and sites, on maps and on sections.

use super::ModelView;
use super::cut::{Cut, plain};
use crate::geo::{Position, Track};
use crate::report::figure::{Anchor, Color, Marker, Plot, Shape, Style, Text, Xy};
use crate::stats::{range, significant};

const FAULT: Style = Style::line(Color::hex(0x00663f), 1.1);
const SITE: Marker = Marker::new(Shape::Star, 9.0, Style::fill(Color::YELLOW).outlined(Color::BLACK, 0.6));
const EVENT: Marker = Marker::dot(Color::BLACK, 2.0);

#[derive(Default)]
pub struct Overlays {
    pub stations: Vec<(Position, String)>,
    pub events: Vec<Position>,
    pub faults: Vec<Vec<Xy>>,
    pub sites: Vec<(Xy, String)>,
}

/// Where a position is on a map.
pub fn place(position: Position) -> Xy {
    [position.longitude, position.latitude]
}

/// At most `most` of the items, evenly through them.
pub fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = items.len().min(most);
    (0..count).map(|i| items[i * items.len() / count]).collect()
}

impl Overlays {
    /// Draws the user's faults and sites on a map.
    pub fn landmarks(&self, plot: &mut Plot) {
        if !self.faults.is_empty() {
            plot.lines(self.faults.clone(), FAULT).named("Fault");
        }
        if !self.sites.is_empty() {
            plot.points(self.sites.iter().map(|site| site.0), SITE).named("Site").labels(self.sites.clone());
        }
    }

    /// Draws stations on a map, the smaller the more there are.
    pub fn stations(&self, plot: &mut Plot, names: bool) {
        if !self.stations.is_empty() {
            plot.points(self.stations.iter().map(|station| place(station.0)), self.station()).named("Station");
        }
        if names {
            plot.labels(self.stations.iter().map(|(position, name)| (place(*position), name.clone())));
        }
    }

    fn station(&self) -> Marker {
        let size = (42.0 / (self.stations.len() as f64).sqrt()).clamp(3.0, 7.0);
        Marker::new(Shape::Triangle, size, Style::fill(Color::WHITE).outlined(Color::BLACK, 0.6))
    }
}

impl ModelView {
    /// How near events must be to be drawn: to slices, half way to the next; to sections, a twentieth of the longest.
    fn reach_km(&self, cuts: &[Cut]) -> f64 {
        let apart = |a: &Cut, b: &Cut| match (a, b) {
            (Cut::Slice(a), Cut::Slice(b)) if a != b => (a - b).abs() / 2.0,
            _ => f64::INFINITY,
        };
        let closest = range(cuts.iter().flat_map(|a| cuts.iter().map(move |b| apart(a, b))))[0];
        let of = |cut: &Cut| match cut {
            Cut::Slice(_) => significant(closest.min((self.depth_range[1] - self.depth_range[0]) / 12.0), 2),
            Cut::Section { .. } => significant(Cut::longest_km(cuts) / 20.0, 1),
        };
        self.settings.event_distance_km.unwrap_or_else(|| cuts.iter().map(of).fold(0.0, f64::max))
    }

    /// Draws everything that lies on or near a cut. `events` says whether they are among it.
    pub(super) fn overlay(&self, plot: &mut Plot, cut: &Cut, among: &[Cut], events: bool) {
        let reach = self.reach_km(among);
        if events && !self.overlays.events.is_empty() && self.settings.max_events > 0 {
            let near: Vec<Xy> = self.overlays.events.iter().filter_map(|event| cut.near(*event, reach)).collect();
            plot.points(thinned(&near, self.settings.max_events), EVENT)
                .named(format!("Event within {} km", plain(reach)));
        }
        match cut {
            Cut::Slice(_) => {
                self.overlays.landmarks(plot);
                self.overlays.stations(plot, self.settings.station_names);
            }
            Cut::Section { letter, track } => self.overlay_section(plot, cut, track, reach, *letter),
        }
    }

    /// Says so if a panel leaves events out.
    pub(super) fn thinning_note(&self, cuts: &[Cut]) -> Option<String> {
        let reach = self.reach_km(cuts);
        let most = self.settings.max_events;
        let crowded =
            |cut: &Cut| self.overlays.events.iter().filter_map(|event| cut.near(*event, reach)).count() > most;
        (most > 0 && cuts.iter().any(crowded)).then(|| format!("A panel shows at most {most} of its events."))
    }

    fn overlay_section(&self, plot: &mut Plot, cut: &Cut, track: &Track, reach: f64, letter: char) {
        let Overlays { stations, faults, sites, .. } = &self.overlays;
        let top = self.depth_range[0];
        self.moho_line(plot, track);
        for bend in track.bends_km() {
            plot.vertical(bend, Style::line(Color::BLACK, 0.6).dashed());
        }
        let crossings: Vec<f64> = faults.iter().flat_map(|fault| track.crossings_km(fault)).collect();
        plot.draw(move |canvas, view| {
            let strokes = crossings.iter().map(|km| view.at([*km, top])).map(|[x, y]| [[x, y - 9.0], [x, y + 5.0]]);
            canvas.lines(&strokes.collect::<Vec<_>>(), FAULT);
            let [left, _] = view.corner;
            let [right, foot] = view.far_corner();
            let text = Text { bold: true, halo: true, ..Text::new(10.0, Anchor::Start) };
            canvas.text([left + 4.0, foot - 8.0], &letter.to_string(), text);
            canvas.text([right - 4.0, foot - 8.0], &format!("{letter}′"), Text { anchor: Anchor::End, ..text });
        });
        let near = |(position, name): (Position, &String)| Some((cut.near(position, reach)?, name.clone()));
        let stations: Vec<_> = stations.iter().map(|(position, name)| (*position, name)).filter_map(near).collect();
        let on_top = |[longitude, latitude]: Xy| Position { longitude, latitude, depth_km: top };
        let sites: Vec<_> = sites.iter().map(|(at, name)| (on_top(*at), name)).filter_map(near).collect();
        plot.points(stations.iter().map(|station| station.0), self.overlays.station());
        plot.points(sites.iter().map(|site| site.0), SITE).labels(sites);
        if self.settings.station_names {
            plot.labels(stations);
        }
    }

    /// A map of where sections lie.
    pub(super) fn location_map(&self, cuts: &[Cut]) -> Plot {
        let mut plot = Plot::map(self.bounds).size(300.0, 240.0).title("Profiles");
        let events = thinned(&self.overlays.events, 2 * self.settings.max_events);
        plot.points(events.into_iter().map(place), Marker::dot(Color::GREY, 1.6));
        self.overlays.landmarks(&mut plot);
        self.overlays.stations(&mut plot, false);
        for cut in cuts {
            let Cut::Section { letter, track } = cut else { continue };
            let line: Vec<Xy> = track.places(40).into_iter().map(|(_, position)| place(position)).collect();
            let ends = [(line[0], letter.to_string()), (line[line.len() - 1], format!("{letter}′"))];
            plot.line(line, Style::line(Color::RED, 1.6)).labels(ends);
        }
        plot
    }
}

impl Cut {
    /// Where a position falls in the cut's panel, if it is within reach of the cut.
    fn near(&self, position: Position, reach_km: f64) -> Option<Xy> {
        match self {
            Cut::Slice(depth) => ((position.depth_km - depth).abs() <= reach_km).then(|| place(position)),
            Cut::Section { track, .. } => {
                track.locate(position).filter(|[_, off]| off.abs() <= reach_km).map(|[km, _]| [km, position.depth_km])
            }
        }
    }
}
