//! Whole figures of a model: slices, sections and the depth of a velocity.

use super::cut::{Cut, Samples, UNKNOWN, even, plain};
use super::scales::rounded;
use super::{ModelView, Panel};
use crate::catalog::Wave;
use crate::error::{Result, ensure};
use crate::geo::Position;
use crate::model::{Gridded, Quantity};
use crate::report::figure::{Color, ColorScale, Figure, Palette, Plot, Raster, Style, round_step};
use crate::stats::quantile;

/// The usual velocities of the Moho, for P and for S, in km/s.
const MOHO_KM_S: [f64; 2] = [6.8, 4.0];

impl Panel {
    fn title(self) -> &'static str {
        match self {
            Panel::Quantity(quantity) => quantity.title(),
            Panel::Classes => "Classes of Vp and Vp/Vs",
        }
    }

    /// The quantity whose mask it takes.
    fn quantity(self) -> Quantity {
        if let Panel::Quantity(quantity) = self { quantity } else { Quantity::Ratio }
    }
}

/// Counts of rays are what the fading stands for, so they are not faded themselves.
pub(super) fn fades(quantity: Quantity) -> bool {
    !matches!(quantity, Quantity::Rays(_) | Quantity::WeightSum(_) | Quantity::Resolved(_))
}

impl ModelView {
    /// Maps at the chosen depths: a row for each depth if there are several layers.
    pub fn slices(&self, layers: &[Panel]) -> Result<Figure> {
        let cuts: Vec<Cut> = self.depths_km().into_iter().map(Cut::Slice).collect();
        let columns =
            if layers.len() > 1 { layers.len() } else { [1, 1, 2, 3, 2].get(cuts.len()).copied().unwrap_or(3) };
        let panels = self.panels(layers, &cuts, [460.0, 330.0].get(columns - 1).copied().unwrap_or(250.0))?;
        Ok(self.figure(&title(layers), &self.notes(layers, &cuts)).columns(columns).panels(panels).shared_keys())
    }

    /// A map of the chosen profiles, and a section of each layer along each: one under another if they are flat.
    pub fn sections(&self, layers: &[Panel]) -> Result<Figure> {
        let cuts = self.profiles();
        let side_by_side = if layers.len() > 1 { layers.len() } else { cuts.len() }.min(3);
        let is_flat =
            self.settings.exaggeration * (self.depth_range[1] - self.depth_range[0]) < 0.4 * Cut::longest_km(&cuts);
        let columns = if is_flat { 1 } else { side_by_side };
        let panels = self.panels(layers, &cuts, [640.0, 380.0, 270.0][columns - 1])?;
        let figure = self.figure(&title(layers), &self.notes(layers, &cuts));
        let map = self.location_map(&cuts);
        let figure = if columns == 1 { figure.panel(map).panels(panels) } else { figure.panels(panels).panel(map) };
        Ok(figure.columns(columns).shared_keys())
    }

    fn panels(&self, layers: &[Panel], cuts: &[Cut], width: f64) -> Result<Vec<Plot>> {
        layers.iter().try_for_each(|layer| self.require(layer.quantity()))?;
        let scales: Vec<ColorScale> = layers.iter().map(|layer| self.scale(&self.model, layer.quantity())).collect();
        let mut panels = Vec::new();
        for cut in cuts {
            let samples = self.samples(
                &self.model,
                cut,
                if layers.contains(&Panel::Classes) { 420 } else { (width as usize * 2 / 3).min(240) },
            );
            for (&layer, scale) in layers.iter().zip(&scales) {
                let name = if layers.len() > 1 { format!("{}, {}", layer.title(), cut.name()) } else { cut.name() };
                let mut plot = self.frame(cut, cuts, width).title(name);
                match (layer, cut) {
                    (Panel::Classes, _) => self.paint_classes(&mut plot, &samples),
                    (Panel::Quantity(quantity @ Quantity::Velocity(_)), Cut::Slice(_)) => {
                        // Velocity changes far more with depth than across, so each depth has a scale of its own.
                        let values = samples.values(|cell| self.model.at(quantity, cell));
                        let resolved = samples.values(|cell| self.model.resolved_at(quantity, cell));
                        let scale = self.scale_of(quantity, values.into_iter().zip(resolved).collect());
                        self.paint(&mut plot, &self.model, quantity, &samples, &scale);
                    }
                    (Panel::Quantity(quantity), _) => self.paint(&mut plot, &self.model, quantity, &samples, scale),
                }
                if let (Panel::Quantity(quantity @ Quantity::Velocity(_)), Cut::Section { .. }) = (layer, cut) {
                    self.contour_velocity(&mut plot, quantity, &samples, scale);
                }
                self.overlay(&mut plot, cut, cuts, layer.quantity().is_of_the_earth());
                panels.push(plot);
            }
        }
        Ok(panels)
    }

