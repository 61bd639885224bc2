//! Maps and sections of hypocentres, and maps of station corrections.

use crate::catalog::{LocalGrid, Wave};
use crate::geo::{Frame, Point, Position};
use crate::locate::Inputs;
use crate::relocation::minimum::ShiftTest;
use crate::report::figure::{Axis, Bounds, Color, ColorScale, Figure, Marker, Palette, Plot, Shape, Style, Xy};
use crate::stats::{quantile, range};

/// A figure draws no more events than this, taken evenly.
const MOST_EVENTS: usize = 20_000;

/// Longitude and latitude, or a local study's own x and y.
fn on_map(position: Position, local: Option<LocalGrid>) -> Xy {
    local.map(|grid| grid.coordinates(position)).map_or([position.longitude, position.latitude], |[x, y, _]| [x, y])
}

/// A map that holds these points, with a margin of `share` of its size.
fn map_around(points: impl Iterator<Item = Xy> + Clone, share: f64, local: Option<LocalGrid>) -> Plot {
    let Some(grid) = local else { return Plot::map(Bounds::around(points).padded(share)) };
    let ends = [0, 1].map(|k| range(points.clone().map(|point| point[k])));
    let margin = share * (ends[0][1] - ends[0][0]).max(ends[1][1] - ends[1][0]).max(1e-3);
    let axis = |name: &str, [low, high]: [f64; 2]| {
        Axis::linear(format!("{name} ({})", grid.unit.name())).range([low - margin, high + margin])
    };
    Plot::new(axis("x", ends[0]), axis("y", ends[1])).aspect(1.0)
}

fn evenly<T>(items: &[T]) -> impl Iterator<Item = &T> + Clone {
    items.iter().step_by(items.len().div_ceil(MOST_EVENTS).max(1))
}

fn dot_size(events: usize) -> f64 {
    (60.0 / (events as f64).sqrt()).clamp(1.2, 4.0)
}

/// Epicentres coloured by depth, with the stations near them.
pub fn locations(events: &[Position], Inputs { network, local, .. }: &Inputs) -> Figure {
    let on_map = |position| on_map(position, *local);
    let mut map = map_around(events.iter().copied().map(on_map), 0.25, *local).size(480.0, 420.0);
    let depths = [0.0, 0.99].map(|share| quantile(events.iter().map(|event| event.depth_km), share).unwrap_or(0.0));
    let scale = ColorScale::new(Palette::Batlow, depths, "Depth (km)").reversed();
    let dot = Marker::dot(Color::BLACK, 1.0 + dot_size(events.len()));
    map.colored_points(evenly(events).map(|event| (on_map(*event), event.depth_km)), dot, &scale);
    map.points(network.stations.iter().map(|station| on_map(station.position)), Marker::station()).named("Station");
    Figure::new(format!("{} located events", events.len())).panel(map)
}

/// `picks` are each station's used P and S picks; a station without any is left out.
pub fn corrections(
    Inputs { network, local, .. }: &Inputs,
    corrections: &[[f64; 2]],
    picks: &[[u64; 2]],
    reference: Option<&str>,
) -> Figure {
    let used = |wave: Wave| (0..picks.len()).filter(move |&station| picks[station][wave] > 0);
    let place = |station: usize| on_map(network.stations[station].position, *local);

    let largest =
        range(Wave::BOTH.into_iter().flat_map(|wave| used(wave).map(move |station| corrections[station][wave].abs())))
            [1];
    let scale = ColorScale::new(Palette::RedBlue, [-largest, largest], "Correction (s), late in red").reversed();
    let panels = Wave::BOTH.into_iter().filter(|&wave| used(wave).next().is_some()).map(|wave| {
        let mut map = map_around(Wave::BOTH.into_iter().flat_map(used).map(place), 0.12, *local)
            .title(wave.name())
            .size(300.0, 300.0);
        let size = if used(wave).count() > 80 { 7.0 } else { 11.0 };
        let held = used(wave).filter(|&station| Some(network.stations[station].name.as_str()) == reference);
        map.points(held.map(place), Marker::new(Shape::Square, size + 5.0, Style::line(Color::BLACK, 1.2)))
            .named("Reference");
        let marker = Marker::new(Shape::Circle, size, Style::fill(Color::WHITE).outlined(Color::BLACK, 0.7));
        map.colored_points(used(wave).map(|station| (place(station), corrections[station][wave])), marker, &scale);
        map.labels(used(wave).take(60).map(|station| (place(station), network.stations[station].name.clone())));
        map
    });
    Figure::new("Station corrections").columns(2).panels(panels).shared_keys()
}

