//! The jobs of `anatomo resolution`: how far a finished inversion can be trusted.

mod tables;
mod tested;

use std::path::PathBuf;

use serde_json::{Value, json};

use super::Console;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats;
use crate::store::Run;
use crate::tomography::resolution::{Checkerboard, Pattern, PickNoise};
use tested::Tested;

/// A test of a finished run.
pub struct Job {
    /// The run's folder.
    pub run: PathBuf,
    pub test: Test,
    /// Print JSON in place of CSV.
    pub json: bool,
    /// Added to the test's name, to keep it beside another of its kind.
    pub label: Option<String>,
}

pub enum Test {
    /// One synthetic test for each checkerboard.
    Checkerboards {
        boards: Vec<Checkerboard>,
        noise: PickNoise,
    },
    /// A synthetic test with small anomalies at the points of a file. `amplitudes` are relative changes of Vp and Vs.
    Spikes {
        points: PathBuf,
        size_km: f64,
        amplitudes: [f64; 2],
        noise: PickNoise,
    },
    /// A synthetic test with the outlines of a file.
    Bodies {
        outlines: PathBuf,
        noise: PickNoise,
    },
    /// A synthetic test with the 3-D model of a file.
    Model {
        model: PathBuf,
        noise: PickNoise,
    },
    /// A synthetic test with swells and troughs in the Moho, for each size.
    Moho {
        sizes_km: Vec<f64>,
        amplitude_km: f64,
        noise: PickNoise,
    },
    OddEven,
    Sweep {
        damping_factors: Vec<f64>,
        smoothing_factors: Vec<f64>,
    },
    Uncertainty {
        samples: usize,
        seed: u64,
    },
    /// No test: only print the ray coverage.
    Coverage,
}

impl Job {
    /// Collective: runs the test, keeps it in the run's folder, and prints its summary.
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let open = || Tested::open(world, console, &self.run, self.label.as_deref());
        let one_row = |summary: Value| (summary.clone(), vec![summary]);
        let (summary, rows) = match self.test {
            Test::Checkerboards { boards, noise } => {
                let tested = open()?;
                let mut rows = Vec::new();
                for board in boards {
                    let name =
                        format!("checkerboard-{}km{}", board.size_km, if board.vertical { "-vertical" } else { "" });
                    let summary = json!({ "test": "checkerboard", "size_km": board.size_km, "pattern": board });
                    rows.push(tested.recover(&name, summary, &Pattern::Checkerboard(board), noise)?);
                }
                (first_with_all(&rows), rows)
            }
            Test::Spikes { points, size_km, amplitudes, noise } => {
                let tested = open()?;
                let read =
                    || formats::read_points(&points, &formats::ReadOptions::default(), tested.finished.inputs.local);
                let places: Vec<_> = world.share_from_root(read)?.into_iter().map(|(_, place)| place).collect();
                ensure!((1..=1000).contains(&places.len()), "{} must hold 1 to 1000 points", points.display());
                let summary = json!({ "test": "spikes", "size_km": size_km, "places": places });
                let pattern = Pattern::Spikes { places, size_km, amplitudes };
                one_row(tested.recover(&format!("spikes-{size_km}km"), summary, &pattern, noise)?)
            }
            Test::Bodies { outlines, noise } => {
                let tested = open()?;
                let bodies = world.share_from_root(|| formats::bodies::read_bodies(&outlines))?;
                one_row(tested.recover("bodies", json!({ "test": "bodies" }), &Pattern::Bodies(bodies), noise)?)
            }
            Test::Model { model, noise } => {
                let tested = open()?;
                let volume = world.share_from_root(|| formats::read_volume(&model, &tested.finished.model.profile))?;
                one_row(tested.recover("bodies", json!({ "test": "bodies" }), &Pattern::Volume(volume), noise)?)
            }
            Test::Moho { sizes_km, amplitude_km, noise } => {
                let tested = open()?;
                let rows = sizes_km.into_iter().map(|size_km| tested.recover_moho(size_km, amplitude_km, noise));
                let rows = rows.collect::<Result<Vec<Value>>>()?;
                (first_with_all(&rows), rows)
            }
            Test::OddEven => {
                let tested = open()?;
                let halves = tested.finished.odd_and_even(&mut { console })?;
                one_row(tested.keep_comparison("odd-even", json!({ "test": "odd-even" }), halves, ["odd", "even"])?)
            }
            Test::Sweep { damping_factors, smoothing_factors } => {
                let tested = open()?;
                let rows = tested.finished.sweep(&damping_factors, &smoothing_factors, &mut { console })?;
                let rows: Vec<Value> = rows.iter().map(|row| json!(row)).collect();
                (tested.keep("sweep", json!({ "test": "sweep", "rows": rows }), Vec::new())?, rows)
            }
            Test::Uncertainty { samples, seed } => {
                let tested = open()?;
                let uncertainty = tested.finished.uncertainty(samples, seed, &mut { console })?;
                tested.save(|run| run.save_uncertainty(&uncertainty))?;
                one_row(tables::uncertainty_summary(&uncertainty, &tested.finished))
            }
            Test::Coverage => return console.print(world, || tables::coverage(&Run::open(&self.run)?, &self.run)),
        };
        console.print(world, || Ok(if self.json { format!("{summary:#}\n") } else { tables::csv(&rows) }))
    }
}

/// The summary of tests at several sizes. The first size's values stand at the top, so that scripts need not know how
/// many there were.
fn first_with_all(rows: &[Value]) -> Value {
    let mut summary = rows[0].clone();
    summary["sizes"] = json!(rows);
    summary
}