    fn require(&self, quantity: Quantity) -> Result<()> {
        let hint = match quantity {
            _ if self.model.has(quantity) => "no pick of its wave was used".to_owned(),
            Quantity::Sigma(_) | Quantity::Resolution(_) if self.model.reference.is_some() => {
                "run `anatomo resolution uncertainty` on it first".to_owned()
            }
            _ => format!("it has {}", self.model.quantities().map(Quantity::name).collect::<Vec<_>>().join(", ")),
        };
        ensure!(self.shows(quantity), "the run has no {} to show: {hint}", quantity.title());
        Ok(())
    }

    pub(super) fn opacity(&self, resolved: f64) -> f64 {
        self.settings.fade + (1.0 - self.settings.fade) * (2.0 * resolved - 0.5).clamp(0.0, 1.0)
    }

    pub(super) fn paint(
        &self,
        plot: &mut Plot,
        model: &Gridded,
        quantity: Quantity,
        samples: &Samples,
        scale: &ColorScale,
    ) {
        let values = samples.values(|cell| model.at(quantity, cell));
        let opacity = match quantity {
            Quantity::Rays(_) | Quantity::WeightSum(_) => values.mapv(|count| count.min(1.0)),
            _ => samples
                .values(|cell| if fades(quantity) { self.opacity(model.resolved_at(quantity, cell)) } else { 1.0 }),
        };
        plot.raster(samples.raster(values).faded(opacity), scale);
        if fades(quantity) && self.fading_note().is_some() {
            let resolved = samples.raster(samples.values(|cell| model.resolved_at(quantity, cell)));
            plot.contours(&resolved, &[0.5], Style::line(Color::BLACK, 0.7).opacity(0.8));
        }
    }

    /// Contours of the resolved velocities on a section, and a bold one at the velocity whose depth is mapped.
    fn contour_velocity(&self, plot: &mut Plot, quantity: Quantity, samples: &Samples, scale: &ColorScale) {
        let resolved = |cell: &_| self.model.resolved_at(quantity, cell) >= 0.5;
        let values = samples.values(|cell| if resolved(cell) { self.model.at(quantity, cell) } else { f64::NAN });
        let (levels, decimals) = levels(scale.range());
        let raster = samples.raster(values);
        plot.labelled_contours(&raster, &levels, decimals, Style::line(Color::BLACK, 0.4).opacity(0.7));
        let (mapped, km_s) = self.isovelocity();
        // The Moho's own line takes the place of the velocity that usually stands for it.
        let is_wanted = self.model.moho.is_none() || self.settings.isovelocity.velocity_km_s.is_some();
        if mapped == quantity && is_wanted && !raster.contour(km_s).is_empty() {
            let name = format!("{} = {km_s} km/s", quantity.title());
            plot.contours(&raster, &[km_s], Style::line(Color::BLACK, 1.3).dashed()).named(name);
        }
    }

    fn notes(&self, layers: &[Panel], cuts: &[Cut]) -> Vec<String> {
        let quantities = || layers.iter().map(|layer| layer.quantity());
        let mut notes = Vec::new();
        if quantities().any(|quantity| matches!(quantity, Quantity::Anomaly(_))) {
            let reference = match (&self.model.reference, &self.model.surfaces) {
                (Some(_), Some(_)) => "the 1-D model, made to follow the ground and any Moho",
                (Some(_), None) => "the 1-D model",
                (None, _) => "the mean at each depth",
            };
            notes.push(format!("Anomalies are relative to {reference}."));
        }
        notes.extend(self.fading_note().filter(|_| quantities().any(fades)));
        notes.extend(self.exaggeration_note(cuts));
        notes.extend(self.thinning_note(cuts).filter(|_| quantities().any(Quantity::is_of_the_earth)));
        notes
    }

    pub(super) fn fading_note(&self) -> Option<String> {
        let faded = self.settings.fade < 1.0 && !self.model.resolved_where.is_empty();
        faded.then(|| format!("Faded to grey except where {}: inside the thin outline.", self.model.resolved_where))
    }

