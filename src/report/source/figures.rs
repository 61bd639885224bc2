//! Beachballs with stations, waveform fits, and the correlation against depth and time.

use crate::geo::Position;
use crate::report::figure::{
    Anchor, Axis, Bounds, Color, ColorScale, Figure, Marker, Palette, Plot, Raster, Shape, Style, Text, Xy, number,
};
use crate::report::seismicity::beachball::{equal_area, plane_trace};
use crate::source::{ACCEPTABLE, Measure, Record, Solution, Summary};
use crate::stats::range;

const BALL: Color = Color::SKY;
const UNUSED: Marker = Marker::new(Shape::Triangle, 9.0, Style::fill(Color::LIGHT_GREY).outlined(Color::GREY, 0.8));

fn place(position: Position) -> Xy {
    [position.longitude, position.latitude]
}

/// The focal sphere with the jackknife's nodal planes, and the map.
pub fn mechanism(solution: &Solution) -> Figure {
    let tensor = solution.centroid.tensor;
    let sites = &solution.data.sites;
    let used = solution.data.used_sites();
    let title = format!("Mw {:.2} at {} km", tensor.mw(), solution.centroid.position.depth_km);
    let mut sphere = Plot::blank([-1.5, 1.5], [-1.5, 1.5]).size(380.0, 380.0).title(title);
    sphere.focal_sphere(tensor, BALL);
    if !solution.jackknife.is_empty() {
        let planes = solution.jackknife.iter().flat_map(|turn| turn.centroid.tensor.planes());
        sphere
            .lines(planes.map(|plane| plane_trace(&plane)), Style::line(Color::RED, 0.7).opacity(0.6))
            .named("Jackknife");
    }
    sphere.lines(tensor.planes().iter().map(plane_trace), Style::line(Color::BLACK, 1.4)).named("Nodal planes");
    for (axis, name) in [(tensor.axes().p, "P"), (tensor.axes().t, "T")] {
        sphere.text(equal_area(axis), name, Text { bold: true, halo: true, ..Text::new(14.0, Anchor::Middle) });
    }

    let extent = sites.iter().map(|site| site.position).chain([solution.centroid.position]).map(place);
    let mut map = Plot::map(Bounds::around(extent).padded(0.2)).size(380.0, 380.0).title("Stations");
    for (index, site) in sites.iter().enumerate() {
        let (east, north) = site.path.azimuth.to_radians().sin_cos();
        let marker = if used.contains(&index) { Marker::station() } else { UNUSED };
        for (plot, at) in [(&mut sphere, [1.1 * east, 1.1 * north]), (&mut map, place(site.position))] {
            plot.points([at], marker).labels([(at, site.codes.station.clone())]);
        }
    }
    map.beachballs(solution.subevents.iter().map(|one| (place(one.position), one.tensor, 26.0, BALL)));
    Figure::new("Mechanism").columns(2).panel(sphere).panel(map)
}

/// A row for each station, the nearest on top, and a panel for each component.
pub fn waveforms(solution: &Solution) -> Figure {
    let data = &solution.data;
    let rows = solution.data.sites.len() as f64;
    let pairs = || data.records.iter().zip(&solution.synthetics);
    // A disturbed component would flatten the others, so only its synthetic counts.
    let peaks = (0..data.sites.len()).map(|site| {
        let own = pairs().filter(|(record, _)| record.site == site);
        let shown = own
            .flat_map(|(record, synthetic)| synthetic.iter().chain(record.samples.iter().filter(|_| record.is_used())));
        range(shown.map(|value| value.abs()))[1]
    });
    let peaks: Vec<f64> = peaks.collect();
    let times = range(
        data.records.iter().flat_map(|record| [record.first, record.end()]).map(|step| step as f64 * solution.step_s),
    );
    let unit = if solution.settings.data.motion == Measure::Velocity { "m/s" } else { "m" };

    let mut labels = Plot::blank([0.0, 130.0], [-56.0 * (rows - 0.4), 56.0 * 0.6]).size(130.0, 56.0 * (rows + 0.2));
    for (row, site) in data.sites.iter().enumerate() {
        let lines = [
            site.codes.station_name(),
            format!("{:.0} km, {:.0}°", site.path.distance_km, site.path.azimuth),
            format!("{:.1e} {unit}, {:+} s", peaks[row], solution.shifts_s[row]),
        ];
        for (line, text) in lines.into_iter().enumerate() {
            let how = Text { bold: line == 0, ..Text::new(10.5, Anchor::End) };
            labels.text([129.0, 13.0 * (1.0 - line as f64) - 56.0 * row as f64], text, how);
        }
    }
    let panels = (0..3).map(|column| {
        let x = Axis::linear("Time after the origin (s)").range(times);
        let y = Axis::linear("").range([0.4 - rows, 0.6]).ticks([]);
        let mut plot = Plot::new(x, y).size(250.0, 56.0 * (rows + 0.2));
        let own: Vec<_> = pairs().filter(|(record, _)| column_of(record) == column).collect();
        let curve = |record: &Record, series: &[f64]| -> Vec<Xy> {
            let height = |value: &f64| (0.45 * value / peaks[record.site]).clamp(-0.55, 0.55) - record.site as f64;
            (record.first..).zip(series).map(|(step, value)| [step as f64 * solution.step_s, height(value)]).collect()
        };
        for (used, color, name) in
            [(false, Color::GREY.mix(Color::WHITE, 0.3), "Left out"), (true, Color::BLACK, "Observed")]
        {
            let observed = own.iter().filter(|(record, _)| record.is_used() == used);
            plot.lines(observed.map(|(record, _)| curve(record, &record.samples)), Style::line(color, 1.2)).named(name);
        }
        plot.lines(own.iter().map(|(record, synthetic)| curve(record, synthetic)), Style::line(Color::RED, 1.0))
            .named("Synthetic");
        for (record, synthetic) in own {
            let note = format!("{} {}", record.component, number(record.variance_reduction(synthetic), 0));
            let how = Text {
                halo: true,
                color: if record.is_used() { Color::BLACK } else { Color::GREY },
                ..Text::new(10.0, Anchor::End)
            };
            plot.text([times[1] - 0.02 * (times[1] - times[0]), 0.33 - record.site as f64], note, how);
        }
        plot
    });
    let [low, high] = solution.settings.band_hz.unwrap_or_default();
    Figure::new(format!("Waveform fits, {low} to {high} Hz")).columns(4).panel(labels).panels(panels).shared_keys()
}

