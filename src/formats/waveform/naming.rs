//! The component of a SAC file whose channel is blank or is written out, as rotation often leaves it.

use std::path::Path;

use crate::signal::Trace;

/// The last word of a file's name in small letters, before any `.sac` and `.gz`: `r` of `STA.r` and of `STA_R.SAC`.
pub fn name_ending(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let (_, ending) = name.trim_end_matches(".gz").trim_end_matches(".sac").rsplit_once(['.', '_', '-'])?;
    Some(ending.to_owned())
}

/// The letter for a component's name in words. SAC cuts those to eight letters, so their last one would mislead.
pub fn letter_of_word(word: &str) -> Option<&'static str> {
    match word.to_lowercase().as_str() {
        "radial" | "rad" => Some("R"),
        "transverse" | "transver" | "trans" | "tangential" | "tangenti" | "tang" | "tan" => Some("T"),
        "vertical" | "vert" | "up" => Some("Z"),
        "north" => Some("N"),
        "east" => Some("E"),
        _ => None,
    }
}

/// Turns a channel in words into its letter. A trace without a channel gets the component that its file's name ends in,
/// or else one for its orientation.
pub(super) fn name_component(trace: &mut Trace, path: &Path) {
    let by_word = letter_of_word(&trace.codes.channel);
    if by_word.is_none() && !trace.codes.channel.chars().all(|letter| letter == '?') {
        return;
    }
    let ending = name_ending(path).unwrap_or_default();
    let by_name = match ending.as_bytes() {
        [b'z' | b'n' | b'e' | b'r' | b't'] | [_, b'h' | b'x', b'z' | b'n' | b'e' | b'r' | b't'] => {
            Some(ending.as_str())
        }
        _ => letter_of_word(&ending),
    };
    // Of two horizontals at right angles, one lies nearer to north and south than the other.
    let by_orientation = trace.orientation.map(|direction| match (direction.azimuth + 45.0).rem_euclid(180.0) {
        _ if direction.dip.abs() > 45.0 => "Z",
        ..90.0 => "1",
        _ => "2",
    });
    trace.codes.channel = by_word.or(by_name).or(by_orientation).unwrap_or_default().to_uppercase();
    // Programs that do not know the inclination leave it 0, which would mean up.
    if matches!(trace.codes.component(), Some('N' | 'E' | 'R' | 'T')) {
        trace.orientation = trace.orientation.filter(|direction| direction.dip.abs() < 45.0);
    }
}
