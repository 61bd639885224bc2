//! HYPOINVERSE's `.crh` models: a title, then the velocity and the top of each layer. P and S have a file each.

use std::path::{Path, PathBuf};

use crate::error::{InFile, Result, bail, ensure};
use crate::formats::content::Content;
use crate::formats::earth::{Earth, Layer, assumed_vp_vs, slowed};
use crate::formats::fields::{filled_lines, is_digits, only_numbers, optional, rest};
use crate::formats::format::Head;
use crate::formats::text::Text;
use crate::model::Profile;

/// Two fields of five columns, which may touch; or two numbers with blanks between them.
fn layer(line: &str) -> Option<Layer> {
    let in_columns = || {
        let [velocity, top_km] = [0..5, 5..10].map(|columns| optional(line, columns, 2, "").ok().flatten());
        Some(Layer { velocity: velocity?, top_km: top_km? })
            .filter(|_| !rest(line, 10).starts_with(|c: char| c.is_ascii_digit()))
    };
    match only_numbers(line).as_deref() {
        Some(&[velocity, top_km]) if velocity <= 15.0 => Some(Layer { velocity, top_km }),
        _ => in_columns(),
    }
}

fn is_title(first_line: &str) -> bool {
    first_line.contains(char::is_alphabetic) || is_digits(first_line.trim())
}

/// The first layer starts at the surface, and the tops go down.
pub fn detect_crust(head: &Head) -> bool {
    let has_title = filled_lines(head.text).next().is_some_and(is_title);
    let layers: Option<Vec<Layer>> = filled_lines(head.text).skip(usize::from(has_title)).map(layer).collect();
    let is_table = head.header.find(&["depth_km", "top_km", "thickness_km"]).is_some()
        && head.header.find(&["vp", "vs"]).is_some();
    layers.is_some_and(|layers| {
        layers.first().is_some_and(|first| (-10.0..=0.0).contains(&first.top_km))
            && layers.iter().all(|layer| (0.1..=15.0).contains(&layer.velocity))
            && layers.windows(2).all(|pair| pair[0].top_km < pair[1].top_km)
            && !is_table
    })
}

/// A first line that is a layer counts as one, though HYPOINVERSE would take it for the title.
fn read_layers(text: Text) -> Result<Vec<Layer>> {
    let path = text.path().to_owned();
    let mut layers = Vec::<Layer>::new();
    let mut may_be_title = true;
    text.for_each_line(|line| {
        if line.trim().is_empty() || (std::mem::take(&mut may_be_title) && is_title(line)) {
            return Ok(());
        }
        let Some(layer) = layer(line) else { bail!("expected a layer: its velocity and the depth of its top") };
        ensure!(layers.last().is_none_or(|above| above.top_km < layer.top_km), "list the layers from the top down");
        ensure!(
            layers.len() < Profile::MAX_ROWS / 4,
            "the model is past the limit of {} layers",
            Profile::MAX_ROWS / 4
        );
        layers.push(layer);
        Ok(())
    })?;
    ensure!(!layers.is_empty(), "{}: the model has no rows", path.display());
    Ok(layers)
}

/// The model beside `path` whose name has the letter `to` in place of one `from`, in either case.
fn twin(path: &Path, from: char, to: char) -> Option<(PathBuf, Vec<Layer>)> {
    let name = path.file_name()?.to_str()?;
    name.char_indices().rev().filter(|(_, letter)| letter.eq_ignore_ascii_case(&from)).find_map(|(at, letter)| {
        let to = if letter.is_lowercase() { to.to_ascii_lowercase() } else { to };
        let twin = Some(path.with_file_name(format!("{}{to}{}", &name[..at], &name[at + 1..])))
            .filter(|twin| twin.is_file())?;
        let layers = read_layers(Text::open(&twin).ok()?).ok()?;
        Some((twin, layers))
    })
}

/// Whether the velocities are those of P and S in one crust.
fn are_p_and_s(p_layers: &[Layer], s_layers: &[Layer]) -> bool {
    p_layers[p_layers.len() - 1].velocity > 1.3 * s_layers[s_layers.len() - 1].velocity
}

/// The S velocities come from `--model-s`, or else from `--vp-vs`, or else from the file's twin. Given the file of S,
/// its twin has P.
pub fn read_crust(text: Text, content: &mut Content) -> Result<()> {
    let own = read_layers(text)?;
    let path = &content.path;
    let reading = content.reading;
    let p_twin = twin(path, 'S', 'P').filter(|(_, p_layers)| are_p_and_s(p_layers, &own));
    let s_twin = twin(path, 'P', 'S').filter(|(_, s_layers)| reading.vp_vs.is_none() && are_p_and_s(&own, s_layers));
    let earth = if let Some(s_path) = reading.model_s {
        Earth::of_layers(&own, &read_layers(reading.open(s_path)?)?)
    } else if let Some((s_path, s_layers)) = s_twin {
        tracing::info!("the S velocities for {} are taken from {}", path.display(), s_path.display());
        Earth::of_layers(&own, &s_layers)
    } else if let Some((p_path, p_layers)) = p_twin {
        tracing::info!("{} has S velocities; those of P are taken from {}", path.display(), p_path.display());
        Earth::of_layers(&p_layers, &own)
    } else {
        if own.last().is_some_and(|deepest| deepest.top_km >= 10.0 && deepest.velocity < 5.0) {
            tracing::warn!(
                "{} is taken as P, but is as slow as S: give it with --model-s, and P with --model",
                path.display()
            );
        }
        Earth::of_layers(&own, &slowed(&own, assumed_vp_vs(reading.vp_vs, path)))
    };
    content.earth = Some(Ok(earth.in_file(path)?));
    Ok(())
}
