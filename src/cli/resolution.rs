//! `anatomo resolution ...`: how far a finished inversion can be trusted.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::config;
use super::console::Console;
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::{Error, Result, ensure};
use crate::formats;
use crate::formats::table::{Fixed, push_line};
use crate::model::Field;
use crate::stats::median;
use crate::store::Run;
use crate::store::resolution::Test;
use crate::tomography::Observer;
use crate::tomography::resolution::{Checkerboard, Comparison, Finished, Pattern, PickNoise, RESOLVED_RAYS, Trust};

/// Test how well a finished inversion is resolved; the results are kept in DIR/resolution for the report
#[derive(clap::Args)]
#[command(after_help = "Example:\n  anatomo resolution checkerboard run --size-km 30")]
pub struct Arguments {
    #[command(subcommand)]
    test: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Recover boxes of alternating sign
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  anatomo resolution checkerboard run --size-km 15,30 --json"
    )]
    Checkerboard {
        #[command(flatten)]
        common: Common,
        /// Width of a box; several sizes give one test each
        #[arg(long, required = true, value_delimiter = ',', value_name = "KM")]
        size_km: Vec<f64>,
        /// Height of a box [default: its width]
        #[arg(long, value_name = "KM")]
        height_km: Option<f64>,
        /// Empty space between boxes
        #[arg(long, default_value_t = 0.0, value_name = "KM")]
        gap_km: f64,
        /// Alternate only along --azimuth-deg and with depth, to judge sections in that direction
        #[arg(long)]
        vertical: bool,
        /// Direction of the rows, clockwise from north
        #[arg(long, default_value_t = 90.0, value_name = "DEG")]
        azimuth_deg: f64,
        #[command(flatten)]
        amplitudes: Amplitudes,
        #[command(flatten)]
        noise: NoiseArguments,
    },
    /// Recover single small anomalies, to see how they smear
    #[command(
        allow_negative_numbers = true,
        after_help = "Example:\n  anatomo resolution spikes run --points spikes.csv --size-km 10"
    )]
    Spikes {
        #[command(flatten)]
        common: Common,
        /// Their centres: CSV with longitude, latitude and depth_km
        #[arg(long, value_name = "FILE")]
        points: PathBuf,
        /// Their width at half their amplitude
        #[arg(long, value_name = "KM")]
        size_km: f64,
        #[command(flatten)]
        amplitudes: Amplitudes,
        #[command(flatten)]
        noise: NoiseArguments,
    },
    /// Recover bodies of any shape
    #[command(after_help = "Example:\n  anatomo resolution bodies run --bodies magma.csv")]
    Bodies {
        #[command(flatten)]
        common: Common,
        /// Outlines: CSV with body, longitude, latitude, top_km, bottom_km, dvp_percent and optionally dvs_percent
        #[arg(long, value_name = "FILE", required_unless_present = "model_3d", conflicts_with = "model_3d")]
        bodies: Option<PathBuf>,
        /// Any 3-D model instead
        #[arg(long, value_name = "FILE")]
        model_3d: Option<PathBuf>,
        #[command(flatten)]
        noise: NoiseArguments,
    },
    /// Invert the odd and the even events apart, and compare the two models
    #[command(after_help = "Example:\n  anatomo resolution odd-even run")]
    OddEven(Common),
    /// Try other dampings and smoothing lengths: fit, held-out fit and model size
    #[command(after_help = "Example:\n  anatomo resolution sweep run --damping-factors 0.3,1,3")]
    Sweep {
        #[command(flatten)]
        common: Common,
        /// Times the run's dampings
        #[arg(long, value_delimiter = ',', default_value = "0.125,0.25,0.5,1,2,4,8", value_name = "LIST")]
        damping_factors: Vec<f64>,
        /// Times the run's smoothing lengths
        #[arg(long, value_delimiter = ',', default_value = "0.33,1,3", value_name = "LIST")]
        smoothing_factors: Vec<f64>,
    },
    /// Find the uncertainty and resolution length at every node, and the mask that figures and exports then use
    #[command(after_help = "Example:\n  anatomo resolution uncertainty run")]
    Uncertainty {
        /// A finished run of invert
        #[arg(value_name = "DIR")]
        run: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// Random solutions; 48 give each uncertainty to about a tenth
        #[arg(long, default_value_t = 48, value_parser = clap::value_parser!(u16).range(4..), value_name = "N")]
        samples: u16,
        /// Another seed gives other samples
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
    /// Print the ray count and derivative weight sum of every node that has rays, as CSV
    #[command(after_help = "Example:\n  anatomo resolution coverage run > coverage.csv")]
    Coverage {
        /// A finished run of invert
        #[arg(value_name = "DIR")]
        run: PathBuf,
    },
}

