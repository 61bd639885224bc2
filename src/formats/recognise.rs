//! Finds the reader for a file by its content. [`KINDS`] lists every reader, and is where a new format is added.

use std::path::Path;

use super::content::Content;
use super::fields::{data_lines, leading_numbers};
use super::format::{Format, Head, Role};
use super::table::Header;
use super::text::{Starts, Text};
use super::{
    ReadOptions, csv, earth, grids, hypo71, hypodd, hypoinverse, isf, isola, lotos, nonlinloc, nordic, quakeml,
};
use super::{
    dsurftomo, fk, growclust, real, relatives, simulps, station0, stationxml, taup, tomoatt, velest, xml, zmap,
};
use crate::catalog::LocalGrid;
use crate::error::{Result, bail};

/// One kind of file: its format, what it can be given as, the function that recognises it, and the function that reads
/// it.
struct Kind(Format, &'static [Role], fn(&Head) -> bool, fn(Text, &mut Content) -> Result<()>);

const BULLETIN: &[Role] = &[Role::Picks, Role::Events];
const STATIONS: &[Role] = &[Role::Stations];
const MODEL: &[Role] = &[Role::Model];
const STATIONS_AND_MODEL: &[Role] = &[Role::Stations, Role::Model];
const GROUND: &[Role] = &[Role::Topography];

/// The first that recognises a file gets it, so those with the surest marks come first.
const KINDS: &[Kind] = &[
    Kind(Format::Quakeml, BULLETIN, quakeml::detect, quakeml::read_picks),
    Kind(Format::Seiscomp, BULLETIN, quakeml::detect_seiscomp, quakeml::read_picks),
    Kind(Format::Stationxml, STATIONS, stationxml::detect, stationxml::read),
    Kind(Format::Isola, MODEL, isola::detect_model, isola::read_model),
    Kind(Format::Isf, BULLETIN, isf::detect, isf::read),
    Kind(Format::Nonlinloc, BULLETIN, nonlinloc::detect_picks, nonlinloc::read_picks),
    Kind(Format::Nonlinloc, STATIONS, nonlinloc::detect_stations, nonlinloc::read_control),
    Kind(Format::Nonlinloc, MODEL, nonlinloc::detect_layers, nonlinloc::read_control),
    Kind(Format::Hypodd, MODEL, hypodd::control::detect_model, hypodd::control::read_model),
    Kind(Format::Nordic, BULLETIN, nordic::detect, nordic::read),
    Kind(Format::Velest, STATIONS, velest::detect_stations, velest::read_stations),
    Kind(Format::EsriAscii, GROUND, grids::detect_esri, grids::read_esri),
    Kind(Format::Hypo71, BULLETIN, hypo71::detect_titled_summary, hypo71::read_summary),
    Kind(Format::Growclust, BULLETIN, growclust::detect_events, growclust::read_events),
    Kind(Format::Real, BULLETIN, real::detect_picks, real::read_picks),
    Kind(Format::Tomoatt, &[Role::Picks, Role::Events, Role::Stations], tomoatt::detect, tomoatt::read),
    Kind(Format::Phasenet, BULLETIN, csv::detect_phasenet_lists, csv::read_phasenet_lists),
    Kind(Format::Gamma, BULLETIN, csv::detect_gamma_picks, csv::read_picks),
    Kind(Format::Pyocto, BULLETIN, csv::detect_pyocto_picks, csv::read_picks),
    Kind(Format::Phasenet, BULLETIN, csv::detect_phasenet_rows, csv::read_picks),
    Kind(Format::Csv, BULLETIN, csv::detect_picks, csv::read_picks),
    Kind(Format::Gamma, BULLETIN, csv::detect_gamma_events, csv::read_events),
    Kind(Format::Pyocto, BULLETIN, csv::detect_pyocto_events, csv::read_events),
    Kind(Format::FdsnText, STATIONS, csv::detect_fdsn_stations, csv::read_stations),
    Kind(Format::Csv, BULLETIN, csv::detect_events, csv::read_events),
    Kind(Format::Csv, STATIONS, csv::detect_stations, csv::read_stations),
    Kind(Format::Csv, MODEL, csv::detect_cube, csv::read_cube),
    Kind(Format::Csv, MODEL, csv::detect_model, csv::read_model),
    Kind(Format::Csv, GROUND, csv::detect_topography, csv::read_topography),
    Kind(Format::Hypodd, BULLETIN, hypodd::detect_phases, hypodd::read_phases),
    Kind(Format::Tomodd, BULLETIN, hypodd::detect_absolute, hypodd::read_phases),
    Kind(Format::Velest, BULLETIN, velest::detect_picks, velest::read_picks),
    Kind(Format::Velest, BULLETIN, velest::detect_sed, velest::read_sed),
    Kind(Format::Simulps, BULLETIN, simulps::detect, simulps::read),
    Kind(Format::Hypoinverse, BULLETIN, hypoinverse::detect_archive, hypoinverse::read_archive),
    Kind(Format::Hypo71, BULLETIN, hypo71::detect_phases, hypo71::read_phases),
    Kind(Format::Hypo71, BULLETIN, hypo71::detect_summary, hypo71::read_summary),
    Kind(Format::Hypo71, BULLETIN, station0::detect_with_picks, station0::read),
    Kind(Format::Tomodd, BULLETIN, hypodd::detect_events, hypodd::read_events),
    Kind(Format::Hypodd, BULLETIN, hypodd::detect_events, hypodd::read_events),
    Kind(Format::Hypodd, BULLETIN, hypodd::detect_relocations, hypodd::read_relocations),
    Kind(Format::Zmap, BULLETIN, zmap::detect, zmap::read),
    Kind(Format::Dsurftomo, STATIONS, dsurftomo::detect_pairs, dsurftomo::read_stations),
    Kind(Format::Simulps, STATIONS, simulps::detect_stations, simulps::read_stations),
    Kind(Format::Real, STATIONS, real::detect_stations, real::read_stations),
    Kind(Format::Simulps, MODEL, simulps::detect_simulps_grid, simulps::read_grid),
    Kind(Format::Tomodd, MODEL, simulps::detect_tomodd_grid, simulps::read_grid),
    Kind(Format::Dsurftomo, MODEL, dsurftomo::detect_model, dsurftomo::read_model),
    Kind(Format::Hypo71, STATIONS_AND_MODEL, station0::detect_headed, station0::read),
    Kind(Format::Station0, STATIONS_AND_MODEL, station0::detect, station0::read),
    Kind(Format::Hypoinverse, STATIONS, hypoinverse::detect_stations, hypoinverse::read_stations),
    Kind(Format::Lotos, BULLETIN, lotos::detect_rays, lotos::read_rays),
    Kind(Format::Velest, MODEL, velest::detect_model, velest::read_model),
    Kind(Format::Lotos, MODEL, lotos::detect_model, lotos::read_model),
    Kind(Format::Hypoinverse, MODEL, hypoinverse::detect_crust, hypoinverse::read_crust),
    Kind(Format::Growclust, MODEL, growclust::detect_model, growclust::read_model),
    Kind(Format::Fk, MODEL, fk::detect, fk::read),
    Kind(Format::Taup, MODEL, taup::detect, taup::read),
    Kind(Format::Hypodd, STATIONS, hypodd::detect_stations, hypodd::read_stations),
    Kind(Format::Tomodd, STATIONS, hypodd::detect_stations, hypodd::read_stations),
    Kind(Format::Growclust, STATIONS, hypodd::detect_stations, hypodd::read_stations),
    Kind(Format::Hypo71, STATIONS_AND_MODEL, station0::detect, station0::read),
    Kind(Format::Nordic, STATIONS_AND_MODEL, station0::detect, station0::read),
    Kind(Format::Lotos, STATIONS, lotos::detect_stations, lotos::read_stations),
    Kind(Format::Xyz, GROUND, grids::detect_xyz, grids::read_xyz),
];

/// Rows of three numbers are a map if the file is given as one. Otherwise its first nodes must lie along a line.
fn is_claimed(kind: &Kind, head: &Head, role: Role) -> bool {
    let starts_a_grid = || {
        let rows: Vec<Vec<f64>> =
            data_lines(head.text).take(2).map(|line| leading_numbers(&line.replace(',', " "))).collect();
        let [first, second] = &rows[..] else { return false };
        first.iter().zip(second).take(2).filter(|(first, second)| first == second).count() == 1
    };
    kind.2(head) && (kind.0 != Format::Xyz || role == Role::Topography || starts_a_grid())
}

/// Reads a file in the format that the flags give for its role, or else in the one that its content shows.
pub(super) fn read(path: &Path, role: Role, reading: &ReadOptions, grid: Option<LocalGrid>) -> Result<Content> {
    if let Some(table) = earth::built_in_table(path).filter(|_| matches!(role, Role::Model | Role::Any)) {
        let mut content = Content::new(path, Format::BuiltIn, reading, grid);
        return csv::read_model(Text::new(path, table.as_bytes())?, &mut content).map(|()| content);
    }
    if matches!(role, Role::Model | Role::Topography | Role::Any) && grids::is_netcdf(path) {
        let mut content = Content::new(path, Format::Netcdf, reading, grid);
        return grids::read_netcdf(role, &mut content).map(|()| content);
    }
    read_text(reading.open(path)?, role, reading, grid)
}

pub(super) fn read_text(text: Text, role: Role, reading: &ReadOptions, grid: Option<LocalGrid>) -> Result<Content> {
    read_content(text, role, reading, grid).inspect(|content| content.columns.log(&content.path))
}

/// As [`read_text`], but says nothing of a table's unused columns: for a part of a file.
pub(super) fn read_content(text: Text, role: Role, reading: &ReadOptions, grid: Option<LocalGrid>) -> Result<Content> {
    let forced = match role {
        Role::Picks | Role::Any => reading.format,
        Role::Stations => reading.stations_format,
        Role::Model => reading.model_format,
        Role::Events | Role::Topography => None,
    };
    let Kind(format, _, _, read) = kind_of(&text, role, forced)?;
    tracing::debug!("{} is read as {}", text.path().display(), format.name());
    let mut content = Content::new(text.path(), *format, reading, grid);
    content.role = role;
    read(text, &mut content)?;
    content.finish().map(|()| content)
}

/// How the records of a file of picks start, if its parts can be read apart.
pub(super) fn records(text: &Text, reading: &ReadOptions) -> Result<Option<Starts>> {
    let format = kind_of(text, Role::Picks, reading.format)?.0;
    let starts: Option<Starts> = match format {
        _ if format.is_table() => csv::names_events(&Header::of_text(text)).then_some(|_| true),
        Format::Hypodd | Format::Tomodd => Some(hypodd::starts_event),
        Format::Lotos => Some(lotos::starts_event),
        _ => None,
    };
    Ok(starts.filter(|_| text.can_be_cut()))
}

fn kind_of(text: &Text, role: Role, forced: Option<Format>) -> Result<&'static Kind> {
    let head = Head { text: text.head(), header: Header::of_text(text) };
    let path = text.path().display();
    let serving = KINDS.iter().filter(|kind| role == Role::Any || kind.1.contains(&role));
    let mut allowed = serving.filter(|kind| forced.is_none_or(|format| kind.0 == format));
    if let Some(kind) = allowed.clone().find(|kind| is_claimed(kind, &head, role)) {
        return Ok(kind);
    }
    let table = csv::nearest_reader(&head.header, role);
    if let Some(format) = forced.filter(|&format| format != Format::Csv || table.is_none()) {
        let Some(kind) = allowed.next() else {
            bail!("{path}: the format {} does not hold {}", format.name(), role.noun())
        };
        return Ok(kind);
    }
    let other =
        KINDS.iter().find(|kind| is_claimed(kind, &head, role)).filter(|kind| kind.0 != Format::Csv || table.is_none());
    if let Some(Kind(format, roles, ..)) = other {
        bail!("{path} seems to hold {} ({}), where it is given for {}", roles[0].noun(), format.name(), role.noun());
    }
    if let Some(refusal) = relatives::refusal(head.text) {
        bail!("{path} {refusal}");
    }
    if let Some(table) = table {
        return Ok(match table {
            Role::Events => &Kind(Format::Csv, BULLETIN, csv::detect_events, csv::read_events),
            Role::Stations => &Kind(Format::Csv, STATIONS, csv::detect_stations, csv::read_stations),
            Role::Model => &Kind(Format::Csv, MODEL, csv::detect_model, csv::read_model),
            Role::Topography => &Kind(Format::Csv, GROUND, csv::detect_topography, csv::read_topography),
            Role::Picks | Role::Any => &Kind(Format::Csv, BULLETIN, csv::detect_picks, csv::read_picks),
        });
    }
    if let Some(root) = xml::root(head.text) {
        bail!(
            "{path}: XML that starts with <{root:.40}> is neither QuakeML nor FDSN StationXML: export it as one of them"
        );
    }
    let flag = ["--format", "--format", "--stations-format", "--model-format", "--format", "--format"][role as usize];
    let first = head.text.trim_start().lines().next().unwrap_or_default();
    bail!(
        "{path}: its format is not recognised; it starts with `{first:.80}`. A table needs a row of column names; otherwise name the format with {flag}"
    )
}
