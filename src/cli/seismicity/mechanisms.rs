//! `anatomo mechanisms`: every description of a focal mechanism from any one of them.

use std::collections::HashMap;
use std::path::PathBuf;

use super::{Output, json_text, source};
use crate::cli::console::Console;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::seismicity::{meca_table, mechanism_records, plane_mechanism, read_mechanisms, tensor_mechanism};
use crate::formats::text::{Spelling, number};
use crate::mechanism::{Mechanism, MomentTensor, Plane};
use crate::report::seismicity::mechanism_report;

/// Print both planes, the axes, SHmax, regime, tensor, Mw and source type of focal mechanisms
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo mechanisms --plane 233/66/-6 --compare-plane 140/80/-160\n  \
    anatomo mechanisms gcmt.ndk --out mechanisms > mechanisms.csv")]
#[command(group(clap::ArgGroup::new("input").args(["files", "plane", "tensor"]).required(true).multiple(true)))]
pub struct Arguments {
    /// Tables with strike, dip and rake or mrr to mtp; ndk, GMT meca or QuakeML
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A mechanism by one of its planes, in degrees
    #[arg(long, value_name = "STRIKE/DIP/RAKE", value_parser = plane, allow_hyphen_values = true)]
    plane: Vec<Plane>,
    /// A mechanism by its moment tensor, in N m
    #[arg(long, value_name = "MRR,MTT,MPP,MRT,MRP,MTP", value_parser = numbers::<6>, allow_hyphen_values = true)]
    tensor: Vec<[f64; 6]>,
    /// Add the Kagan angle to the mechanism of the same name in this file
    #[arg(long, value_name = "FILE")]
    compare: Option<PathBuf>,
    /// Add the Kagan angle to this mechanism
    #[arg(long, value_name = "STRIKE/DIP/RAKE", value_parser = plane, conflicts_with = "compare")]
    compare_plane: Option<Plane>,
    /// Print a table for GMT's meca -Sm instead of CSV
    #[arg(long, conflicts_with = "json")]
    meca: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    spelling: Spelling,
}

fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let values: Option<Vec<f64>> = text.split(['/', ',']).map(|word| number(word.trim())).collect();
    values.and_then(|values| values.try_into().ok()).ok_or(format!("give {N} numbers, parted by slashes or commas"))
}

fn plane(text: &str) -> Result<Plane, String> {
    let [strike, dip, rake] = numbers(text)?;
    Plane::new(strike, dip, rake).map_err(|error| error.to_string())
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || {
            let (folder, mechanisms) = (self.output.claim()?, self.mechanisms()?);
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
        let (mut others, shown) = (HashMap::new(), path.display());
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
