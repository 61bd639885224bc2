//! The Moho: its map, its line on sections, and the figure of its resolution test.

use ndarray::Array2;

use super::cut::Cut;
use super::figures::levels;
use super::scales::rounded;
use super::{ModelView, Trial};
use crate::error::{Error, Result};
use crate::geo::Track;
use crate::model::MohoMap;
use crate::report::figure::{Color, ColorScale, Figure, Palette, Plot, Style, Xy};
use crate::stats::range;
use crate::tomography::resolution::RESOLVED_RAYS;

const SAMPLES: usize = 180;

impl ModelView {
    /// A map of the Moho's depth, and one of its uncertainty if that is known.
    pub fn moho_map(&self) -> Result<Figure> {
        let missing = || Error::new("the run has no Moho as a surface: no ray crosses one, or the model has none");
        let moho = self.model.moho.as_ref().ok_or_else(missing)?;
        let width = if moho.sigma_km.is_some() { 380.0 } else { 460.0 };
        let span = self.settings.isovelocity.range_km.unwrap_or_else(|| rounded(self.span(&moho.depth_km), 0.5));
        let scale = ColorScale::new(Palette::Batlow, span, "Depth (km)").reversed();
        let mut panels = vec![self.moho_panel(&moho.depth_km, &scale, width, true).title("Depth")];
        if let Some(sigma_km) = &moho.sigma_km {
            let most = rounded(range(sigma_km.iter().map(|&km| km.into())), 0.5)[1];
            let scale = ColorScale::new(Palette::Heat, [0.0, most], "One standard deviation (km)");
            panels.push(self.moho_panel(sigma_km, &scale, width, false).title("Uncertainty"));
        }
        Ok(self.figure("Moho", &self.moho_notes()).columns(panels.len()).panels(panels))
    }

    /// The true and the recovered change of the Moho, side by side.
    pub(super) fn moho_trial(&self, trial: &Trial) -> Figure {
        let most = trial.summary["amplitude_km"].as_f64().unwrap_or(1.0);
        let scale = ColorScale::new(Palette::RedBlue, [-most, most], "Change of the Moho's depth (km)");
        let panel = |(label, map): &(String, Array2<f32>)| {
            self.moho_panel(map, &scale, 380.0, true).title(format!("Moho {label}"))
        };
        let correlation = trial.summary["moho_correlation"].as_f64().map(|value| format!("Correlation {value:.2}."));
        let notes: Vec<String> = correlation.into_iter().chain(self.moho_notes()).collect();
        self.figure(&format!("Resolution test {}", trial.name), &notes)
            .columns(2)
            .panels(trial.maps.iter().map(panel))
            .shared_keys()
    }

    /// Draws the Moho on a section: bold where rays reach it, and dashed elsewhere.
    pub(super) fn moho_line(&self, plot: &mut Plot, track: &Track) {
        let Some(moho) = &self.model.moho else { return };
        let points = track.places(2 * SAMPLES).into_iter().map(|(km, place)| {
            let cell = self.model.nearest(place);
            ([km, cell.on_map(&moho.depth_km)], moho.reached.as_ref().is_none_or(|map| cell.on_map(map) >= 0.5))
        });
        let points: Vec<(Xy, bool)> = points.filter(|([_, depth], _)| *depth <= self.depth_range[1]).collect();
        let stretches = points.chunk_by(|a, b| a.1 == b.1 && b.0[0] - a.0[0] < track.length_km() / SAMPLES as f64);
        for (is_reached, style, name) in [
            (false, Style::line(Color::BLACK, 0.8).dashed(), "Moho, with few rays"),
            (true, Style::line(Color::BLACK, 1.6), "Moho"),
        ] {
            let own = stretches.clone().filter(|stretch| stretch[0].1 == is_reached);
            let lines: Vec<Vec<Xy>> = own.map(|stretch| stretch.iter().map(|point| point.0).collect()).collect();
            if !lines.is_empty() {
                plot.lines(lines, style).named(name);
            }
        }
    }

    fn reached(&self) -> Option<&Array2<f32>> {
        self.model.moho.as_ref().and_then(|MohoMap { reached, .. }| reached.as_ref())
    }

    /// The range of a map where rays reach the Moho, or of all of it if they do nowhere.
    fn span(&self, map: &Array2<f32>) -> [f64; 2] {
        let reached = self.reached().filter(|reached| reached.iter().any(|&value| value > 0.0));
        range(
            map.indexed_iter()
                .filter(|(at, _)| reached.is_none_or(|reached| reached[*at] > 0.0))
                .map(|(_, &km)| km.into()),
        )
    }

    fn moho_panel(&self, map: &Array2<f32>, scale: &ColorScale, width: f64, fades: bool) -> Plot {
        let cut = Cut::Slice(self.model.extent()[2][0]);
        let samples = self.samples(&self.model, &cut, SAMPLES);
        let reached =
            samples.values(|cell| self.reached().filter(|_| fades).map_or(1.0, |reached| cell.on_map(reached)));
        let values = samples.values(|cell| cell.on_map(map));
        let mut plot = self.frame(&cut, &[], width);
        plot.raster(samples.raster(values.clone()).faded(reached.mapv(|share| self.opacity(share))), scale);
        let shown = ndarray::Zip::from(&values)
            .and(&reached)
            .map_collect(|&km, &share| if share >= 0.5 { km } else { f64::NAN });
        let (levels, decimals) = levels(scale.range());
        plot.labelled_contours(&samples.raster(shown), &levels, decimals, Style::line(Color::BLACK, 0.4));
        self.overlay(&mut plot, &cut, &[], false);
        plot
    }

    fn moho_notes(&self) -> Vec<String> {
        let note = match self.reached() {
            Some(_) => format!(
                "Faded to grey except where at least {} rays pass the Moho.",
                self.settings.min_rays.unwrap_or(RESOLVED_RAYS.into())
            ),
            None => "The Moho was given, and not solved for.".to_owned(),
        };
        vec![note]
    }
}