fn column_of(record: &Record) -> usize {
    ["Z3W", "RN1U"].iter().position(|letters| letters.contains(record.component)).unwrap_or(2)
}

/// The correlation against time and depth, and its best value and mechanism at each depth.
pub fn correlation(solution: &Solution) -> Figure {
    let levels = &solution.levels;
    let depths: Vec<f64> = levels.iter().map(|level| level.centroid.position.depth_km).collect();
    let shape = [levels.len(), solution.times_s.len()];
    let values = ndarray::Array2::from_shape_fn(shape, |(level, time)| levels[level].correlations[time]);
    let [least, best] = range(values.iter().copied());
    let first = solution.subevents[0];
    let raster = || Raster::new(solution.times_s.clone(), depths.clone(), values.clone());
    let [top, bottom] = range(depths.iter().copied());
    let margin = (0.5 * (bottom - top) / (depths.len().max(2) - 1) as f64).max(0.05 * (bottom - top)).max(0.1);
    let depth_axis = || Axis::linear("Depth (km)").range([top - margin, bottom + margin]).reversed();

    let mut grid = Plot::new(Axis::linear("Centroid time after the origin (s)"), depth_axis()).size(340.0, 340.0);
    grid.raster(raster().blocks(), &ColorScale::new(Palette::Batlow, [least, best], "Correlation"));
    grid.contours(&raster(), &[ACCEPTABLE * best], Style::line(Color::BLACK, 1.0).dashed());
    grid.points(
        [[first.time_s, first.position.depth_km]],
        Marker::new(Shape::Star, 15.0, Style::fill(Color::WHITE).outlined(Color::BLACK, 1.0)),
    );

    let points: Vec<Xy> = levels
        .iter()
        .zip(&depths)
        .map(|(level, &depth)| [range(level.correlations.iter().copied())[1], depth])
        .collect();
    let lowest = range(points.iter().map(|point| point[0]))[0];
    let room = (0.12 * (best - lowest)).max(0.002);
    let mut curve = Plot::new(Axis::linear("Best correlation").range([lowest - room, best + room]), depth_axis())
        .size(280.0, 340.0);
    let scale = ColorScale::new(Palette::Heat, [0.0, 100.0], "Double couple (%)");
    let size = (330.0 / depths.len() as f64).clamp(10.0, 26.0);
    let balls = levels
        .iter()
        .zip(&points)
        .map(|(level, &at)| (at, level.centroid.tensor, size, scale.color(level.centroid.tensor.shares().dc)));
    curve.line(points.iter().copied(), Style::line(Color::GREY, 1.0)).beachballs(balls).color_bar(&scale);
    Figure::new("Correlation against depth and time").columns(2).panel(grid).panel(curve)
}

/// A map of beachballs, sized by magnitude and coloured by fit.
pub fn catalogue(solved: &[Summary]) -> Figure {
    let mut map =
        Plot::map(Bounds::around(solved.iter().map(|one| place(one.centroid.position))).padded(0.2)).size(640.0, 520.0);
    let scale = ColorScale::new(Palette::Heat, [0.0, 100.0], "Variance reduction (%)");
    let balls = solved.iter().map(|Summary { centroid, variance_reduction, .. }| {
        (
            place(centroid.position),
            centroid.tensor,
            (6.0 * centroid.tensor.mw()).clamp(10.0, 50.0),
            scale.color(*variance_reduction),
        )
    });
    map.beachballs(balls).color_bar(&scale);
    Figure::new("Moment tensors").panel(map)
}