/// A plan, and sections along and across the longest axis of the epicentres, for each event's two places.
pub fn before_and_after(events: &[[Position; 2]], local: Option<LocalGrid>) -> Figure {
    let frame = Frame::around(events.iter().map(|[_, after]| *after));
    let points: Vec<[Point; 2]> = evenly(events).map(|places| places.map(|place| frame.project(place))).collect();
    let [xx, xy, yy] =
        points.iter().fold([0.0; 3], |[xx, xy, yy], [_, p]| [xx + p.x * p.x, xy + p.x * p.y, yy + p.y * p.y]);
    let azimuth = (0.5 * (2.0 * xy).atan2(yy - xx)).rem_euclid(std::f64::consts::PI);
    let (sin, cos) = azimuth.sin_cos();
    let coordinates = |p: Point| [p.x, p.y, p.x * sin + p.y * cos, p.x * cos - p.y * sin, p.z];
    let ranges: [[f64; 2]; 5] = std::array::from_fn(|k| {
        let [low, high] = range(points.iter().flatten().map(|point| coordinates(*point)[k]));
        [low - 0.04 * (high - low) - 1e-3, high + 0.04 * (high - low) + 1e-3]
    });
    let names =
        ["East (km)", "North (km)", &format!("Along N{:.0}°E (km)", azimuth.to_degrees()), "Across (km)", "Depth (km)"];
    let axis = |k: usize| Axis::linear(names[k]).range(ranges[k]);
    let panels =
        [("Before", Color::GREY), ("After", Color::BLUE)].into_iter().enumerate().flat_map(|(when, (title, color))| {
            let plan = Plot::new(axis(0), axis(1)).title(title).size(240.0, 220.0).aspect(1.0);
            let [along, across] =
                [(2, 240.0), (3, 150.0)].map(|(k, width)| Plot::new(axis(k), axis(4).reversed()).size(width, 220.0));
            [(plan, [0, 1]), (along, [2, 4]), (across, [3, 4])].map(|(mut plot, axes)| {
                let places = points.iter().map(|places| axes.map(|k| coordinates(places[when])[k]));
                plot.points(places, Marker::dot(color, dot_size(points.len())));
                plot
            })
        });
    let [east, north] = on_map(frame.position(Point::default()), local);
    let [first, second] = if local.is_some() { ["x", "y"] } else { ["longitude", "latitude"] };
    let note = format!("Distances are from {first} {east:.4}, {second} {north:.4}. Sections are not to scale.");
    Figure::new(format!("{} hypocentres", events.len())).columns(3).panels(panels).note(note)
}

pub fn shift_test(tests: &[ShiftTest]) -> Figure {
    let panels = tests.iter().map(|test| {
        let title = format!("Velocities {}: {} of {} return", test.velocities, test.returned, test.events);
        let mut plot =
            Plot::new(Axis::linear("Epicentre offset (km)"), Axis::linear("Depth offset (km)").reversed()).title(title);
        let offset = |[east, north, down]: [f64; 3]| [east.hypot(north), down];
        plot.points(evenly(&test.shifted).map(|event| offset(event.shift_km)), Marker::dot(Color::GREY, 3.0))
            .named("Shifted");
        plot.points(evenly(&test.shifted).map(|event| offset(event.left_km)), Marker::dot(Color::BLUE, 3.0))
            .named("Afterwards");
        plot
    });
    Figure::new("Shift test").columns(2).panels(panels).shared_keys()
}
