//! ISOLA's 1-D model, `crustal.dat` (Sokos and Zahradník, 2008), also as BayesISOLA and Gisola write it.

use super::content::Content;
use super::earth::{Material, Materials};
use super::fields::{filled_lines, only_numbers};
use super::format::Head;
use super::text::Text;
use crate::error::{Result, ensure};

fn starts_within(head: &str, lines: usize, start: &str) -> bool {
    let uncommented = filled_lines(head).map(str::trim).filter(|line| !line.starts_with('#'));
    uncommented.take(lines).any(|line| line.to_lowercase().starts_with(start))
}

pub fn detect_model(head: &Head) -> bool {
    starts_within(head.text, 3, "number of layers") || starts_within(head.text, 5, "depth of layer top")
}

/// After the headings, which may give the number of layers, each layer has its top, Vp, Vs, density, Qp and Qs.
pub fn read_model(mut text: Text, content: &mut Content) -> Result<()> {
    let path = content.path.display();
    ensure!(!starts_within(text.head(), 5, "thick"), "{path}: an ISOLA model lists the layers' tops, not thicknesses");
    let mut announced = None;
    let mut materials = Materials::new(true);
    while let Some(line) = text.next_line()? {
        let numbers: Option<Vec<f64>> = only_numbers(line.text);
        match (announced, numbers.as_deref()) {
            (_, Some([])) => {}
            (None, Some(&[count])) if materials.listed().is_empty() => announced = Some(count),
            (_, Some(&[depth_km, vp, vs, density, qp, qs])) => {
                if materials.listed().last().is_some_and(|above| above.depth_km >= depth_km) {
                    return Err(line.error("the layers' tops must go down"));
                }
                let material = Material { depth_km, vp, vs, density: Some(density), q_factors: Some([qp, qs]) };
                materials.push(material, &content.path, line.number).map_err(|error| line.error(error))?;
            }
            (_, None) if materials.listed().is_empty() => {}
            (_, None) if !line.text.trim_start().starts_with(|c: char| c.is_ascii_digit()) => break,
            _ => return Err(line.error("a layer needs six numbers: top, Vp, Vs, density, Qp and Qs")),
        }
    }
    let listed = materials.listed().len();
    let announced = announced.unwrap_or(listed as f64);
    ensure!(announced == listed as f64, "{path}: {announced} layers are announced and {listed} are listed");
    ensure!(listed > 0, "{path}: the model has no rows");
    content.set_materials(materials);
    Ok(())
}
