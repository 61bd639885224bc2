//! Topography as text: ESRI's ASCII grid, and rows of x, y and elevation.

use std::collections::HashMap;

use super::{Layout, Nodes, node_count};
use crate::error::{Error, InFile, Result, bail, ensure};
use crate::formats::content::Content;
use crate::formats::fields::{filled_lines, leading_numbers, word};
use crate::formats::format::Head;
use crate::formats::text::{Text, number};

pub fn detect_esri(head: &Head) -> bool {
    head.text.trim_start().get(..5).is_some_and(|key| key.eq_ignore_ascii_case("ncols"))
}

/// Rows run from the north, and values lie at the middles of the cells.
pub fn read_esri(text: Text, content: &mut Content) -> Result<()> {
    let mut keys = HashMap::<String, f64>::new();
    let mut heights = Vec::<f32>::new();
    let mut count = None;
    let shape = |keys: &HashMap<String, f64>| ["nrows", "ncols"].map(|key| keys.get(key).map_or(0, |&n| n as usize));
    text.for_each_line(|line| {
        let mut words = line.split_whitespace();
        if count.is_none() && line.trim_start().starts_with(|c: char| c.is_ascii_alphabetic()) && keys.len() < 10 {
            let key = words.next().unwrap_or_default();
            let value = words.next().unwrap_or_default();
            keys.insert(key.to_lowercase(), number(value).unwrap_or(f64::NAN));
            return node_count(&shape(&keys)).map(drop);
        }
        let empty = keys.get("nodata_value").copied().unwrap_or(-9999.0);
        for text in words {
            ensure!(
                heights.len() < *count.get_or_insert(shape(&keys).iter().product()),
                "there are more values than nrows x ncols"
            );
            let value = if text.eq_ignore_ascii_case("nan") { empty } else { word(text, "elevation")? };
            heights.push(if value == empty { f32::NAN } else { value as f32 });
        }
        Ok(())
    })?;
    let [rows, columns] = shape(&keys);
    let path = content.path.clone();
    ensure!(
        count == Some(heights.len()),
        "{}: {} values do not fill {rows} x {columns}",
        path.display(),
        heights.len()
    );
    let axis = |name: &str, nodes: usize| {
        let key = |key: String| keys.get(&key).copied().filter(|value| value.is_finite());
        let step = key("cellsize".into()).or(key(format!("d{name}")))?;
        let first = key(format!("{name}llcenter")).or(key(format!("{name}llcorner")).map(|edge| edge + step / 2.0))?;
        Some((0..nodes).map(|at| first + step * at as f64).collect::<Vec<f64>>())
    };
    let missing = || Error::new("the header lacks cellsize, xllcorner or yllcorner");
    let (x, mut y) = axis("x", columns).zip(axis("y", rows)).ok_or_else(missing).in_file(&path)?;
    y.reverse();
    let layout = Layout::new([x, y], [1, columns], content.unnamed_axes_unit(), content).in_file(&path)?;
    let heights = layout.arranged(|node| heights[node]);
    content.set_topography(layout.axes, heights)
}

pub fn detect_xyz(head: &Head) -> bool {
    let first = filled_lines(head.text).find(|line| !line.starts_with('#'));
    first.is_some_and(|line| {
        leading_numbers(&line.replace(',', " ")).len() >= 2
            && line.split([' ', '\t', ',']).filter(|w| !w.is_empty()).count() == 3
    })
}

/// Longitude, latitude and elevation in m, as GMT's grd2xyz writes them.
pub fn read_xyz(text: Text, content: &mut Content) -> Result<()> {
    let mut nodes = Nodes::<2, 1>::default();
    text.for_each_line(|line| {
        match line.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect::<Vec<_>>()[..] {
            [] => Ok(()),
            _ if line.starts_with('#') => Ok(()),
            [x, y, z] => {
                let height = if z.eq_ignore_ascii_case("nan") { f64::NAN } else { word(z, "elevation")? };
                nodes.push([word(x, "longitude")?, word(y, "latitude")?], [height as f32])
            }
            _ => bail!("expected longitude, latitude and elevation in m"),
        }
    })?;
    let (axes, [heights]) = nodes.arranged(content.unnamed_axes_unit(), content).in_file(&content.path)?;
    content.set_topography(axes, heights)
}
