//! The layered model of Zhu's fk and CAP: thickness, Vs, Vp, and perhaps density, Qs and Qp.

use super::content::Content;
use super::earth::{Material, Materials};
use super::fields::{data_lines, is_blank_or_comment, only_numbers};
use super::format::Head;
use super::text::Text;
use crate::error::{Result, ensure};

/// fk takes a fourth value above this for Qs, not for a density.
const LEAST_Q: f64 = 20.0;

fn rows(head: &str) -> Option<Vec<Vec<f64>>> {
    let row = |line| only_numbers(line).filter(|row| (3..=6).contains(&row.len()) && row[0] >= 0.0);
    data_lines(head).map(row).collect::<Option<Vec<_>>>().filter(|rows| !rows.is_empty())
}

/// With its option `k`, fk's third column is Vp/Vs. That shows where it is below Vs.
fn has_ratios(rows: &[Vec<f64>]) -> bool {
    rows.iter().all(|row| (1.4..=2.5).contains(&row[2]) && row[1] < 5.5) && rows.iter().any(|row| row[1] > row[2])
}

/// Vs comes before Vp, and the half-space has no thickness. Where it has one, density and Q must show the format.
pub fn detect(head: &Head) -> bool {
    rows(head.text).is_some_and(|rows| {
        let has_velocities = rows.iter().all(|row| (0.0..row[2]).contains(&row[1]) && row[2] <= 15.0);
        let has_top = rows.len() == 1 || rows[0][0] > 0.0;
        match rows[rows.len() - 1][0] {
            0.0 => has_velocities || (has_top && has_ratios(&rows)),
            _ => has_top && has_velocities && rows.iter().all(|row| row.len() >= 5),
        }
    })
}

/// What a row leaves out is as in fk: a density of 0.77 + 0.32 Vp, a Qs of 500, and a Qp of twice Qs.
pub fn read(mut text: Text, content: &mut Content) -> Result<()> {
    let path = &content.path;
    let has_ratios = rows(text.head()).is_some_and(|rows| has_ratios(&rows));
    if has_ratios {
        tracing::warn!(
            "{}: the third column is below Vs, so it is taken as Vp/Vs, as with fk's option k",
            path.display()
        );
    }
    let mut materials = Materials::new(true);
    // The bottom of the layers so far, or `None` below the half-space.
    let mut bottom_km = Some(0.0);
    while let Some(line) = text.next_line()? {
        if is_blank_or_comment(line.text) {
            continue;
        }
        let row = only_numbers(line.text).unwrap_or_default();
        let [thickness_km, vs, third, ref more @ ..] = row[..] else {
            return Err(line.error("expected thickness, Vs, Vp, and perhaps density, Qs and Qp"));
        };
        let fault = "the layer above has no thickness; fk's half-space above the surface is not read";
        let depth_km = bottom_km.ok_or_else(|| line.error(fault))?;
        let vp = if has_ratios { vs * third } else { third };
        let (density, qualities) = match more {
            [density, qualities @ ..] if *density <= LEAST_Q => (*density, qualities),
            _ => (0.77 + 0.32 * vp, more),
        };
        let qs = qualities.first().copied().unwrap_or(500.0);
        let qp = qualities.get(1).copied().unwrap_or(2.0 * qs);
        let material = Material { depth_km, vp, vs, density: Some(density), q_factors: Some([qp, qs]) };
        materials.push(material, path, line.number).map_err(|error| line.error(error))?;
        bottom_km = (thickness_km > 0.0).then_some(depth_km + thickness_km);
    }
    ensure!(!materials.listed().is_empty(), "{}: the model has no rows", path.display());
    content.set_materials(materials);
    Ok(())
}
