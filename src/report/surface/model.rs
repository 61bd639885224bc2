//! The page of a 3-D shear-velocity model.

use super::{FigurePage, MOST_PANELS, map_panel, range_about, range_from_zero, spread, where_known};
use crate::report::figure::{Axis, Color, ColorScale, Figure, Marker, Palette, Plot, Raster, Style};
use crate::stats::{median, range};
use crate::surface::depth::ShearModel;

/// The depths of the slices, in km, if the model covers them.
const DEPTHS_KM: [f64; 6] = [80.0, 120.0, 160.0, 200.0, 250.0, 300.0];

pub const MODEL_TITLE: &str = "Shear velocity from Rayleigh waves";

fn inverted(model: &ShearModel) -> Vec<bool> {
    model.misfit.iter().map(|misfit| misfit.is_finite()).collect()
}

pub fn model_facts(model: &ShearModel) -> Vec<(&'static str, String)> {
    let misfits: Vec<f64> = where_known(&model.misfit, &inverted(model)).collect();
    vec![
        ("Nodes inverted", format!("{} of {}", misfits.len(), model.grid.nodes())),
        ("Periods", model.average.observed.len().to_string()),
        ("Median misfit", format!("{:.4} km/s", median(misfits).unwrap_or(f64::NAN))),
    ]
}

pub fn model(model: &ShearModel, warnings: &[String], config: &str) -> FigurePage {
    let grid = &model.grid;
    let nodes = model.grid.nodes();
    let inverted = inverted(model);
    let mut sheet = FigurePage::new(MODEL_TITLE, model_facts(model), warnings);
    sheet.page.section("Average");
    sheet.add(
        "average",
        average(model),
        "The region's mean dispersion curve, and the profile that fits it with its posterior error.",
    );

    let covered: Vec<bool> = model.coverage.iter().map(|&rays| rays > 0.0).collect();
    let levels = slice_levels(model, &covered);
    let part = |level: usize| level * nodes..(level + 1) * nodes;
    let slice = |level: usize, values: &[f32], scale: &ColorScale| {
        map_panel(format!("{} km", model.depths_km[level]), grid, &values[part(level)], &covered[part(level)], scale)
    };
    let slices = levels.iter().map(|&level| {
        let range =
            range_about(model.average.vs[level].into(), where_known(&model.vs[part(level)], &covered[part(level)]));
        slice(level, &model.vs, &ColorScale::new(Palette::RedBlue, range, "Vs (km/s)"))
    });
    sheet.page.section("Slices and sections");
    let caption = "White is the average profile's velocity. What the data do not resolve is blank.";
    sheet.add("slices", Figure::new("Shear velocity").columns(2).panels(slices), caption);
    sheet.add(
        "sections",
        sections(model, &covered),
        "Changes from the average profile. The line is the Moho, which was held fixed.",
    );

    sheet.page.section("Errors");
    let known = levels.iter().flat_map(|&level| where_known(&model.error[part(level)], &covered[part(level)]));
    let scale = ColorScale::new(Palette::Heat, range_from_zero(known), "Error (km/s)");
    let errors = levels.iter().map(|&level| slice(level, &model.error, &scale));
    let caption = "The posterior standard deviation of Vs. It holds no error of the Moho, of Vp or of density.";
    sheet.add("errors", Figure::new("Posterior error").columns(2).panels(errors).shared_keys(), caption);
    let moho = ColorScale::new(Palette::Batlow, range(where_known(&model.moho_km, &inverted)), "Depth (km)");
    let misfit = ColorScale::new(Palette::Heat, range_from_zero(where_known(&model.misfit, &inverted)), "RMS (km/s)");
    let figure = Figure::new("Moho and misfit")
        .columns(2)
        .panel(map_panel("Moho".into(), grid, &model.moho_km, &inverted, &moho))
        .panel(map_panel("Misfit".into(), grid, &model.misfit, &inverted, &misfit));
    sheet.add(
        "moho-misfit",
        figure,
        "The Moho that was given, and how closely each node's dispersion curve is fitted.",
    );
    sheet.with_settings(config)
}

/// The usual depths, or others if short periods leave those uncovered.
fn slice_levels(model: &ShearModel, covered: &[bool]) -> Vec<usize> {
    let known: Vec<usize> =
        covered.chunks(model.grid.nodes()).zip(0..).filter(|own| own.0.contains(&true)).map(|own| own.1).collect();
    let usual: Vec<usize> =
        known.iter().copied().filter(|&level| DEPTHS_KM.contains(&model.depths_km[level])).collect();
    if usual.len() >= 4 { usual } else { spread(&known, MOST_PANELS).copied().collect() }
}

