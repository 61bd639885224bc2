//! How far a finished inversion can be trusted: synthetic tests, the odd/even test, a sweep of the regularisation, and
//! uncertainty and resolution length at every node.

mod pattern;
mod probing;
mod recovery;
mod sweep;

pub use super::posterior::Uncertainty;
pub use pattern::{Checkerboard, Pattern};
pub use recovery::{Comparison, PickNoise, RESOLVED_RAYS};

use super::{Inversion, Observer, Settings};
use crate::catalog::Event;
use crate::cluster::World;
use crate::error::Result;
use crate::locate::{Earthquake, EventSolution, Hypocentre, Inputs, Noise, PickStatus, Status};
use crate::model::{Field, Model};

/// A finished run on all ranks.
pub struct FinishedRun<'w> {
    pub world: &'w World,
    pub inputs: Inputs,
    /// With everything chosen.
    pub settings: Settings,
    pub model: Model,
    pub ray_count: Field,
    pub corrections: Vec<[f64; 2]>,
    pub noise: Noise,
    /// This rank's events, with their places in the input.
    pub events: Vec<(usize, EventSolution)>,
}

impl<'w> FinishedRun<'w> {
    /// The events that shaped the model.
    fn inverted(&self) -> impl Iterator<Item = &(usize, EventSolution)> {
        self.events.iter().filter(|(_, event)| event.status.is_inverted())
    }

    /// An event with these picks and no hypocentre, unless it is a shot.
    fn forgotten(&self, (number, solution): &(usize, EventSolution), picks: Vec<crate::catalog::Pick>) -> Earthquake {
        let shot = solution.origin.filter(|_| solution.status == Status::Shot);
        let event = Event {
            name: solution.name.clone(),
            position: shot.map(|origin| origin.position),
            picks,
            ..Event::default()
        };
        let status = if shot.is_some() { Status::Shot } else { Status::Located };
        let hypocentre = Hypocentre { time_s: shot.map_or(0.0, |origin| origin.time_s), ..Hypocentre::default() };
        Earthquake { status, hypocentre, ..Earthquake::new(*number, event, &self.inputs.network) }
    }

    /// An event with the picks that the run was given, but for those of faulty stations.
    fn as_read(&self, event: &(usize, EventSolution)) -> Earthquake {
        let sound = event.1.picks.iter().filter(|row| row.status != PickStatus::FaultyStation);
        self.forgotten(event, sound.map(|row| row.pick).collect())
    }

    /// The inputs and the settings of an inversion that starts from the run's final profile and surfaces, without
    /// anomalies or station corrections.
    fn final_layers(&self) -> (Inputs, Settings) {
        let profile = self.model.profile.clone();
        let mut inputs = Inputs { profile, volume: None, relief: self.model.relief(), ..self.inputs.clone() };
        inputs.network.stations.iter_mut().for_each(|station| station.corrections = [0.0; 2]);
        let mut settings = self.settings.clone();
        settings.surfaces.ground = Some(false);
        (inputs, settings)
    }

    /// Collective: the first locations of an inversion in which no event is held out.
    fn start_again(
        &self,
        inputs: &Inputs,
        settings: &Settings,
        earthquakes: Vec<Earthquake>,
        observer: &mut dyn Observer,
    ) -> Result<Inversion<'w>> {
        Inversion::locate(
            self.world,
            inputs,
            earthquakes,
            Settings { hold_out_events: 0.0, screen_stations: false, ..settings.clone() },
            observer,
        )
    }
}