#[derive(clap::Args)]
struct Common {
    /// A finished run of invert
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Added to the test's name, to keep it beside another of its kind
    #[arg(long, value_parser = label)]
    label: Option<String>,
}

fn label(text: &str) -> Result<String> {
    ensure!(
        (1..=60).contains(&text.len()) && text.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)),
        "use up to 60 letters, digits, - and _"
    );
    Ok(text.to_owned())
}

#[derive(clap::Args)]
struct Amplitudes {
    /// Size of the Vp anomalies
    #[arg(long, default_value_t = 5.0, value_name = "PERCENT")]
    amplitude_percent: f64,
    /// Size of the Vs anomalies; the opposite sign tests Vp/Vs [default: that of Vp]
    #[arg(long, value_name = "PERCENT")]
    s_amplitude_percent: Option<f64>,
}

impl Amplitudes {
    fn fractions(&self) -> Result<[f64; 2]> {
        let percent = [self.amplitude_percent, self.s_amplitude_percent.unwrap_or(self.amplitude_percent)];
        ensure!(
            percent.iter().all(|value| value.abs() <= 50.0) && percent != [0.0; 2],
            "amplitudes must be from -50 to 50 per cent, and not 0"
        );
        Ok(percent.map(|value| value / 100.0))
    }
}

#[derive(clap::Args)]
struct NoiseArguments {
    /// Draw the errors of the synthetic times from the run's own residuals, outliers included, or from a bell curve
    #[arg(long, value_parser = ["residuals", "gaussian"], default_value = "residuals")]
    noise: String,
    /// Their standard deviations [default: the run's own for each pick]
    #[arg(long, value_delimiter = ',', value_name = "P,S")]
    noise_s: Vec<f64>,
    /// Fraction of picks that get an error of 10 to 40 standard deviations instead
    #[arg(long, default_value_t = 0.0, value_name = "FRACTION")]
    outliers: f64,
    /// Another seed gives other errors
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl NoiseArguments {
    fn resolve(&self) -> Result<PickNoise> {
        ensure!((0.0..=0.5).contains(&self.outliers), "--outliers must be a fraction from 0 to 0.5");
        ensure!(
            self.noise_s.len() <= 2 && self.noise_s.iter().all(|sigma| (0.0..=100.0).contains(sigma)),
            "--noise-s takes P,S: seconds from 0 to 100"
        );
        let sigma_s = self.noise_s.first().zip(self.noise_s.last()).map(|(&p, &s)| [p, s]);
        Ok(PickNoise { gaussian: self.noise == "gaussian", sigma_s, outliers: self.outliers, seed: self.seed })
    }
}

impl Observer for &Console {
    fn progress(&mut self, stage: &'static str, done: usize, total: usize) {
        Console::progress(self, stage, done, total);
    }
}

/// A finished run that is being tested. Only the root has its file.
struct Tested<'a> {
    run: Option<Run>,
    finished: Finished<'a>,
    console: &'a Console,
}

impl<'a> Tested<'a> {
    /// Collective.
    fn open(world: &'a World, console: &'a Console, folder: &std::path::Path) -> Result<Self> {
        let (run, mut events) = (world.on_root(|| Run::open(folder))?, Vec::new());
        let (inputs, settings, frame, grid, fields, corrections, noise) = world.share_from_root(|| {
            let run = run.as_ref().expect("the root has the run");
            let (anomaly, coverage) =
                run.model.anomaly.as_ref().zip(run.coverage.as_ref()).ok_or_else(|| no_tomography(run, folder))?;
            let noise =
                serde_json::from_value(run.summary["noise"].clone()).map_err(|error| Error::new(error.to_string()))?;
            let (inputs, fields) = (run.inputs.clone(), [anomaly, &coverage.rays].map(|field| field.values().to_vec()));
            events = run.events()?.into_iter().enumerate().collect();
            Ok((
                inputs,
                config::parse(&run.config)?,
                run.model.frame,
                *anomaly.grid(),
                fields,
                run.corrections.clone(),
                noise,
            ))
        })?;
        let [anomaly, ray_count] = fields.map(|values| Field::new(grid, values));
        let events = world.rebalance(events, |(_, event)| 1 + event.picks.len() as u64);
        Ok(Self {
            run,
            finished: Finished { world, inputs, settings, frame, anomaly, ray_count, corrections, noise, events },
            console,
        })
    }

    /// Collective.
    fn save(&self, write: impl FnOnce(&Run) -> Result<PathBuf>) -> Result<()> {
        let written = self.finished.world.on_root(|| write(self.run.as_ref().expect("the root has the run")))?;
        written.iter().for_each(|path| tracing::info!("wrote {}", path.display()));
        Ok(())
    }

