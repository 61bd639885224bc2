//! A model's part of a report.

use super::{ModelView, Panel};
use crate::catalog::Wave::{self, P, S};
use crate::error::Result;
use crate::model::Quantity::{self, Anomaly, Ratio, Rays, Resolution, Sigma, Velocity, WeightSum};
use crate::report::page::Page;

impl ModelView {
    /// What slices and sections show unless the user chooses.
    pub fn usual(&self, quantities: &[Quantity]) -> Vec<Panel> {
        quantities.iter().filter(|quantity| self.shows(**quantity)).map(|quantity| Panel::Quantity(*quantity)).collect()
    }

    /// Adds the viewer, the slices and sections, and the maps of how well the model is known.
    pub fn describe(&self, page: &mut Page) -> Result<()> {
        page.section("Explore");
        self.viewer(page);
        page.section("Slices");
        for layer in self.usual(&[Anomaly(P), Anomaly(S), Ratio, Velocity(P), Velocity(S)]) {
            page.figure(&self.slices(&[layer])?, "");
        }
        page.section("Sections");
        for group in [&[Anomaly(P), Anomaly(S), Ratio][..], &[Velocity(P), Velocity(S)]] {
            let layers = self.usual(group);
            if !layers.is_empty() {
                page.figure(&self.sections(&layers)?, "");
            }
        }
        if let Ok(figure) = self.moho_map() {
            page.section("Moho");
            page.figure(&figure, "");
        }
        page.section("Interpretation");
        match self.depth_map(None) {
            Ok(figure) => page.figure(&figure, "The setting isovelocity.velocity_km_s chooses the velocity."),
            Err(reason) => page.paragraph(&format!("There is no depth map: {reason}.")),
        };
        if self.shows(Ratio) {
            let caption = "Low Vp with low Vp/Vs is often read as gas or steam, and with high Vp/Vs as fluid or melt. The \
                           thresholds are the settings under classes; the defaults were made for western Anatolia.";
            page.figure(&self.slices(&[Panel::Classes])?, "").figure(&self.sections(&[Panel::Classes])?, caption);
        }
        self.describe_each(page, "Ray coverage", &[Rays, WeightSum])?;
        self.describe_each(page, "Uncertainty", &[Sigma, Resolution])
    }

    fn describe_each(&self, page: &mut Page, heading: &str, kinds: &[fn(Wave) -> Quantity]) -> Result<()> {
        let layers = self.usual(&kinds.iter().flat_map(|kind| Wave::BOTH.map(kind)).collect::<Vec<_>>());
        if !layers.is_empty() {
            page.section(heading);
        }
        for layer in layers {
            let caption = match layer {
                Panel::Quantity(Sigma(_)) => "One standard deviation, in per cent of the velocity.",
                Panel::Quantity(Resolution(_)) => {
                    "The width of the smallest cell of which half the amplitude comes back."
                }
                _ => "",
            };
            page.figure(&self.slices(&[layer])?, caption);
        }
        Ok(())
    }

    /// What a reader should know before trusting the model.
    pub fn warnings(&self) -> Vec<String> {
        let velocities = Wave::BOTH.map(Velocity).into_iter().filter(|velocity| self.shows(*velocity));
        let unresolved = velocities.filter(|velocity| !self.model.resolved(*velocity).iter().any(|&resolved| resolved));
        unresolved
            .map(|v| {
                format!("{} is resolved nowhere: there is no node where {}.", v.title(), self.model.resolved_where)
            })
            .collect()
    }
}
