//! Turns a 1-D model of any format into the uniform layers, with density and Q, that synthetic seismograms need.

use std::path::Path;

use crate::error::Result;
use crate::formats::earth::Material;
use crate::formats::{ReadOptions, read_materials};
use crate::model::{rock_density, slices};
use crate::source::greens::AnelasticLayer;

/// Regional waves do not reach below this depth, in km.
const DEEPEST_KM: f64 = 900.0;
/// A gradient becomes steps of at most this share of the velocity.
const STEP: f64 = 0.01;

/// A model without densities gets them from Vp, and one without Q is elastic.
pub fn read_layers(path: &Path, reading: &ReadOptions) -> Result<Vec<AnelasticLayer>> {
    let materials = read_materials(path, reading)?;
    materials.refuse_fluids()?;
    materials.q_fault.clone().map_or(Ok(()), Err)?;
    let rows = materials.linear();
    if rows[0].density.is_none() {
        tracing::info!("{} has no density for each row: they are taken from Vp", path.display());
    }
    if rows.iter().all(|row| row.q_factors.is_none()) {
        tracing::info!("{} has no columns qp and qs: it is taken as elastic", path.display());
    }
    Ok(layers(&rows))
}

/// Cuts gradients into steps, and joins equal layers.
fn layers(rows: &[Material]) -> Vec<AnelasticLayer> {
    let mut layers = Vec::<AnelasticLayer>::new();
    let at = |index: usize| {
        let Material { depth_km, vp, vs, density, q_factors } = rows[index];
        AnelasticLayer { top_km: depth_km, vp, vs, density: density.unwrap_or_else(|| rock_density(vp)), q_factors }
    };
    layers.push(AnelasticLayer { top_km: rows[0].depth_km.min(0.0), ..at(0) });
    for index in 0..rows.len() {
        let above = at(index);
        let below = at((index + 1).min(rows.len() - 1));
        let change =
            [above.vp / below.vp, above.vs / below.vs, above.density / below.density].map(|ratio| ratio.ln().abs());
        let steps = (crate::stats::range(change)[1] / STEP).ceil().max(1.0);
        // The last row stands for the half-space.
        let depths = [above.top_km, if index + 1 < rows.len() { below.top_km } else { above.top_km + 1.0 }];
        for slice in slices(depths, |_| (depths[1] - depths[0]) / steps) {
            let mix = |from: f64, to: f64| from + slice.fraction * (to - from);
            let layer = AnelasticLayer {
                top_km: slice.top_km,
                vp: mix(above.vp, below.vp),
                vs: mix(above.vs, below.vs),
                density: mix(above.density, below.density),
                q_factors: above
                    .q_factors
                    .zip(below.q_factors)
                    .map(|(from, to)| [0, 1].map(|wave| mix(from[wave], to[wave])))
                    .or(above.q_factors),
            };
            layers.pop_if(|last| last.top_km == layer.top_km);
            if layers.last().is_none_or(|last| {
                layer.top_km < DEEPEST_KM && *last != AnelasticLayer { top_km: last.top_km, ..layer }
            }) {
                layers.push(layer);
            }
        }
    }
    layers
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(content: &str) -> Result<Vec<AnelasticLayer>> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), content).unwrap();
        read_layers(file.path(), &ReadOptions::default())
    }

    #[test]
    fn four_spellings_of_one_model_agree() {
        let expected = [
            AnelasticLayer { top_km: 0.0, vp: 5.0, vs: 3.0, density: 2.5, q_factors: Some([200.0, 100.0]) },
            AnelasticLayer { top_km: 8.0, vp: 7.0, vs: 4.0, density: 3.0, q_factors: Some([600.0, 300.0]) },
        ];
        let crust = "5,3,2.5,200,100";
        let mantle = "7,4,3,600,300";
        let isola = format!("Model\nnumber of layers\n 2\nParameters\ntop Vp\n0.,{crust}\n8.,{mantle}\n*****\n");
        for content in [
            format!("thickness_km,vp,vs,density,qp,qs\n8,{crust}\n0,{mantle}\n"),
            format!("top_km,vp,vs,rho,Qp,Qs\n0,{crust}\n8,{mantle}\n"),
            format!("depth_km,vp,vs,density,qp,qs\n0,{crust}\n8,{crust}\n8,{mantle}\n"),
            isola.replace(',', "  "),
        ] {
            assert_eq!(read(&content).unwrap(), expected, "{content}");
        }
        let miscounted = isola.replace(',', " ").replace(" 2\n", " 1\n");
        assert!(read(&miscounted).unwrap_err().to_string().contains("1 layers are announced and 2"));
    }

    #[test]
    fn a_gradient_keeps_its_travel_time_and_gets_brochers_density() {
        let layers = read("depth_km,vp,vs\n0,4,2.3\n20,6,3.5\n").unwrap();
        let time: f64 = layers.windows(2).map(|pair| (pair[1].top_km - pair[0].top_km) / pair[0].vp).sum();
        assert!((time - 10.0 * 1.5f64.ln()).abs() < 1e-4);
        assert!((layers[layers.len() - 1].density - 2.717).abs() < 1e-3);
    }
}
