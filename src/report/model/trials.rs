//! Resolution tests: two models side by side, or a trade-off curve.

use ndarray::Array2;
use serde_json::Value;

use super::ModelView;
use super::choose::sums;
use super::cut::{Cut, plain};
use crate::catalog::Wave;
use crate::error::{Result, ensure};
use crate::model::{Gridded, Quantity};
use crate::report::figure::{Axis, Color, Figure, Marker, Plot, Shape, Style, Xy};
use crate::report::page::Page;
use crate::stats::range;

const SLICES: usize = 3;

/// A test that was run on the model.
pub struct Trial {
    pub name: String,
    /// Its numbers. A sweep has its table under `rows`.
    pub summary: Value,
    /// Anomalies and masks on the axes of the model, with their labels: true and recovered, or odd and even.
    pub models: Vec<(String, Gridded)>,
    /// In their place, a test of the Moho has changes of its depth in km, by latitude and longitude.
    pub maps: Vec<(String, Array2<f32>)>,
}

impl ModelView {
    /// A test's models on slices, a row for each; or the curves of a sweep.
    pub fn trial(&self, trial: &Trial) -> Result<Figure> {
        if let Some(rows) = trial.summary["rows"].as_array() {
            return Ok(self.trade_off(rows));
        }
        if !trial.maps.is_empty() {
            return Ok(self.moho_trial(trial));
        }
        let depths = if self.settings.depths_km.is_empty() { self.strongest_depths(trial) } else { self.depths_km() };
        let cuts: Vec<Cut> = depths.into_iter().map(Cut::Slice).collect();
        Ok(self.compared(trial, &cuts, 250.0, self.trial_figure(trial, &cuts))?.columns(cuts.len()).shared_keys())
    }

    /// A test's models on sections, with a map of those.
    pub fn trial_sections(&self, trial: &Trial) -> Result<Figure> {
        let strongest = |axis: usize| self.model.axes[axis][greatest(&self.strengths(trial)[axis]).unwrap_or(0)];
        let cuts = if self.settings.profiles.is_empty() { self.cross([0, 1].map(strongest)) } else { self.profiles() };
        let columns = cuts.len().min(2);
        let figure = self.compared(trial, &cuts, [640.0, 430.0][columns - 1], self.trial_figure(trial, &cuts))?;
        Ok(figure.panel(self.location_map(&cuts)).columns(columns).shared_keys())
    }

    /// Adds a test's numbers to a report, and its figures if they fit in so many bytes.
    pub fn describe_trial(&self, page: &mut Page, trial: &Trial, room: usize) -> Result<()> {
        page.subheading(&trial.name);
        let entries = trial.summary.as_object().into_iter().flatten();
        page.facts(entries.filter_map(|(key, value)| Some((words(key), plain(significant(value.as_f64()?))))));
        let mut figures = Page::new("");
        figures.figure(&self.trial(trial)?, "");
        if let Some(rows) = trial.summary["rows"].as_array() {
            let keys: Vec<&String> =
                rows.first().and_then(Value::as_object).into_iter().flat_map(|row| row.keys()).collect();
            let header: Vec<String> = keys.iter().map(|key| words(key)).collect();
            let cells = |row: &Value| keys.iter().map(|key| row[key].as_f64().map(plain).unwrap_or_default()).collect();
            figures.table(&header.iter().map(String::as_str).collect::<Vec<_>>(), rows.iter().map(cells));
        } else if !trial.models.is_empty() {
            figures.figure(&self.trial_sections(trial)?, "");
        }
        if figures.bytes() <= room {
            page.append(figures);
        } else {
            let command = format!("anatomo plot test DIR --name {} --out test.png", trial.name);
            page.paragraph(&format!(
                "Its figures are left out, to keep this page under 20 MB. `{command}` draws them."
            ));
        }
        page.listing("All about this test", &format!("{:#}", trial.summary));
        Ok(())
    }

    fn trial_figure(&self, trial: &Trial, cuts: &[Cut]) -> Figure {
        let correlation =
            |(key, name): (&str, &str)| Some(format!("{name} correlation {:.2}.", trial.summary[key].as_f64()?));
        let mut notes: Vec<String> =
            [("vp_correlation", "Vp"), ("vs_correlation", "Vs")].into_iter().filter_map(correlation).collect();
        notes.extend(self.fading_note().into_iter().chain(self.exaggeration_note(cuts)));
        self.figure(&format!("Resolution test {}", trial.name), &notes)
    }

    /// Adds a panel for each wave, model and cut, with the cuts fastest. Both models have the first one's colours.
    fn compared(&self, trial: &Trial, cuts: &[Cut], width: f64, mut figure: Figure) -> Result<Figure> {
        ensure!(!trial.models.is_empty(), "the test {} has no model to show", trial.name);
        let samples: Vec<_> = cuts.iter().map(|cut| self.samples(&self.model, cut, 160)).collect();
        for wave in Wave::BOTH.into_iter().filter(|wave| self.shows(Quantity::Anomaly(*wave))) {
            let quantity = Quantity::Anomaly(wave);
            let first = &trial.models[0];
            // A true pattern has no stray values, and may fill too little of the model for a quantile to see it.
            let ends = range(first.1.all(quantity).into_iter().map(f64::from)).map(|end| (end, 1.0));
            let scale =
                if first.0 == "true" { self.scale_of(quantity, ends.to_vec()) } else { self.scale(&first.1, quantity) };
            for (label, model) in &trial.models {
                for (cut, samples) in cuts.iter().zip(&samples) {
                    let title = format!("{} {label}, {}", Quantity::Velocity(wave).title(), cut.name());
                    let mut plot = self.frame(cut, cuts, width).title(title);
                    self.paint(&mut plot, model, quantity, samples, &scale);
                    self.overlay(&mut plot, cut, cuts, false);
                    figure = figure.panel(plot);
                }
            }
        }
        Ok(figure)
    }

