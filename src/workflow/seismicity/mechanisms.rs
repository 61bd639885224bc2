//! The job of `anatomo mechanisms`: every description of a focal mechanism from any one of them.

use std::collections::HashMap;
use std::path::PathBuf;

use super::{Output, json_text, source};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::seismicity::{meca_table, mechanism_records, plane_mechanism, read_mechanisms, tensor_mechanism};
use crate::formats::text::TextOptions;
use crate::mechanism::{Mechanism, MomentTensor, Plane};
use crate::report::seismicity::mechanism_report;
use crate::workflow::console::Console;

/// The mechanisms to describe.
pub struct Job {
    /// Tables with strike, dip and rake or mrr to mtp; ndk, GMT meca or QuakeML.
    pub files: Vec<PathBuf>,
    /// A mechanism by one of its planes, in degrees.
    pub plane: Vec<Plane>,
    /// A mechanism by its moment tensor, in N m.
    pub tensor: Vec<[f64; 6]>,
    /// Add the Kagan angle to the mechanism of the same name in this file.
    pub compare: Option<PathBuf>,
    /// Add the Kagan angle to this mechanism.
    pub compare_plane: Option<Plane>,
    /// Print a table for GMT's meca -Sm instead of CSV.
    pub meca: bool,
    pub output: Output,
    pub spelling: TextOptions,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || {
            let folder = self.output.claim()?;
            let mechanisms = self.mechanisms()?;
            let records = mechanism_records(&mechanisms, self.kagan_angles(&mechanisms)?.as_deref());
            let meca = self.meca.then(|| meca_table(&mechanisms)).transpose()?;
            if let Some(folder) = folder {
                folder.write("mechanisms.csv", records.csv())?;
                let source = if self.files.is_empty() { "as given".into() } else { source(&self.files) };
                self.output.write_report(&folder, &mechanism_report(&source, &console.warnings(), &mechanisms))?;
            }
            Ok(meca.unwrap_or_else(|| if self.output.json { json_text(records.0) } else { records.csv() }))
        })
    }

    fn mechanisms(&self) -> Result<Vec<Mechanism>> {
        let mut mechanisms = read_mechanisms(&self.files, &self.spelling)?;
        let planes = self.plane.iter().map(|&plane| Ok(plane_mechanism(plane, None)));
        for one in planes.chain(self.tensor.iter().map(|&rtp| tensor_mechanism(MomentTensor::from_rtp(rtp), None))) {
            mechanisms.push(Mechanism { name: (mechanisms.len() + 1).to_string(), ..one? });
        }
        Ok(mechanisms)
    }

    fn kagan_angles(&self, mechanisms: &[Mechanism]) -> Result<Option<Vec<Option<f64>>>> {
        let angle =
            |one: &Mechanism, other: Plane| one.has_planes().then(|| one.plane.axes().kagan_angle(&other.axes()));
        let Some(path) = &self.compare else {
            return Ok(self.compare_plane.map(|plane| mechanisms.iter().map(|one| angle(one, plane)).collect()));
        };
        let mut others = HashMap::new();
        let shown = path.display();
        for other in
            read_mechanisms(std::slice::from_ref(path), &self.spelling)?.into_iter().filter(Mechanism::has_planes)
        {
            ensure!(
                others.insert(other.name.clone(), other.plane).is_none(),
                "{shown}: two mechanisms are named {}",
                other.name
            );
        }
        let angles: Vec<_> =
            mechanisms.iter().map(|one| others.get(&one.name).and_then(|&other| angle(one, other))).collect();
        let unmatched = angles.iter().filter(|angle| angle.is_none()).count();
        ensure!(unmatched < angles.len(), "{shown} has no mechanism with the name of one that is to be compared");
        if unmatched > 0 {
            tracing::warn!(
                "{unmatched} mechanisms have no Kagan angle: they lack a namesake in {shown}, or a double couple"
            );
        }
        Ok(Some(angles))
    }
}