fn average(ShearModel { average, depths_km, .. }: &ShearModel) -> Figure {
    let mut curve = Plot::new(Axis::linear("Period (s)"), Axis::linear("Phase velocity (km/s)"));
    let bars = average.observed.iter().map(|own| [-own.error, own.error].map(|by| [own.period_s, own.velocity + by]));
    curve.error_bars(bars, Style::line(Color::GREY, 1.0));
    curve
        .points(average.observed.iter().map(|own| [own.period_s, own.velocity]), Marker::dot(Color::BLACK, 4.0))
        .named("Maps");
    let predicted = average.observed.iter().zip(&average.predicted).map(|(own, &velocity)| [own.period_s, velocity]);
    curve.line(predicted, Style::line(Color::BLUE, 1.5)).named("Fitted");
    let mut profile = Plot::new(Axis::linear("Vs (km/s)"), Axis::linear("Depth (km)").reversed());
    let along = |values: &[f32]| -> Vec<[f64; 2]> {
        values.iter().zip(depths_km).map(|(&vs, &depth)| [vs.into(), depth]).collect()
    };
    let band = along(&average.vs)
        .into_iter()
        .zip(&average.error)
        .filter(|(_, error)| error.is_finite())
        .map(|([vs, depth], &by)| [-by, by].map(|by| [vs + f64::from(by), depth]));
    profile.band(band, Style::fill(Color::BLUE).opacity(0.2));
    profile.line(along(&average.start_vs), Style::line(Color::GREY, 1.2).dashed()).named("Start");
    profile.line(along(&average.vs), Style::line(Color::BLUE, 1.5)).named("Fitted");
    Figure::new("Average dispersion and profile").columns(2).panel(curve).panel(profile)
}

/// Two from west to east and two from south to north, each a third of the way in.
fn sections(model: &ShearModel, covered: &[bool]) -> Figure {
    let grid = &model.grid;
    let columns = model.grid.longitudes.len();
    let change = |index: usize| 100.0 * (model.vs[index] / model.average.vs[index / grid.nodes()] - 1.0);
    let changes: Vec<f32> = (0..model.vs.len()).map(change).collect();
    let moho_km = range(model.moho_km.iter().map(|&depth| f64::from(depth)))[1];
    // The colours suit the mantle, if the model covers any of it.
    let mantle = model.depths_km.partition_point(|&depth| depth <= moho_km) * grid.nodes();
    let mantle = if covered[mantle..].contains(&true) { mantle } else { 0 };
    let scale = ColorScale::new(
        Palette::RedBlue,
        range_about(0.0, where_known(&changes[mantle..], &covered[mantle..])),
        "dVs (%)",
    );
    let section = |title: String, label: &str, axis: &[f64], nodes: Vec<usize>| {
        let indices = ndarray::Array2::from_shape_fn([model.depths_km.len(), nodes.len()], |(level, i)| {
            level * grid.nodes() + nodes[i]
        });
        let raster = Raster::new(axis.to_vec(), model.depths_km.clone(), indices.mapv(|index| changes[index].into()));
        let mut plot =
            Plot::new(Axis::linear(label), Axis::linear("Depth (km)").reversed()).title(title).size(340.0, 150.0);
        plot.raster(raster.faded(indices.mapv(|index| f64::from(covered[index]))), &scale);
        if model.depths_km.last().is_some_and(|&bottom_km| bottom_km > moho_km) {
            let moho = axis.iter().zip(&nodes).map(|(&along, &node)| [along, model.moho_km[node].into()]);
            plot.line(moho, Style::line(Color::BLACK, 1.0));
        }
        plot
    };
    let eastward = [1, 2].map(|third| {
        let row = third * grid.latitudes.len() / 3;
        let nodes = (row * columns..(row + 1) * columns).collect();
        section(format!("Latitude {}°", grid.latitudes[row]), "Longitude (°)", &grid.longitudes, nodes)
    });
    let northward = [1, 2].map(|third| {
        let column = third * columns / 3;
        let nodes = (column..grid.nodes()).step_by(columns).collect();
        section(format!("Longitude {}°", grid.longitudes[column]), "Latitude (°)", &grid.latitudes, nodes)
    });
    Figure::new("Sections").columns(2).panels(eastward).panels(northward).shared_keys()
}