    /// How much of a test's first model lies at resolved nodes, along each axis.
    fn strengths(&self, trial: &Trial) -> [Vec<f64>; 3] {
        let mut weights = vec![0.0; self.model.nodes()];
        for (quantity, (_, model)) in
            Wave::BOTH.map(Quantity::Anomaly).into_iter().zip(trial.models.iter().take(1).cycle())
        {
            for ((weight, value), resolved) in weights.iter_mut().zip(model.all(quantity)).zip(model.resolved(quantity))
            {
                *weight += f64::from(value).powi(2) * if resolved { 1.0 } else { 1e-6 };
            }
        }
        sums(&self.model, weights.into_iter())
    }

    /// The depths at which the pattern is strongest, one in each of a few bands, so that no slice falls in a gap.
    fn strongest_depths(&self, trial: &Trial) -> Vec<f64> {
        let [_, _, strengths] = self.strengths(trial);
        let depths = &self.model.axes[2];
        let usual = self.depths_km();
        let top = self.depth_range[0].max(0.0);
        let height = usual[usual.len() - 1] - self.depth_range[0].max(0.0);
        let band = |level: usize| (((depths[level] - top) / height * SLICES as f64) as usize).min(SLICES - 1);
        let least = 0.02 * strengths.iter().copied().fold(0.0, f64::max);
        let best = |wanted: usize| {
            let levels = (0..depths.len()).filter(|&k| depths[k] >= top && band(k) == wanted && strengths[k] > least);
            levels.max_by(|a, b| strengths[*a].total_cmp(&strengths[*b])).map(|level| depths[level])
        };
        Some((0..SLICES).filter_map(best).collect::<Vec<f64>>()).filter(|found| !found.is_empty()).unwrap_or(usual)
    }

    /// Misfit against the size of the model, and held-out misfit against damping: a line for each smoothing.
    fn trade_off(&self, rows: &[Value]) -> Figure {
        let number = |row: &Value, key: &str| row[key].as_f64().unwrap_or(f64::NAN);
        let mut smoothings: Vec<f64> = rows.iter().map(|row| number(row, "horizontal_smoothing_km")).collect();
        smoothings.sort_by(f64::total_cmp);
        smoothings.dedup();
        let panel = |(x, x_key): (Axis, &str), (y_label, y_key): (&str, &str)| {
            let mut plot = Plot::new(x, Axis::linear(y_label));
            let at = |row: &Value| [number(row, x_key), number(row, y_key)];
            for (series, smoothing) in smoothings.iter().enumerate() {
                let mut line: Vec<&Value> =
                    rows.iter().filter(|row| number(row, "horizontal_smoothing_km") == *smoothing).collect();
                line.sort_by(|a, b| number(a, "damping").total_cmp(&number(b, "damping")));
                let points: Vec<Xy> = line.into_iter().map(at).collect();
                let color = Color::series(series);
                plot.line(points.clone(), Style::line(color, 1.3))
                    .named(format!("Smoothing {} km", plain(significant(*smoothing))));
                plot.points(points, Marker::dot(color, 4.5));
            }
            let own = rows
                .iter()
                .filter(|row| ["damping_factor", "smoothing_factor"].iter().all(|key| number(row, key) == 1.0));
            plot.points(own.map(at), Marker::new(Shape::Circle, 11.0, Style::line(Color::BLACK, 1.2)))
                .named("This run");
            plot
        };
        let note = "Misfits are robust and in standard deviations of the picks. Damping falls to the right in the first panel.";
        let panels = [
            panel((Axis::linear("RMS of the Vp anomalies (%)"), "model_rms_percent"), ("Misfit", "misfit")),
            panel((Axis::log("Damping"), "damping"), ("Misfit of held-out picks", "held_out_misfit")),
        ];
        self.settings.figure("Damping and smoothing", note).columns(2).panels(panels).shared_keys()
    }
}

fn greatest(values: &[f64]) -> Option<usize> {
    (0..values.len()).max_by(|a, b| values[*a].total_cmp(&values[*b]))
}

/// Three digits of a measure, and all of a count.
fn significant(value: f64) -> f64 {
    if value.fract() == 0.0 { value } else { crate::stats::significant(value, 3) }
}

/// A key of a summary as a label: `vp_correlation` is "Vp correlation", and `size_km` is "Size (km)".
fn words(key: &str) -> String {
    let units = [("_percent_per_km", " (%/km)"), ("_percent", " (%)"), ("_km", " (km)")];
    let (name, unit) =
        units.into_iter().find_map(|(end, unit)| Some((key.strip_suffix(end)?, unit))).unwrap_or((key, ""));
    let mut letters = name.chars().map(|letter| if letter == '_' { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(unit.chars()).collect()
}
