//! Other people's files, and the tables that we write for them. A file's format is recognised by its content.
//!
//! Each format has a module with `detect`, `read` and perhaps `write`; `recognise` lists them. docs/formats.md gives
//! their units and signs.

pub mod bodies;
mod collection;
mod content;
mod convert;
mod csv;
mod dsurftomo;
pub mod earth;
pub mod export;
mod fields;
mod fk;
mod flaws;
mod format;
mod grids;
mod growclust;
mod hypo71;
mod hypodd;
mod hypoinverse;
mod isf;
mod isola;
mod json;
mod lotos;
mod nonlinloc;
mod nordic;
pub mod overlays;
mod polygons;
mod quakeml;
mod reading;
mod real;
pub mod receiver;
mod recognise;
mod relatives;
pub mod relocation;
mod s_minus_p;
pub mod seismicity;
mod shapes;
mod shares;
mod simulps;
pub mod source;
mod station0;
mod stationxml;
pub mod surface;
pub mod table;
mod taup;
#[cfg(test)]
mod tests;
pub mod text;
mod tomoatt;
mod units;
mod velest;
pub mod waveform;
mod xml;
mod zmap;

use std::path::{Path, PathBuf};

pub use collection::Collection;
pub use content::Content;
pub use convert::{Target, convert};
pub use csv::{write_picks, write_profile, write_stations, write_volume};
pub use format::{Format, Role};
pub use grids::{Cube, netcdf4, read_moho};
pub use polygons::read_polygons;
pub use reading::{GridOrigin, Hemisphere, ReadOptions};
pub use shares::Shares;

use crate::catalog::{Event, LocalGrid, Station, StationList};
use crate::error::{Error, Result, bail, ensure};
use crate::geo::Position;
use crate::model::{Profile, Topography, Volume};
use earth::{Earth, Materials};
use text::Text;

/// The events of any files of picks or origins, merged, with their origins and magnitudes; no station list is needed.
/// An event that its file does not locate has no `position`.
pub fn read_catalog(paths: &[PathBuf], reading: &ReadOptions) -> Result<Vec<Event>> {
    let mut files = Collection::new(reading, None);
    files.add(paths, Role::Picks)?;
    files.add_companions()?;
    files.settle_hemispheres()?;
    files.ensure_associated()?;
    Ok(files.into_study()?.events)
}

/// From a list in any format. A name is `NET.STA` where the list has networks.
pub fn read_stations(path: &Path) -> Result<Vec<Station>> {
    parse_stations(Text::open(path)?)
}

pub fn parse_stations(text: Text) -> Result<Vec<Station>> {
    let content = recognise::read_text(text, Role::Stations, &ReadOptions::default(), None)?;
    let path = content.path.display();
    ensure!(!content.lacks_hemisphere(), "{path} has no hemisphere letters: add them, or use `convert --hemisphere`");
    ensure!(!content.is_local, "{path} has local x and y, where this command needs latitude and longitude");
    StationList::new(content.stations).map(StationList::into_stations)
}

/// What a model file holds.
pub enum ModelFile {
    Earth(Earth),
    Cube(Cube),
}

/// `grid` is the study's, if it is in local coordinates.
pub fn read_model(path: &Path, reading: &ReadOptions, grid: Option<LocalGrid>) -> Result<ModelFile> {
    let mut content = recognise::read(path, Role::Model, reading, grid)?;
    match content.cube.take() {
        Some(cube) => ensure_same_kind(&content, grid).map(|()| ModelFile::Cube(cube)),
        None => earth_of(content).map(ModelFile::Earth),
    }
}

fn earth_of(content: Content) -> Result<Earth> {
    let holds = if content.cube.is_some() { "a 3-D model, where a 1-D one is needed" } else { "no velocity model" };
    content.earth.unwrap_or_else(|| Err(Error::new(format!("{} holds {holds}", content.path.display()))))
}

fn ensure_same_kind(content: &Content, grid: Option<LocalGrid>) -> Result<()> {
    let kind = if content.is_local { "local x and y" } else { "latitude and longitude" };
    let can_be_placed = content.is_local && matches!(content.format, Format::Simulps | Format::Tomodd);
    let advice = if can_be_placed { ": say where x = y = 0 lies with --grid-origin LAT,LON" } else { "" };
    ensure!(content.is_local == grid.is_some(), "{} has {kind}, unlike the stations{advice}", content.path.display());
    Ok(())
}

/// A 1-D model with its densities, from a file in any format or the built-in `ak135` or `iasp91`.
pub fn read_earth(path: &Path) -> Result<Earth> {
    earth_of(recognise::read(path, Role::Model, &ReadOptions::default(), None)?)
}

/// As [`read_earth`], with the water and the attenuation that a table may have.
fn read_materials(path: &Path, reading: &ReadOptions) -> Result<Materials> {
    let mut content = recognise::read(path, Role::Model, reading, None)?;
    content.materials.take().map_or_else(|| earth_of(content).map(|earth| Materials::of(&earth)), Ok)
}

/// As [`read_earth`], without the densities.
pub fn read_profile(path: &Path) -> Result<Profile> {
    read_earth(path).map(|earth| earth.profile)
}

/// The reference Earth model of Kennett and Engdahl (1991).
pub fn iasp91() -> Profile {
    let text = Text::new(Path::new("iasp91"), earth::IASP91.as_bytes());
    text.and_then(parse_profile).expect("the table is valid")
}

fn parse_earth(text: Text) -> Result<Earth> {
    earth_of(recognise::read_text(text, Role::Model, &ReadOptions::default(), None)?)
}

pub fn parse_profile(text: Text) -> Result<Profile> {
    parse_earth(text).map(|earth| earth.profile)
}

pub fn read_topography(path: &Path, reading: &ReadOptions, grid: Option<LocalGrid>) -> Result<Topography> {
    let content = recognise::read(path, Role::Topography, reading, grid)?;
    ensure_same_kind(&content, grid)?;
    let Some(topography) = content.topography else { bail!("{} holds no topography", path.display()) };
    Ok(topography)
}

/// A 3-D model from CSV or NetCDF, as changes from `profile`.
pub fn read_volume(path: &Path, profile: &Profile) -> Result<Volume> {
    match read_model(path, &ReadOptions::default(), None)? {
        ModelFile::Cube(cube) => Ok(cube.over(profile)),
        ModelFile::Earth(_) => bail!("{} holds a 1-D model, where a 3-D one is needed", path.display()),
    }
}

/// `longitude,latitude,depth_km`, each with its `event` or `name` if the file has that column.
/// In x, y and z if the study has a local `grid`.
pub fn read_points(
    path: &Path,
    reading: &ReadOptions,
    grid: Option<LocalGrid>,
) -> Result<Vec<(Option<String>, Position)>> {
    csv::read_points(reading.open(path)?, &mut Content::new(path, Format::Csv, reading, grid))
}
