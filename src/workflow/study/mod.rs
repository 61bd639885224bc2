//! Reads the input files of a job on picks, and divides the events between the ranks.

mod model;

use std::path::{Path, PathBuf};

pub use model::{GivenMoho, Models, MohoSource, Source, is_run};

use crate::catalog::{LocalGrid, Station, StationList, Study, some_of};
use crate::cluster::World;
use crate::error::{Result, bail, ensure};
use crate::formats::{self, Collection, ReadOptions, Role, Shares};
use crate::locate::{Earthquake, Inputs, LocationSettings, Selection};
use crate::model::{Layered, Profile, Topography};
use crate::relocation::minimum::starting_profile;
use crate::store::Provenance;

/// The input files of a job on picks.
#[derive(Default)]
pub struct StudyFiles {
    /// Arrival times in any format, gzipped or not; several files are merged.
    pub picks: Vec<PathBuf>,
    /// Station list; several files are merged. TomoATT's picks need none.
    pub stations: Vec<PathBuf>,
    /// Origins for the picks, matched by name or time: event.dat, a HYPO71 summary, an events.csv.
    pub events: Vec<PathBuf>,
    /// Velocity model: a 1-D or 3-D file, ak135, iasp91, or a finished run with its station corrections.
    pub model: Option<PathBuf>,
    /// 3-D model on top of the 1-D one: CSV, NetCDF or a finished run.
    pub model_3d: Option<PathBuf>,
    /// The Moho, in place of the model's own.
    pub moho: Option<MohoSource>,
    /// Elevations of the ground: NetCDF, ESRI ASCII, XYZ or CSV.
    pub topography: Option<PathBuf>,
    pub reading: ReadOptions,
}

/// A study, shared out between the ranks.
pub struct Loaded {
    pub inputs: Inputs,
    pub provenance: Provenance,
    /// Without `--model` or `--model-3d` the profile is iasp91, as a placeholder.
    pub model_given: bool,
    /// The mean depth of the Moho that `--moho` gives.
    pub moho_km: Option<f64>,
    /// This rank's events.
    pub earthquakes: Vec<Earthquake>,
}

impl Loaded {
    /// Collective: replaces the placeholder by a 1-D model that is found from the picks, with the given Moho put in.
    pub fn find_profile(&mut self, world: &World, selection: &Selection, location: &LocationSettings) -> Result<()> {
        tracing::info!("no --model was given, so a 1-D model is found from the picks");
        let Inputs { network, topography, .. } = &self.inputs;
        let found: Profile =
            starting_profile(world, network, topography.as_ref(), &self.earthquakes, selection, location)?;
        self.inputs.profile = self.moho_km.map_or_else(|| Ok(found.clone()), |km| found.with_moho(km))?;
        Ok(())
    }
}

impl StudyFiles {
    /// Collective.
    pub fn load(&self, world: &World) -> Result<Loaded> {
        self.load_with(world, false)
    }

    /// Collective: as [`StudyFiles::load`]. A job that `has_differences` can do with origins and no picks.
    pub fn load_with(&self, world: &World, has_differences: bool) -> Result<Loaded> {
        let models = world.on_root(|| Models::open(self.model.as_deref(), self.model_3d.as_deref()))?;
        let (study, local, provenance) = self.read_study(world, models.as_ref().and_then(Models::grid))?;
        ensure_usable(world, &study, self.stations.is_empty(), has_differences)?;
        study.faults(world).iter().for_each(|fault| tracing::warn!("{fault}"));
        let Study { mut network, events } = study;
        let [count, picks] =
            [events.len(), events.iter().map(|event| event.picks.len()).sum()].map(|own| world.count(own));
        tracing::info!("read {count} events, {picks} picks and {} stations", network.stations.len());
        let (inputs, moho_km): (Inputs, Option<f64>) = world.share_from_root(|| {
            let models = models.expect("the root has opened them");
            models.correct(&mut network.stations);
            let moho = self.moho.as_ref().map(|moho| moho.read(&network.stations, &self.reading, local)).transpose()?;
            let placeholder = Layered { profile: formats::iasp91(), volume: None, relief: None };
            let Layered { profile, volume, relief } = match (models.read(&self.reading, local, moho.as_ref())?, &moho) {
                (Some(model), _) => model,
                (None, Some(GivenMoho { level_km, map })) => placeholder.with_moho(map.clone(), *level_km)?,
                (None, None) => placeholder,
            };
            let topography =
                self.topography.as_deref().map(|path| self.ground(path, &network.stations, local)).transpose()?;
            Ok((Inputs { network, profile, volume, relief, topography, local }, moho.map(|moho| moho.level_km)))
        })?;
        let earthquakes = Earthquake::from_events(world, events, &inputs.network);
        let model_given = self.model.is_some() || self.model_3d.is_some();
        Ok(Loaded { inputs, provenance, model_given, moho_km, earthquakes })
    }

