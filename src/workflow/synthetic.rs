//! The job of `anatomo synthetic`: writes a synthetic study of any size, with its true model and hypocentres.

use std::path::{Path, PathBuf};

use crate::catalog::Network;
use crate::cluster::World;
use crate::error::{InFile, Result, ensure, within};
use crate::formats::table::{Fixed, push_line};
use crate::formats::text::Text;
use crate::formats::{self};
use crate::store::Folder;
use crate::tomography::synthetic::{Recipe, Synthetic, random_network};

const IZMIR_STATIONS: &str = include_str!("../../data/izmir/stations.csv");
const IZMIR_MODEL: &str = include_str!("../../data/izmir/model.csv");

/// The synthetic study to write.
pub struct Job {
    /// A new or empty folder.
    pub out: PathBuf,
    /// Number of earthquakes.
    pub events: usize,
    /// P and S picks of each earthquake.
    pub picks_per_event: usize,
    /// Station list.
    pub stations: Option<PathBuf>,
    /// Scatter this many stations at random instead.
    pub station_count: Option<usize>,
    /// Width of the square that random stations fill.
    pub width_km: f64,
    /// The latitude and longitude of the centre of that square.
    pub centre: [f64; 2],
    /// 1-D model.
    pub model: Option<PathBuf>,
    /// Standard deviation of the Vp anomalies.
    pub amplitude_percent: f64,
    /// Horizontal correlation length of the anomalies; the vertical one is a third of it.
    pub size_km: f64,
    /// Depth of the deepest earthquakes.
    pub max_depth_km: f64,
    /// Standard deviation of P picks; that of S picks is twice as large.
    pub noise_s: f64,
    /// Fraction of picks that are blunders.
    pub outliers: f64,
    /// Another seed gives another study.
    pub seed: u64,
}

/// The study of the demonstration, on the Izmir network.
impl Default for Job {
    fn default() -> Self {
        Self {
            out: PathBuf::new(),
            events: 800,
            picks_per_event: 20,
            stations: None,
            station_count: None,
            width_km: 300.0,
            centre: [38.5, 27.0],
            model: None,
            amplitude_percent: 4.0,
            size_km: 12.0,
            max_depth_km: 25.0,
            noise_s: 0.05,
            outliers: 0.02,
            seed: 1,
        }
    }
}

impl Job {
    fn check(&self) -> Result<()> {
        ensure!(self.events.saturating_mul(self.picks_per_event) <= 200_000_000, "the limit is 200 million picks");
        ensure!(
            self.station_count.is_none_or(|count| (3..=100_000).contains(&count)),
            "--station-count must be from 3 to 100000"
        );
        ensure!(
            self.centre[0].abs() <= 80.0 && self.centre[1].abs() <= 360.0,
            "--centre must be a latitude within 80 degrees and a longitude"
        );
        for (flag, value, least, most) in [
            ("events", self.events as f64, 1.0, 1e7),
            ("picks-per-event", self.picks_per_event as f64, 4.0, 1e5),
            ("width-km", self.width_km, 0.1, 1500.0),
            ("amplitude-percent", self.amplitude_percent, 0.0, 15.0),
            ("size-km", self.size_km, 0.03, 1000.0),
            ("max-depth-km", self.max_depth_km, 0.1, 490.0),
            ("noise-s", self.noise_s, 0.0, 10.0),
            ("outliers", self.outliers, 0.0, 0.5),
        ] {
            within(&format!("--{flag}"), value, least, most)?;
        }
        Ok(())
    }

    /// Collective: writes the study, and returns its truth.
    pub fn run(&self, world: &World) -> Result<Synthetic> {
        self.check()?;
        let folder = world.on_root(|| Folder::create(&self.out))?;
        let built_in = |text: &'static str| Text::new(Path::new("built-in"), text.as_bytes());
        let (stations, profile) = world.share_from_root(|| {
            let stations = match (&self.stations, self.station_count) {
                (Some(path), _) => formats::read_stations(path)?,
                (None, Some(count)) => random_network(count, self.width_km, self.centre, self.seed),
                (None, None) => formats::parse_stations(built_in(IZMIR_STATIONS)?)?,
            };
            ensure!(stations.len() >= 3, "a study needs at least three stations");
            Ok((
                stations,
                self.model
                    .as_deref()
                    .map_or_else(|| formats::parse_profile(built_in(IZMIR_MODEL)?), formats::read_profile)?,
            ))
        })?;
        let recipe = Recipe {
            events: self.events,
            picks_per_event: self.picks_per_event,
            amplitude: self.amplitude_percent / 100.0,
            size_km: self.size_km,
            max_depth_km: self.max_depth_km,
            noise_s: [self.noise_s, 2.0 * self.noise_s],
            outliers: self.outliers,
            seed: self.seed,
        };
        let study = recipe.generate(world, &stations, &profile)?;
        world.on_root(|| {
            let folder = folder.expect("the root has the folder");
            let network = Network { stations, unknown: Vec::new() };
            folder.write("stations.csv", formats::write_stations(&network.stations))?;
            folder.write("model.csv", formats::write_profile(&profile))?;
            folder.write("picks.csv", formats::write_picks(&study.events, &network))?;
            std::fs::create_dir(self.out.join("truth")).in_file(&self.out)?;
            folder.write("truth/model.csv", formats::write_volume(&study.truth))?;
            folder.write("truth/events.csv", true_events(&study))
        })?;
        tracing::info!("wrote a synthetic study of {} events to {}", self.events, self.out.display());
        Ok(study)
    }
}

fn true_events(study: &Synthetic) -> String {
    let mut text = String::from("event,time,latitude,longitude,depth_km\n");
    for event in &study.events {
        if let Some((time, place)) = event.reference.zip(event.position) {
            push_line!(
                text,
                "{},{time},{},{},{}",
                event.name,
                Fixed(place.latitude, 7),
                Fixed(place.longitude, 7),
                Fixed(place.depth_km, 4)
            );
        }
    }
    text
}
