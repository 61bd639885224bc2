//! `anatomo resolution ...`: how far a finished inversion can be trusted.

use std::path::PathBuf;

use crate::error::{Result, ensure};
use crate::tomography::resolution::{Checkerboard, PickNoise};
use crate::workflow::resolution::{Job, Test};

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
    /// Recover swells and troughs in the Moho
    #[command(after_help = "Example:\n  anatomo resolution moho run --size-km 40,80")]
    Moho {
        #[command(flatten)]
        common: Common,
        /// Width of a swell; several sizes give one test each
        #[arg(long, required = true, value_delimiter = ',', value_name = "KM")]
        size_km: Vec<f64>,
        /// Height of a swell and depth of a trough
        #[arg(long, default_value_t = 3.0, value_name = "KM")]
        amplitude_km: f64,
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

impl Common {
    fn job(self, test: Test) -> Job {
        Job { run: self.run, test, json: self.json, label: self.label }
    }
}

fn check_sizes(flag: &str, values: &[f64]) -> Result<()> {
    ensure!(values.iter().all(|value| (1e-3..=1e4).contains(value)), "--{flag} must be from 0.001 to 10000");
    Ok(())
}

impl Arguments {
    pub fn resolve(self) -> Result<Job> {
        Ok(match self.test {
            Command::Checkerboard { common, size_km, height_km, gap_km, vertical, azimuth_deg, amplitudes, noise } => {
                check_sizes("size-km", &size_km)?;
                check_sizes("height-km", height_km.as_slice())?;
                ensure!(
                    (0.0..=1e4).contains(&gap_km) && azimuth_deg.abs() <= 360.0,
                    "--gap-km must not be negative, and --azimuth-deg within 360"
                );
                let amplitudes = amplitudes.fractions()?;
                let board = |size_km: f64| {
                    let height_km = height_km.unwrap_or(size_km);
                    Checkerboard { size_km, height_km, gap_km, azimuth_deg, vertical, amplitudes }
                };
                let boards = size_km.into_iter().map(board).collect();
                common.job(Test::Checkerboards { boards, noise: noise.resolve()? })
            }
            Command::Spikes { common, points, size_km, amplitudes, noise } => {
                check_sizes("size-km", &[size_km])?;
                common.job(Test::Spikes {
                    points,
                    size_km,
                    amplitudes: amplitudes.fractions()?,
                    noise: noise.resolve()?,
                })
            }
            Command::Bodies { common, model_3d: Some(model), noise, .. } => {
                common.job(Test::Model { model, noise: noise.resolve()? })
            }
            Command::Bodies { common, bodies, noise, .. } => {
                common.job(Test::Bodies { outlines: bodies.unwrap_or_default(), noise: noise.resolve()? })
            }
            Command::Moho { common, size_km, amplitude_km, noise } => {
                check_sizes("size-km", &size_km)?;
                ensure!((0.01..=20.0).contains(&amplitude_km), "--amplitude-km must be from 0.01 to 20");
                common.job(Test::Moho { sizes_km: size_km, amplitude_km, noise: noise.resolve()? })
            }
            Command::OddEven(common) => common.job(Test::OddEven),
            Command::Sweep { common, damping_factors, smoothing_factors } => {
                check_sizes("damping-factors", &damping_factors)?;
                check_sizes("smoothing-factors", &smoothing_factors)?;
                common.job(Test::Sweep { damping_factors, smoothing_factors })
            }
            Command::Uncertainty { run, json, samples, seed } => {
                Job { run, test: Test::Uncertainty { samples: samples.into(), seed }, json, label: None }
            }
            Command::Coverage { run } => Job { run, test: Test::Coverage, json: false, label: None },
        })
    }
}
