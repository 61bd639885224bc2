//! TauP's `.nd` and `.tvel` models: depth, Vp, Vs and perhaps density, linear between rows.

use super::content::Content;
use super::earth::Earth;
use super::fields::{filled_lines, leading_numbers};
use super::format::Head;
use super::text::Text;
use crate::error::{InFile, Result, ensure};
use crate::model::ProfileRow;

fn uncommented(line: &str) -> &str {
    line.split(['#', '/']).next().unwrap_or_default()
}

/// A `.tvel` starts with two lines of text, and an `.nd` may name its discontinuities.
pub fn detect(head: &Head) -> bool {
    let lines = || filled_lines(head.text).map(uncommented).filter(|line| !line.trim().is_empty()).map(leading_numbers);
    let rows: Vec<Vec<f64>> = lines().filter(|row| row.len() >= 3).take(20).collect();
    lines().take(3).any(|row| row.len() >= 3)
        && rows[0][0] <= 0.0
        && rows[0][0] >= -10.0
        && rows.iter().all(|row| (0.1..=15.0).contains(&row[1]) && (0.0..row[1]).contains(&row[2]))
        && rows.windows(2).all(|pair| pair[0][0] <= pair[1][0])
}

/// The model ends at the first fluid below solid rock, which is the core. An ocean on top is left out.
pub fn read(text: Text, content: &mut Content) -> Result<()> {
    let mut rows = Vec::new();
    let mut densities = Vec::new();
    let mut has_ocean = false;
    let mut in_core = false;
    text.for_each_line(|line| {
        let line = uncommented(line);
        match leading_numbers(line)[..] {
            _ if in_core => {}
            [_, _, 0.0, ..] if rows.is_empty() => has_ocean = true,
            [depth_km, _, 0.0, ..] if depth_km > 500.0 => in_core = true,
            [depth_km, vp, vs, ref more @ ..] => {
                densities.push(more.first().copied());
                Earth::push_row(&mut rows, ProfileRow { depth_km, vp, vs })?;
            }
            ref few => ensure!(few.is_empty() || rows.is_empty(), "expected depth, Vp and Vs"),
        }
        Ok(())
    })?;
    if has_ocean {
        tracing::warn!(
            "{}: the water on top of the model is left out; the rock below it reaches up",
            content.path.display()
        );
    }
    content.earth = Some(Ok(Earth::new(rows, densities.into_iter().collect(), false).in_file(&content.path)?));
    Ok(())
}
