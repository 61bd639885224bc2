//! Tables with named columns: our own files, FDSN text, and those of GaMMA, PyOcto, PhaseNet, EQTransformer and
//! scrtdd.

mod events;
mod models;
mod moho;
mod pick_columns;
mod picks;
mod places;
mod stations;
mod write;

pub(super) use events::{detect_events, detect_gamma_events, detect_pyocto_events, read_events, read_points};
pub(super) use models::{detect_cube, detect_model, detect_topography, read_cube, read_model, read_topography};
pub(super) use moho::read_moho;
pub(super) use picks::{
    detect_gamma_picks, detect_phasenet_lists, detect_phasenet_rows, detect_picks, detect_pyocto_picks,
    read_phasenet_lists, read_picks,
};
pub(super) use stations::{detect_fdsn_stations, detect_stations, read_stations};
pub(super) use write::{write_events, write_model, write_stations_on};
pub use write::{write_picks, write_profile, write_stations, write_volume};

use super::format::Role;
use super::table::Header;

const STATION: &[&str] = &["station", "station_id"];
const PHASE: &[&str] = &["phase", "phase_type", "phase_hint", "phase_name", "wave", "faz", "type"];
const EVENT: &[&str] = &["event", "event_index", "event_idx", "event_id", "deprem_kodu"];
const VP: &[&str] = &["vp", "p_velocity", "velocity_p", "vel_p", "v_p"];
const VS: &[&str] = &["vs", "s_velocity", "velocity_s", "vel_s", "v_s"];

pub(super) fn names_events(header: &Header) -> bool {
    has(header, EVENT)
}

fn has(header: &Header, names: &[&'static str]) -> bool {
    header.find(names).is_some()
}

/// For a file that no format fits: if it is a table, the role whose reader can say which column it lacks.
pub(super) fn nearest_reader(header: &Header, role: Role) -> Option<Role> {
    let signs: [(Role, &[&'static str]); 7] = [
        (Role::Picks, PHASE),
        (Role::Model, &["vp", "vs", "top_km", "thickness_km"]),
        (Role::Picks, EVENT),
        (Role::Stations, STATION),
        (Role::Events, &["latitude", "time", "x_km"]),
        (Role::Events, &["longitude"]),
        (Role::Model, &["depth_km"]),
    ];
    let nearest = signs.into_iter().find(|(_, names)| has(header, names))?.0;
    Some(if role == Role::Any { nearest } else { role })
}

/// A name without the `.0` that a spreadsheet or pandas puts behind a whole number.
fn plain_name(cell: &str) -> &str {
    cell.strip_suffix(".0").filter(|whole| super::fields::is_digits(whole.trim_start_matches('-'))).unwrap_or(cell)
}