    /// Collective: the ranks share the reading of the picks where they can; the root reads the rest. `grid` is that of a
    /// run which is given as a model.
    fn read_study(&self, world: &World, grid: Option<LocalGrid>) -> Result<(Study, Option<LocalGrid>, Provenance)> {
        let mut files = Collection::new(&self.reading, grid);
        let grid = world.share_from_root(|| files.add(&self.stations, Role::Stations).map(|()| files.grid()))?;
        let (own, outlines) = Shares::read(world, &self.picks, &self.reading, grid)
            .map(|shares| (shares.events, shares.outlines))
            .unzip();
        let mut events = Vec::new();
        let (listed, labels, local, provenance) = world.share_from_root(|| {
            match outlines {
                Some(outlines) => {
                    tracing::info!("the ranks shared the reading of the picks");
                    files.add_read(outlines);
                }
                None => files.add(&self.picks, Role::Picks)?,
            }
            files.add(&self.events, Role::Events)?;
            let provenance = self.provenance(files.add_companions()?)?;
            files.settle_hemispheres()?;
            files.ensure_associated()?;
            files.log_other_readings();
            let local = files.grid();
            let (listed, catalog) = files.into_lists()?;
            events = catalog.events;
            Ok((listed, catalog.labels.names().to_vec(), local, provenance))
        })?;
        if let Some(mut own) = own {
            let mut outlines = world.scatter(events, own.len()).into_iter();
            own.iter_mut().zip(&mut outlines).for_each(|(event, outline)| event.complete(outline));
            // What is left are origins that no picks match.
            events = own.into_iter().chain(outlines).collect();
        }
        let events = world.rebalance(events, |event| 1 + event.picks.len() as u64);
        Ok((StationList::new(listed)?.tie(world, &labels, events), local, provenance))
    }

    fn ground(&self, path: &Path, stations: &[Station], local: Option<LocalGrid>) -> Result<Topography> {
        let places: Vec<_> = stations.iter().map(|station| station.position).collect();
        let Some(topography) = formats::read_topography(path, &self.reading, local)?.around(&places) else {
            bail!("{} does not reach the stations: check its latitudes and longitudes", path.display())
        };
        Ok(topography)
    }

    /// `companions` are event files that were found beside the picks.
    fn provenance(&self, companions: Vec<PathBuf>) -> Result<Provenance> {
        let mut provenance = Provenance::default();
        let files = [
            ("picks", &self.picks[..]),
            ("stations", &self.stations),
            ("events", &self.events),
            ("events", &companions),
            ("model", self.model.as_slice()),
            ("model-3d", self.model_3d.as_slice()),
            ("topography", self.topography.as_slice()),
        ];
        for (flag, paths) in files {
            paths.iter().try_for_each(|path| provenance.add_file(flag, path))?;
        }
        match &self.moho {
            Some(MohoSource::File(path)) => provenance.add_file("moho", path)?,
            Some(MohoSource::Depth(km)) => provenance.add_value("moho", km.to_string()),
            None => {}
        }
        self.reading.given().into_iter().for_each(|(flag, value)| provenance.add_value(flag, value));
        Ok(provenance)
    }
}

/// Collective.
fn ensure_usable(
    world: &World,
    Study { network, events }: &Study,
    lacks_list: bool,
    has_differences: bool,
) -> Result<()> {
    let mut picks = events.iter().flat_map(|event| &event.picks).peekable();
    let has_picks = world.any(picks.peek().is_some());
    ensure!(has_picks || has_differences, "the files of --picks hold no P or S pick");
    ensure!(
        !network.stations.is_empty(),
        "{}",
        if lacks_list { "give a station list with --stations" } else { "the station list is empty" }
    );
    ensure!(
        !has_picks || has_differences || world.any(picks.clone().any(|pick| pick.weight > 0.0)),
        "every pick has the weight 0. Here a weight runs from 0, unused, to 1, full; 0 is not the best class. If the \
         column holds weight classes, name it `weight_class`"
    );
    ensure!(
        !has_picks || world.any(picks.any(|pick| (pick.station as usize) < network.stations.len())),
        "no pick is at a station of the station list: the picks have {}, and the list has {}",
        some_of(&network.unknown),
        some_of(network.stations.iter().map(|station| &station.name))
    );
    Ok(())
}
