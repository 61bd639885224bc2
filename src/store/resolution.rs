//! Resolution tests and uncertainties, kept in a run's `resolution/` folder: one HDF5 file each.

use std::fs;
use std::path::PathBuf;

use hdf5::{File, Group};
use serde_json::Value;

use super::folder::Draft;
use super::layout::{read_field, read_grid, write_field, write_grid};
use super::{Run, h5};
use crate::error::{Error, InFile, Result};
use crate::model::Field;
use crate::tomography::resolution::Uncertainty;

const TEST: &str = "resolution test";
const UNCERTAINTY: &str = "uncertainty";

/// A resolution test as it is kept.
pub struct Test {
    /// Its file's name, such as `checkerboard-30km`.
    pub name: String,
    /// What `--json` prints of it. `test` says which test it is: `checkerboard`, `spikes`, `bodies`, `moho`,
    /// `odd-even` or `sweep`. A sweep has its table under `rows`; the others have their correlations.
    pub summary: Value,
    /// Relative anomalies on the run's grid, each with its label: `true` and `recovered`, or `odd` and `even`. A sweep
    /// has none.
    pub fields: Vec<(String, Field)>,
    /// For the test `moho`, the `true` and the `recovered` change of its depth in km, at each column of the run's grid.
    pub maps: Vec<(String, Vec<f32>)>,
}

impl Run {
    fn resolution_folder(&self) -> PathBuf {
        self.path.with_file_name("resolution")
    }

    /// A checksum of the model. More iterations in the same folder change it, which marks the earlier tests as
    /// outdated.
    fn fingerprint(&self) -> u32 {
        let mut checksum = crc32fast::Hasher::new();
        self.model.anomaly.iter().flat_map(Field::values).for_each(|value| checksum.update(&value.to_le_bytes()));
        checksum.finalize()
    }

    fn save(&self, name: &str, kind: &str, fill: impl FnOnce(&File) -> Result<()>) -> Result<PathBuf> {
        let path = self.resolution_folder().join(format!("{name}.h5"));
        fs::create_dir_all(self.resolution_folder()).in_file(&path)?;
        let draft = Draft::new(&path);
        let written = h5::create(draft.path(), kind, 0).and_then(|file| {
            h5::set_numbers(&file, "model_crc32", &[self.fingerprint()])?;
            h5::set_numbers(&file, "centre", &self.model.frame.centre())?;
            self.model.grid().iter().try_for_each(|grid| write_grid(&file, grid))?;
            fill(&file)?;
            file.close().map_err(Error::from)
        });
        written.in_file(&path)?;
        draft.commit().map(|()| path)
    }

    /// Reads every file of the `wanted` kind, in the order of their names. Files that belong to an earlier model are
    /// left out with a warning.
    fn load<T>(&self, wanted: &str, read: impl Fn(String, &File) -> Result<T>) -> Result<Vec<T>> {
        let mut paths: Vec<PathBuf> =
            fs::read_dir(self.resolution_folder()).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        paths.retain(|path| path.extension().is_some_and(|ending| ending == "h5"));
        paths.sort();
        let mut found = Vec::new();
        for path in paths {
            let (file, kind) = h5::open(&path)?;
            if kind == wanted && h5::numbers::<u32, 1>(&file, "model_crc32").in_file(&path)? == [self.fingerprint()] {
                found.push(
                    read(path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), &file).in_file(&path)?,
                );
            } else if kind == wanted {
                tracing::warn!("{} belongs to an earlier model and is left out: run it again", path.display());
            }
        }
        Ok(found)
    }

    /// Replaces a test of the same name.
    pub fn save_test(&self, test: &Test) -> Result<PathBuf> {
        self.save(&test.name, TEST, |file| {
            h5::set_json(file, "summary", &test.summary)?;
            h5::set_json(file, "fields", &test.fields.iter().map(|(label, _)| label).collect::<Vec<_>>())?;
            test.fields.iter().try_for_each(|(label, field)| write_field(file, label, field, "1"))?;
            test.maps.iter().try_for_each(|(label, changes)| write_map(file, &format!("moho_{label}_km"), changes))
        })
    }

    /// The resolution tests that were run on this model.
    pub fn tests(&self) -> Result<Vec<Test>> {
        self.load(TEST, |name, file| {
            let field = |label: String| Ok((label.clone(), read_field(file, &label, read_grid(file)?)?));
            let fields = h5::json::<Vec<String>>(file, "fields")?.into_iter().map(field).collect::<Result<_>>()?;
            let mut maps = Vec::new();
            for label in ["true", "recovered"] {
                maps.extend(read_map(file, &format!("moho_{label}_km"))?.map(|changes| (label.to_owned(), changes)));
            }
            Ok(Test { name, summary: h5::json(file, "summary")?, fields, maps })
        })
    }

    pub fn save_uncertainty(&self, uncertainty: &Uncertainty) -> Result<PathBuf> {
        self.save(UNCERTAINTY, UNCERTAINTY, |file| write_uncertainty(file, uncertainty))
    }

    /// The model's uncertainty and mask: those of `resolution uncertainty` if that has been run, or else the run's own.
    pub fn uncertainty(&self) -> Result<Option<Uncertainty>> {
        if let Some(found) = self.load(UNCERTAINTY, |_, file| read_uncertainty(file))?.pop() {
            return Ok(Some(found));
        }
        let (file, _) = h5::open(&self.path)?;
        let own = file.group("model").ok().filter(|group| group.link_exists("p_sigma"));
        own.map(|group| read_uncertainty(&group)).transpose().in_file(&self.path)
    }
}

/// Into a group that has its grid.
pub(super) fn write_uncertainty(group: &Group, uncertainty: &Uncertainty) -> Result<()> {
    write_field(group, "sigma", &uncertainty.sigma, "1")?;
    uncertainty.resolution_km.iter().try_for_each(|lengths| write_field(group, "resolution_km", lengths, "km"))?;
    write_field(group, "mask", &uncertainty.mask, "")?;
    uncertainty.moho.iter().try_for_each(|sigmas| write_map(group, "moho_sigma_km", sigmas))
}

fn read_uncertainty(group: &Group) -> Result<Uncertainty> {
    let field = |name| read_field(group, name, read_grid(group)?);
    Ok(Uncertainty {
        sigma: field("sigma")?,
        resolution_km: group.link_exists("p_resolution_km").then(|| field("resolution_km")).transpose()?,
        mask: field("mask")?,
        moho: read_map(group, "moho_sigma_km")?,
    })
}

/// Writes a length at each column of the file's grid.
fn write_map(file: &Group, name: &str, values: &[f32]) -> Result<()> {
    h5::write_shaped(file, name, &read_grid(file)?.count[..2], values, "km")
}

fn read_map(file: &Group, name: &str) -> Result<Option<Vec<f32>>> {
    file.link_exists(name).then(|| h5::read_exactly(file, name, read_grid(file)?.columns())).transpose()
}