    pub(super) fn exaggeration_note(&self, cuts: &[Cut]) -> Option<String> {
        let stretched = matches!(cuts.first(), Some(Cut::Section { .. })) && self.settings.exaggeration != 1.0;
        stretched.then(|| format!("Vertical exaggeration {}.", self.settings.exaggeration))
    }

    /// The velocity whose depth is mapped unless another is asked for: Vp if there is one.
    fn isovelocity(&self) -> (Quantity, f64) {
        let wave = if self.shows(Quantity::Velocity(Wave::P)) { Wave::P } else { Wave::S };
        (Quantity::Velocity(wave), self.settings.isovelocity.velocity_km_s.unwrap_or(MOHO_KM_S[wave]))
    }

    /// A map of the depth at which the model reaches a velocity of this wave.
    pub fn depth_map(&self, wave: Option<Wave>) -> Result<Figure> {
        let quantity = wave.map_or(self.isovelocity().0, Quantity::Velocity);
        self.require(quantity)?;
        let km_s = self.settings.isovelocity.velocity_km_s.unwrap_or(MOHO_KM_S[quantity.waves()[0]]);
        let x = even(self.bounds.longitude, 180);
        let y = even(self.bounds.latitude, 180);
        let find = |longitude: f64, latitude: f64| {
            let top = Position { longitude, latitude, depth_km: 0.0 };
            let depth_km = self.model.depth_of(quantity, km_s, top, self.settings.isovelocity.deepest)?;
            Some((depth_km, self.model.resolved_at(quantity, &self.model.cell(Position { depth_km, ..top })?)))
        };
        let found =
            ndarray::Array2::from_shape_fn([y.len(), x.len()], |(j, i)| find(x[i], y[j]).unwrap_or((f64::NAN, 0.0)));
        let name = format!("{} = {km_s} km/s", quantity.title());
        ensure!(
            found.iter().any(|place| place.0.is_finite()),
            "the model does not rise through {name} above its foot at {} km: choose another velocity",
            self.model.extent()[2][1]
        );
        let depths = |least: f64| found.mapv(|(depth, resolved)| if resolved >= least { depth } else { f64::NAN });
        let middle = |least: f64| {
            let [low, high] =
                [0.02, 0.98].map(|share| quantile(depths(least).into_iter().filter(|z| z.is_finite()), share));
            Some([low?, high?])
        };
        let span = self.settings.isovelocity.range_km.or(middle(0.5)).or(middle(0.0)).unwrap_or_default();
        let scale = ColorScale::new(
            Palette::Batlow,
            self.settings.isovelocity.range_km.unwrap_or(rounded(span, 0.5)),
            "Depth (km)",
        )
        .reversed();
        let mut plot = Plot::map(self.bounds).size(460.0, 520.0);
        let opacity = found.mapv(|(_, resolved)| self.opacity(resolved));
        plot.backdrop(UNKNOWN).raster(Raster::new(x.clone(), y.clone(), depths(0.0)).faded(opacity), &scale);
        let (levels, decimals) = levels(span);
        plot.labelled_contours(&Raster::new(x, y, depths(0.5)), &levels, decimals, Style::line(Color::BLACK, 0.4));
        self.overlay(&mut plot, &Cut::Slice(0.0), &[], false);
        let which = if self.settings.isovelocity.deepest { "greatest" } else { "least" };
        let mut notes =
            vec![format!("The {which} depth at which {} rises through {} km/s.", quantity.title(), plain(km_s))];
        notes.extend(self.notes(&[Panel::Quantity(quantity)], &[]));
        Ok(self.figure(&format!("Depth of {name}"), &notes).panel(plot))
    }
}

fn title(layers: &[Panel]) -> String {
    layers.iter().map(|layer| layer.title()).collect::<Vec<_>>().join(", ")
}

/// Round levels of contours within a range, and the decimals that they need.
pub(super) fn levels([low, high]: [f64; 2]) -> (Vec<f64>, usize) {
    if high - low < 0.01 {
        return (Vec::new(), 0);
    }
    let step = round_step((high - low) / 9.0);
    let levels = ((low / step).floor() as i64 + 1..(high / step).ceil() as i64).map(|i| i as f64 * step);
    (levels.collect(), (-step.log10().floor()).max(0.0) as usize)
}
