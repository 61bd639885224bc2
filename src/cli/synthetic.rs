//! `anatomo synthetic`: writes a synthetic study of any size, with its true model and hypocentres.

use std::path::PathBuf;

use crate::workflow::synthetic::Job;

/// Write a synthetic study: picks.csv, stations.csv, model.csv, and the truth in truth/
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(
    after_help = "Example, a million picks:\n  anatomo synthetic --events 40000 --picks-per-event 25 --station-count 300 --out big"
)]
pub struct Arguments {
    /// A new or empty folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Number of earthquakes
    #[arg(long, value_name = "N", default_value_t = Job::default().events)]
    events: usize,
    /// P and S picks of each earthquake
    #[arg(long, value_name = "N", default_value_t = Job::default().picks_per_event)]
    picks_per_event: usize,
    /// Station list [default: the 44 stations of the Izmir network]
    #[arg(long, value_name = "FILE", conflicts_with = "station_count")]
    stations: Option<PathBuf>,
    /// Scatter this many stations at random instead
    #[arg(long, value_name = "N")]
    station_count: Option<usize>,
    /// Width of the square that random stations fill
    #[arg(long, value_name = "KM", default_value_t = Job::default().width_km)]
    width_km: f64,
    /// Centre of that square
    #[arg(long, value_names = ["LAT", "LON"], num_args = 2, default_values_t = Job::default().centre)]
    centre: Vec<f64>,
    /// 1-D model [default: that of Izmir]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Standard deviation of the Vp anomalies
    #[arg(long, value_name = "PERCENT", default_value_t = Job::default().amplitude_percent)]
    amplitude_percent: f64,
    /// Horizontal correlation length of the anomalies; the vertical one is a third of it
    #[arg(long, value_name = "KM", default_value_t = Job::default().size_km)]
    size_km: f64,
    /// Depth of the deepest earthquakes
    #[arg(long, value_name = "KM", default_value_t = Job::default().max_depth_km)]
    max_depth_km: f64,
    /// Standard deviation of P picks; that of S picks is twice as large
    #[arg(long, value_name = "S", default_value_t = Job::default().noise_s)]
    noise_s: f64,
    /// Fraction of picks that are blunders
    #[arg(long, value_name = "FRACTION", default_value_t = Job::default().outliers)]
    outliers: f64,
    /// Another seed gives another study
    #[arg(long, default_value_t = Job::default().seed)]
    seed: u64,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job {
            out: self.out,
            events: self.events,
            picks_per_event: self.picks_per_event,
            stations: self.stations,
            station_count: self.station_count,
            width_km: self.width_km,
            centre: [self.centre[0], self.centre[1]],
            model: self.model,
            amplitude_percent: self.amplitude_percent,
            size_km: self.size_km,
            max_depth_km: self.max_depth_km,
            noise_s: self.noise_s,
            outliers: self.outliers,
            seed: self.seed,
        }
    }
}
