//! The part of a report in which the reader moves through the model: its data. `viewer.js` draws.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::ModelView;
use super::cut::{Cut, UNKNOWN};
use super::figures::fades;
use super::overlays::thinned;
use crate::geo::Position;
use crate::model::Quantity;
use crate::report::figure::{Bounds, Xy};
use crate::report::page::Page;

/// A larger model is thinned for the viewer, and its events too, so that the page stays small and quick.
const MOST_NODES: usize = 700_000;
const MOST_EVENTS: usize = 40_000;
/// The offsets of the surfaces, in km, are packed with so many decimals.
const OFFSET_DECIMALS: i32 = 4;
/// Stands for NaN among packed values.
const MISSING: i32 = -1_000_000_000;

impl ModelView {
    pub(super) fn viewer(&self, page: &mut Page) {
        let (kept, stride) = self.viewer_nodes();
        let model = &self.model;
        let overlays = &self.overlays;
        let columns = model.axes[0].len();
        let rows = model.axes[1].len();
        let layers = kept[2].iter().flat_map(|k| kept[1].iter().map(move |j| (k * rows + j) * columns));
        let nodes: Vec<usize> = layers.flat_map(|row| kept[0].iter().map(move |i| row + i)).collect();
        let quantities = model.quantities().filter(|q| self.shows(*q) && !matches!(q, Quantity::WeightSum(_)));
        let line = |line: &[Xy]| line.iter().map(|point| point.map(rounded)).collect::<Vec<_>>();
        let place = |p: &Position| [p.longitude, p.latitude, p.depth_km].map(rounded);
        let around = |[low, high]: [f64; 2]| [1.1 * low - 0.1 * high, 1.1 * high - 0.1 * low];
        let land = Bounds { longitude: around(self.bounds.longitude), latitude: around(self.bounds.latitude) }.land();
        let ends = |cut: &Cut| match cut {
            Cut::Section { track, .. } => track.places(1).iter().map(|p| place(&p.1)).collect(),
            Cut::Slice(_) => Vec::new(),
        };
        let depths = self.depths_km();
        let data = json!({
            "axes": ([0, 1, 2].map(|axis| kept[axis].iter().map(|i| model.axes[axis][*i]).collect::<Vec<_>>())),
            "stride": stride,
            "missing": MISSING,
            "quantities": quantities.map(|quantity| self.viewer_quantity(quantity, &nodes)).collect::<Vec<_>>(),
            "reference": model.reference.as_ref().map(|reference| reference.rows()),
            "surfaces": self.viewer_surfaces(&kept),
            "resolvedWhere": model.resolved_where,
            "bounds": [self.bounds.longitude, self.bounds.latitude],
            "depthRange": self.depth_range,
            "depth": depths[depths.len() / 3],
            "profile": self.profiles().first().map(ends),
            "exaggeration": self.settings.exaggeration,
            "fade": self.settings.fade,
            "unknown": UNKNOWN.to_string(),
            "coast": land.iter().map(|ring| line(ring)).collect::<Vec<_>>(),
            "faults": overlays.faults.iter().map(|fault| line(fault)).collect::<Vec<_>>(),
            "sites": overlays.sites,
            "stations": overlays.stations.iter().map(|(position, name)| (place(position), name)).collect::<Vec<_>>(),
            "events": thinned(&overlays.events, MOST_EVENTS).iter().map(place).collect::<Vec<_>>(),
            "allEvents": overlays.events.len(),
        });
        page.data("model", &data).widget(concat!(
            include_str!("viewer.html"),
            "<script>\n\"use strict\";\n",
            include_str!("viewer-model.js"),
            include_str!("viewer.js"),
            "</script>"
        ));
    }

    /// The places on each axis that the viewer gets, and which every so many they are across.
    fn viewer_nodes(&self) -> ([Vec<usize>; 3], usize) {
        let mut kept = self.nodes_in_view();
        let stride = (kept.iter().map(Vec::len).product::<usize>() as f64 / MOST_NODES as f64).sqrt().ceil() as usize;
        for axis in &mut kept[..2] {
            let ends = [axis[0], axis[axis.len() - 1]];
            axis.retain(|i| (i - ends[0]) % stride == 0 || *i == ends[1]);
        }
        (kept, stride)
    }

    /// The surfaces between which the viewer fits the reference, at the columns that it gets.
    fn viewer_surfaces(&self, kept: &[Vec<usize>; 3]) -> Option<Value> {
        let (levels, offsets) = self.model.surfaces.as_ref()?;
        let columns = || kept[1].iter().flat_map(|&j| kept[0].iter().map(move |&i| [j, i]));
        let per_km = 10f64.powi(OFFSET_DECIMALS);
        let crustal = |column| self.model.crustal_nodes(column).map(|nodes| kept[2].partition_point(|&k| k < nodes));
        Some(json!({
            "levels": levels.depths(),
            "decimals": OFFSET_DECIMALS,
            "offsets": ([0, 1, 2, 3].map(|level| packed(columns().map(|column| per_km * offsets[column][level])))),
            "crustalNodes": levels.moho_km.map(|_| packed(columns().filter_map(crustal).map(|nodes| nodes as f64))),
        }))
    }

    fn viewer_quantity(&self, quantity: Quantity, nodes: &[usize]) -> Value {
        let scale = self.scale(&self.model, quantity);
        let per_unit = 10f64.powi(quantity.decimals().into());
        let values = self.model.values.get(&quantity).and_then(|values| values.as_slice());
        let values = values.map(|values| packed(nodes.iter().map(|n| per_unit * f64::from(values[*n]))));
        json!({
            "name": quantity.name(),
            "label": quantity.label(),
            "decimals": quantity.decimals(),
            "masks": quantity.waves().iter().map(|wave| Quantity::Resolved(*wave).name()).collect::<Vec<_>>(),
            "isMask": matches!(quantity, Quantity::Resolved(_)),
            "fades": fades(quantity),
            "ownRangeAtEachDepth": matches!(quantity, Quantity::Velocity(_)) && self.settings.range_of(quantity).is_none(),
            "range": scale.range(),
            "log": scale.is_log(),
            "colors": scale.colors().iter().map(|color| color.0).collect::<Vec<_>>(),
            "packed": values,
        })
    }
}

fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

/// Whole numbers as steps from the one before: a count and zigzag varints, deflated, in base 64.
fn packed(values: impl Iterator<Item = f64>) -> String {
    let whole = values.map(|value| if value.abs() < 5e8 { value.round() as i32 } else { MISSING });
    let steps: Vec<i32> = whole.scan(0, |last, value| Some(value - std::mem::replace(last, value))).collect();
    let mut deflated = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    let bytes = postcard::to_stdvec(&steps).expect("numbers can be written");
    BASE64_STANDARD.encode(deflated.write_all(&bytes).and_then(|()| deflated.finish()).expect("memory takes any bytes"))
}