    /// Collective: keeps a test and returns its summary.
    fn keep(&self, common: &Common, name: &str, summary: Value, fields: Vec<(String, Field)>) -> Result<Value> {
        let name = common.label.as_ref().map_or(name.to_owned(), |label| format!("{name}-{label}"));
        let test = Test { name, summary, fields };
        self.save(|run| run.save_test(&test)).map(|()| test.summary)
    }

    /// Collective. `summary` says what was tested.
    fn keep_comparison(
        &self,
        common: &Common,
        name: &str,
        mut summary: Value,
        found: Comparison,
        labels: [&str; 2],
    ) -> Result<Value> {
        for (wave, velocity) in Wave::BOTH.into_iter().zip(["vp", "vs"]) {
            summary[format!("{velocity}_correlation")] = json!(found.correlations[wave]);
            summary[format!("{velocity}_amplitude_ratio")] = json!(found.amplitude_ratios[wave]);
            summary[format!("{velocity}_nodes")] = json!(found.nodes[wave]);
        }
        found.median_shift_km.iter().for_each(|shift| summary["median_hypocentre_error_km"] = json!(shift));
        self.keep(common, name, summary, labels.map(String::from).into_iter().zip(found.fields).collect())
    }

    /// Collective.
    fn recover(
        &self,
        common: &Common,
        name: &str,
        mut summary: Value,
        pattern: &Pattern,
        noise: &NoiseArguments,
    ) -> Result<Value> {
        tracing::info!("synthetic test {name}");
        summary["noise"] = json!(noise.resolve()?);
        let found = self.finished.recover(pattern, noise.resolve()?, &mut { self.console })?;
        self.keep_comparison(common, name, summary, found, ["true", "recovered"])
    }

    /// Collective: prints JSON, or else the single values of `rows` as a CSV table.
    fn print(&self, as_json: bool, whole: Value, rows: &[Value]) -> Result<()> {
        self.console.print(self.finished.world, || Ok(if as_json { format!("{whole:#}\n") } else { csv(rows) }))
    }

    fn print_one(&self, as_json: bool, summary: Value) -> Result<()> {
        self.print(as_json, summary.clone(), &[summary])
    }
}

fn no_tomography(run: &Run, folder: &std::path::Path) -> Error {
    Error::new(format!("{} is a run of {}; resolution tests need a run of invert", folder.display(), run.command))
}

fn csv(rows: &[Value]) -> String {
    let single = |row: &Value| {
        row.as_object()
            .cloned()
            .unwrap_or_default()
            .into_iter()
            .filter(|(_, value)| !value.is_object() && !value.is_array())
    };
    let cell = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        Value::Number(number) if number.is_f64() => Fixed(number.as_f64().unwrap_or(f64::NAN), 4).to_string(),
        other => other.to_string(),
    };
    let header = rows.iter().take(1).map(|row| single(row).map(|(key, _)| key).collect::<Vec<_>>());
    header
        .chain(rows.iter().map(|row| single(row).map(|(_, value)| cell(value)).collect()))
        .map(|cells| cells.join(",") + "\n")
        .collect()
}

