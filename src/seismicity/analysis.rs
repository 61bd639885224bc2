//! The whole analysis of a catalogue, with its work shared between ranks.

use super::statistics::{b_value_map, statistics};
use super::{CatalogueEvent, Node, Polygon, Selected, Settings, Statistics};
use crate::cluster::World;
use crate::error::Result;
use crate::geo::Frame;

pub struct Analysis {
    /// With the chosen values filled in.
    pub settings: Settings,
    pub selected: Selected,
    /// Of all kept events, and of those in each polygon.
    pub statistics: Statistics,
    pub regions: Vec<Statistics>,
    pub nodes: Vec<Node>,
}

/// Collective. The root alone passes the selected events with its settings, and gets the analysis.
pub fn analyse(
    world: &World,
    on_root: Option<(Selected, Settings)>,
    polygons: &[Polygon],
    with_map: bool,
) -> Result<Option<Analysis>> {
    let (kept, period, mut settings) = world.share_from_root(|| {
        let (selected, settings) = on_root.as_ref().expect("the root has the catalogue");
        Ok((selected.kept(), selected.period, settings.clone()))
    })?;
    let overall = statistics(world, &kept, period, &settings.magnitudes);
    let regions = world.map(polygons.len(), |region| {
        let inside: Vec<CatalogueEvent> =
            kept.iter().filter(|shock| polygons[region].contains(shock.position)).copied().collect();
        statistics(&World::solo(), &inside, period, &settings.magnitudes)
    });
    let nodes = if with_map { b_value_map(world, &kept, &mut settings)? } else { Vec::new() };
    Ok(on_root.map(|(selected, _)| Analysis { settings, selected, statistics: overall, regions, nodes }))
}

impl Analysis {
    /// What a user should know before relying on the numbers.
    pub fn doubts(&self, polygons: &[Polygon]) -> Vec<String> {
        let mut doubts = self.catalogue_doubts();
        let regions = polygons.iter().map(|polygon| format!("region `{}`: ", polygon.name)).zip(&self.regions);
        for (prefix, statistics) in [(String::new(), &self.statistics)].into_iter().chain(regions) {
            let own = statistics.law.as_ref().map_or_else(|reason| vec![reason.to_string()], |law| law.doubts.clone());
            doubts.extend(own.iter().map(|doubt| format!("{prefix}{doubt}")));
        }
        let pairs: Vec<(f64, f64)> = self.nodes.iter().map(|node| (node.fit.mc, node.fit.b)).collect();
        if let Some(correlation) = crate::stats::correlation(&pairs).filter(|&r| r > 0.7 && pairs.len() >= 20) {
            doubts.push(format!(
                "on the map b follows Mc (correlation {correlation:.2}), so it may show the catalogue's gaps and not \
                 the crust: fix --mc where the whole region is complete"
            ));
        }
        doubts
    }

    fn catalogue_doubts(&self) -> Vec<String> {
        let selected = &self.selected;
        let blasts = &self.settings.blasts;
        let mut doubts = Vec::new();
        if selected.duplicates > 0 {
            doubts.push(format!(
                "{} events repeat another's time, place and magnitude, and count as events",
                selected.duplicates
            ));
        }
        let likely = selected.day_night.blast.iter().filter(|&&blast| blast).count();
        if likely > 0 && !blasts.remove {
            doubts.push(format!(
                "{likely} events may be blasts, by their type or their hour and place: --remove-blasts takes them out"
            ));
        }
        let sample = selected.selected.iter().step_by(selected.selected.len() / 1000 + 1);
        let solar_h = (Frame::around(sample.map(|shock| shock.position)).centre()[1] / 15.0).round();
        if !blasts.has_local_time() && solar_h.abs() >= 2.0 && !selected.day_night.cells.is_empty() {
            doubts.push(format!(
                "day and night follow the catalogue's own clock; if that is UTC, local time is about {solar_h:+} h from it: \
                 give --local-time-h or --local-zone"
            ));
        }
        doubts
    }
}
