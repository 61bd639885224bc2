//! TauP's `.nd` and `.tvel` models, and GrowClust's: depth, Vp, Vs and perhaps density, linear between rows.

use super::content::Content;
use super::earth::{Earth, is_like_rock};
use super::fields::{data_lines, filled_lines, leading_numbers, only_numbers};
use super::format::Head;
use super::text::Text;
use crate::error::{InFile, Result, ensure};
use crate::model::ProfileRow;

fn uncommented(line: &str) -> &str {
    line.split(['#', '/']).next().unwrap_or_default()
}

/// Whether the rows are depths or thicknesses with two velocities, in either order. Lists of stations can look so too.
pub fn is_like_a_model(head: &str) -> bool {
    let Some(rows) = data_lines(head).map(only_numbers).collect::<Option<Vec<_>>>() else { return false };
    let are_velocities = |row: &Vec<f64>| match row[..] {
        [_, first, second, ..] => first.min(second) >= 0.0 && (1.4..=15.0).contains(&first.max(second)),
        _ => false,
    };
    rows.len() >= 2
        && rows.iter().all(are_velocities)
        && rows.iter().any(|row| row[1].min(row[2]) > 1.0 || row[0] == 0.0)
        && (rows.is_sorted_by(|above, below| above[0] <= below[0]) || rows[rows.len() - 1][0] == 0.0)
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

fn holds_ratios(rows: &[ProfileRow]) -> bool {
    rows.iter().all(|row| (1.45..=2.3).contains(&row.vs)) && rows.iter().any(|row| row.vp >= 5.0 && !is_like_rock(row))
}

/// The model ends at the first fluid below solid rock, which is the core. An ocean on top is left out.
pub fn read(text: Text, content: &mut Content) -> Result<()> {
    let path = &content.path;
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
    if holds_ratios(&rows) {
        tracing::warn!(
            "{}: as Vs, the third column would give a Vp/Vs that no rock has; it is taken as Vp/Vs",
            path.display()
        );
        rows.iter_mut().for_each(|row| row.vs = row.vp / row.vs);
    }
    let is_named = path.to_string_lossy().split('.').skip(1).any(|ending| matches!(ending, "nd" | "tvel"));
    if !is_named && rows.len() > 1 && rows.is_sorted_by(|above, below| above.depth_km < below.depth_km) {
        tracing::warn!(
            "{}: velocities are taken as linear between the rows; if those are the tops of layers, put a line \
             `top_km vp vs` above them",
            path.display()
        );
    }
    content.earth = Some(Ok(Earth::new(rows, densities.into_iter().collect(), false).in_file(&content.path)?));
    Ok(())
}