fn check_sizes(flag: &str, values: &[f64]) -> Result<()> {
    ensure!(values.iter().all(|value| (1e-3..=1e4).contains(value)), "--{flag} must be from 0.001 to 10000");
    Ok(())
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let open = |folder: &PathBuf| Tested::open(world, console, folder);
        match self.test {
            Command::Checkerboard { common, size_km, height_km, gap_km, vertical, azimuth_deg, amplitudes, noise } => {
                check_sizes("size-km", &size_km).and(check_sizes("height-km", height_km.as_slice()))?;
                ensure!(
                    (0.0..=1e4).contains(&gap_km) && azimuth_deg.abs() <= 360.0,
                    "--gap-km must not be negative, and --azimuth-deg within 360"
                );
                let (tested, amplitudes) = (open(&common.run)?, amplitudes.fractions()?);
                let test = |&size_km: &f64| {
                    let board = Checkerboard {
                        size_km,
                        height_km: height_km.unwrap_or(size_km),
                        gap_km,
                        azimuth_deg,
                        vertical,
                        amplitudes,
                    };
                    let name = format!("checkerboard-{size_km}km{}", if vertical { "-vertical" } else { "" });
                    let summary = json!({ "test": "checkerboard", "size_km": size_km, "pattern": board });
                    tested.recover(&common, &name, summary, &Pattern::Checkerboard(board), &noise)
                };
                let summaries: Vec<Value> = size_km.iter().map(test).collect::<Result<_>>()?;
                // The first size's values stand at the top, so that scripts need not know how many there were.
                let mut whole = summaries[0].clone();
                whole["sizes"] = json!(summaries);
                tested.print(common.json, whole, &summaries)
            }
            Command::Spikes { common, points, size_km, amplitudes, noise } => {
                check_sizes("size-km", &[size_km])?;
                let tested = open(&common.run)?;
                let read = || formats::read_points(&points, &formats::Reading::default(), tested.finished.inputs.local);
                let places: Vec<_> = world.share_from_root(read)?.into_iter().map(|point| point.1).collect();
                ensure!((1..=1000).contains(&places.len()), "{} must hold 1 to 1000 points", points.display());
                let summary = json!({ "test": "spikes", "size_km": size_km, "places": places });
                let pattern = Pattern::Spikes { places, size_km, amplitudes: amplitudes.fractions()? };
                tested.print_one(
                    common.json,
                    tested.recover(&common, &format!("spikes-{size_km}km"), summary, &pattern, &noise)?,
                )
            }
            Command::Bodies { common, bodies, model_3d, noise } => {
                let tested = open(&common.run)?;
                let pattern = world.share_from_root(|| match model_3d {
                    Some(path) => formats::read_volume(&path, &tested.finished.inputs.profile).map(Pattern::Volume),
                    None => formats::bodies::read_bodies(&bodies.unwrap_or_default()).map(Pattern::Bodies),
                })?;
                tested.print_one(
                    common.json,
                    tested.recover(&common, "bodies", json!({ "test": "bodies" }), &pattern, &noise)?,
                )
            }
            Command::OddEven(common) => {
                let tested = open(&common.run)?;
                let found = tested.finished.odd_and_even(&mut { console })?;
                tested.print_one(
                    common.json,
                    tested.keep_comparison(
                        &common,
                        "odd-even",
                        json!({ "test": "odd-even" }),
                        found,
                        ["odd", "even"],
                    )?,
                )
            }
            Command::Sweep { common, damping_factors, smoothing_factors } => {
                check_sizes("damping-factors", &damping_factors)
                    .and(check_sizes("smoothing-factors", &smoothing_factors))?;
                let tested = open(&common.run)?;
                let rows = tested.finished.sweep(&damping_factors, &smoothing_factors, &mut { console })?;
                let rows: Vec<Value> = rows.iter().map(|row| json!(row)).collect();
                tested.print(
                    common.json,
                    tested.keep(&common, "sweep", json!({ "test": "sweep", "rows": rows }), Vec::new())?,
                    &rows,
                )
            }
            Command::Uncertainty { run, json, samples, seed } => {
                let tested = open(&run)?;
                let trust = tested.finished.trust(samples.into(), seed, &mut { console })?;
                tested.save(|run| run.save_trust(&trust))?;
                tested.print_one(json, trust_summary(&trust, &tested.finished.ray_count))
            }
            Command::Coverage { run } => console.print(world, || coverage_table(&Run::open(&run)?, &run)),
        }
    }
}

/// Medians over the nodes that are well covered by rays.
fn trust_summary(trust: &Trust, ray_count: &Field) -> Value {
    let mut summary = json!({});
    for (wave, velocity) in Wave::BOTH.into_iter().zip(["vp", "vs"]) {
        let covered = |field: &Field| {
            let values = field.of(wave).iter().zip(ray_count.of(wave)).filter(|(_, rays)| **rays >= RESOLVED_RAYS);
            median(values.map(|(&value, _)| if value.is_nan() { f64::INFINITY } else { value.into() }))
        };
        summary[format!("{velocity}_median_sigma_percent")] = json!(covered(&trust.sigma).map(|sigma| 100.0 * sigma));
        summary[format!("{velocity}_median_resolution_km")] = json!(covered(&trust.resolution_km));
        summary[format!("{velocity}_resolved_nodes")] =
            json!(trust.mask.of(wave).iter().filter(|&&value| value > 0.0).count());
    }
    summary
}

fn coverage_table(run: &Run, folder: &std::path::Path) -> Result<String> {
    let coverage = run.coverage.as_ref().ok_or_else(|| no_tomography(run, folder))?;
    let (grid, mut text) = (
        coverage.rays.grid(),
        String::from("longitude,latitude,depth_km,p_rays,s_rays,p_weight_sum_km,s_weight_sum_km\n"),
    );
    for node in 0..grid.nodes() {
        let [[p, s], [p_sum, s_sum]] = [&coverage.rays, &coverage.weight_sum_km]
            .map(|field| Wave::BOTH.map(|wave| f64::from(field.of(wave)[node])));
        if p + s > 0.0 {
            let place = run.model.frame.position(grid.point(node));
            let (longitude, latitude, depth) =
                (Fixed(place.longitude, 5), Fixed(place.latitude, 5), Fixed(place.depth_km, 3));
            push_line!(text, "{longitude},{latitude},{depth},{p},{s},{},{}", Fixed(p_sum, 3), Fixed(s_sum, 3));
        }
    }
    Ok(text)
}
