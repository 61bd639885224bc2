//! Tests that repeat the whole workflow: on synthetic times, and on each half of the events.

use std::f64::consts::PI;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::{FinishedRun, Pattern};
use crate::catalog::{Phase, Pick, Route, Wave};
use crate::error::{Result, bail};
use crate::geo::Point;
use crate::locate::{Earthquake, PickSolution, PickStatus};
use crate::model::{Field, Grid, Model, Surfaces};
use crate::random::{Generator, generator, normal};
use crate::ray::{RayModel, Request, Tracer};
use crate::stats::{SIGMA_PER_MAD, correlation};
use crate::tomography::{Coverage, Observer, Outcome};

/// Models are compared at the nodes that at least this many rays of the wave pass.
pub const RESOLVED_RAYS: f32 = 10.0;
/// The most nodes of the grid on which a synthetic model is built.
const SYNTHETIC_NODES: f64 = 8e6;
/// The run's residuals are drawn from this many of their quantiles.
const QUANTILES: usize = 400;

/// The errors that are added to synthetic times.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct PickNoise {
    /// Normal errors, in place of draws from the run's own residuals with their outliers.
    pub gaussian: bool,
    /// Standard deviations for P and S, in place of the run's own for each pick.
    pub sigma_s: Option<[f64; 2]>,
    /// The fraction of picks that get an error of 10 to 40 standard deviations instead.
    pub outliers: f64,
    pub seed: u64,
}

/// Two sets of anomalies on the run's grid, and how alike they are in the resolved volume.
pub struct Comparison {
    pub fields: [Field; 2],
    /// For P and S; `None` where nothing is resolved or a model is constant.
    pub correlations: [Option<f64>; 2],
    /// The slope of the second against the first: how much of the amplitude comes back.
    pub amplitude_ratios: [Option<f64>; 2],
    pub nodes: [usize; 2],
    /// In a synthetic test, the median distance from the hypocentres that the times were made for.
    pub median_shift_km: Option<f64>,
}

impl Comparison {
    /// The models of two halves of the events, where both have half the rays that count as resolved.
    pub fn of_halves([(first, first_coverage), (second, second_coverage)]: [(Field, Coverage); 2]) -> Self {
        let rays = [first_coverage.rays, second_coverage.rays];
        Self::new([first, second], |wave, node| rays.iter().all(|rays| rays.of(wave)[node] >= 0.5 * RESOLVED_RAYS))
    }

    fn new(fields: [Field; 2], resolved: impl Fn(Wave, usize) -> bool) -> Self {
        let pairs = Wave::BOTH.map(|wave| {
            let nodes = (0..fields[0].grid().nodes()).filter(|&node| resolved(wave, node));
            nodes
                .map(|node| (f64::from(fields[0].of(wave)[node]), f64::from(fields[1].of(wave)[node])))
                .collect::<Vec<_>>()
        });
        let correlations = pairs.each_ref().map(|pairs| correlation(pairs));
        let amplitude_ratios = pairs.each_ref().map(|pairs| slope(pairs));
        Self { fields, correlations, amplitude_ratios, nodes: pairs.map(|pairs| pairs.len()), median_shift_km: None }
    }
}

/// The picks that a synthetic test has times for.
fn took_part(row: &PickSolution) -> bool {
    matches!(row.status, PickStatus::Used | PickStatus::Outlier)
}

/// The route of a pick's synthetic time.
fn route_of(row: &PickSolution) -> Route {
    row.modelled_phase.map_or(Route::First, Phase::route)
}

/// A true and a recovered change of the Moho's depth at each column of the run's grid.
pub struct MohoComparison {
    pub changes_km: [Vec<f32>; 2],
    /// Over the columns where rays reach the Moho: their number, the correlation, and the slope of the recovered against
    /// the true.
    pub columns: usize,
    pub correlation: Option<f64>,
    pub amplitude_ratio: Option<f64>,
}

/// How much of the first of each pair is in the second.
fn slope(pairs: &[(f64, f64)]) -> Option<f64> {
    let (product, square) =
        pairs.iter().fold((0.0, 0.0), |(product, square), (a, b)| (product + a * b, square + a * a));
    (square > 0.0).then(|| product / square)
}

impl FinishedRun<'_> {
    /// Collective: traces the run's source-station pairs through `pattern` on the run's profile and surfaces, adds noise,
    /// forgets model and hypocentres, and inverts. The first field is the truth.
    pub fn recover(&self, pattern: &Pattern, noise: PickNoise, observer: &mut dyn Observer) -> Result<Comparison> {
        let truth = pattern.in_frame(&self.model.frame);
        let fine_grid = self.synthetic_grid(pattern)?;
        let surfaces = self.model.surfaces.as_ref().map(|surfaces| surfaces.on_grid(fine_grid));
        let field = match &surfaces {
            Some(surfaces) => {
                Field::from_fn(self.world, surfaces.field_grid(), |wave, at| truth(wave, surfaces.to_true(at)))
            }
            None => Field::from_fn(self.world, fine_grid, &truth),
        };
        let outcome = self.invert_synthetic(&field, surfaces, noise, observer)?;

        let grid = *self.ray_count.grid();
        let wanted =
            Wave::BOTH.into_iter().flat_map(|wave| (0..grid.nodes()).map(move |node| (wave, grid.point(node))));
        let wanted = Field::new(grid, wanted.map(|(wave, point)| truth(wave, point) as f32).collect::<Vec<f32>>());
        let comparison = Comparison::new([wanted, self.anomalies_of(&outcome.model)], |wave, node| {
            self.ray_count.of(wave)[node] >= RESOLVED_RAYS
        });
        // Events may have moved between ranks, so the places meet by name.
        let place = |event: &crate::locate::EventSolution| {
            Some((event.name.clone(), self.model.frame.project(event.origin?.position)))
        };
        let before: std::collections::HashMap<String, Point> =
            self.world.gather(self.inverted().filter_map(|(_, event)| place(event)).collect()).into_iter().collect();
        let after = self.world.gather(outcome.events.iter().filter_map(place).collect());
        let shifts: Vec<f64> =
            after.iter().filter_map(|(name, point)| Some(point.separation(*before.get(name)?))).collect();
        Ok(Comparison { median_shift_km: self.world.quantile(&shifts, 0.5), ..comparison })
    }

    /// Collective: as [`FinishedRun::recover`], for swells and troughs in the Moho, each `size_km` wide.
    pub fn recover_moho(
        &self,
        size_km: f64,
        amplitude_km: f64,
        noise: PickNoise,
        observer: &mut dyn Observer,
    ) -> Result<MohoComparison> {
        let Some(found) = self.model.surfaces.as_ref().filter(|_| self.settings.surfaces.moho_prior().is_some()) else {
            bail!("this run did not solve for the Moho, so there is nothing to test")
        };
        let grid = found.grid();
        let swell = |point: Point| amplitude_km * (PI * point.x / size_km).sin() * (PI * point.y / size_km).sin();
        let truth = Surfaces::new(found.levels, grid, |column| {
            let [ground, moho] = found.relief_of(column);
            [ground, moho + swell(grid.top_of(column))]
        });
        let nothing = Field::from_fn(self.world, truth.field_grid(), |_, _| 0.0);
        let outcome = self.invert_synthetic(&nothing, Some(truth.clone()), noise, observer)?;
        let recovered = outcome.model.surfaces.expect("the test has the run's surfaces");
        let changes_km: [Vec<f32>; 2] = [truth, recovered].map(|surfaces| {
            (0..grid.columns())
                .map(|column| (surfaces.relief_of(column)[1] - found.relief_of(column)[1]) as f32)
                .collect()
        });
        let is_reached =
            |&column: &usize| self.model.rays_at_moho(&self.ray_count, grid.top_of(column)) >= RESOLVED_RAYS.into();
        let reached = (0..grid.columns()).filter(is_reached);
        let pairs: Vec<(f64, f64)> = reached.map(|at| (changes_km[0][at].into(), changes_km[1][at].into())).collect();
        Ok(MohoComparison {
            changes_km,
            columns: pairs.len(),
            correlation: correlation(&pairs),
            amplitude_ratio: slope(&pairs),
        })
    }

    /// Collective: inverts the times through these anomalies and surfaces, on the run's profile.
    fn invert_synthetic(
        &self,
        field: &Field,
        surfaces: Option<Surfaces>,
        noise: PickNoise,
        observer: &mut dyn Observer,
    ) -> Result<Outcome> {
        let (inputs, settings) = self.final_layers();
        let earthquakes = self.synthetic_earthquakes(field, surfaces, noise);
        self.start_again(&inputs, &settings, earthquakes, observer)?.run_without_errors(observer)
    }

    /// A test's model as changes from the run's profile.
    fn anomalies_of(&self, model: &Model) -> Field {
        model.anomalies_from(&self.model.profile).expect("an inversion has anomalies")
    }

    /// Collective: inverts the odd and the even events apart.
    pub fn odd_and_even(&self, observer: &mut dyn Observer) -> Result<Comparison> {
        let mut half = |parity: usize| {
            let earthquakes =
                self.inverted().filter(|(number, _)| number % 2 == parity).map(|event| self.as_read(event)).collect();
            self.start_again(&self.inputs, &self.settings, earthquakes, observer)?.run_without_errors(observer)
        };
        Ok(Comparison::of_halves([half(0)?, half(1)?].map(|half| (self.anomalies_of(&half.model), half.coverage))))
    }

    fn synthetic_grid(&self, pattern: &Pattern) -> Result<Grid> {
        let grid = self.ray_count.grid();
        let [width, height] = pattern.finest_km();
        let step =
            [grid.step[0].min(width / 4.0), grid.step[1].min(width / 4.0), (0.5 * grid.step[2]).min(height / 4.0)];
        let nodes: f64 = grid.extent().iter().zip(step).map(|([low, high], step)| (high - low) / step).product();
        Grid::covering(grid.extent(), step.map(|step| step * (nodes / SYNTHETIC_NODES).cbrt().max(1.0)))
    }

    /// Collective.
    fn synthetic_earthquakes(&self, field: &Field, surfaces: Option<Surfaces>, noise: PickNoise) -> Vec<Earthquake> {
        let stations: Vec<Point> =
            self.inputs.network.stations.iter().map(|station| self.model.frame.project(station.position)).collect();
        let [x, y, z] = field.grid().extent();
        let medium = RayModel::between(
            surfaces,
            self.model.frame,
            &self.model.profile,
            stations,
            z[0],
            (x[1] - x[0]).hypot(y[1] - y[0]),
        );
        let mut tracer = Tracer::new(&medium, Some(field));
        let shapes = Wave::BOTH.map(|wave| self.residual_shape(wave));
        let error = |row: &PickSolution, random: &mut Generator| {
            let wave = row.pick.phase.wave();
            let sigmas = match (random.random::<f64>() < noise.outliers, noise.gaussian) {
                (true, _) => random.random_range(10.0..40.0f64).copysign(normal(random)),
                (false, true) => normal(random),
                (false, false) => shapes[wave][random.random_range(0..QUANTILES)],
            };
            sigmas * noise.sigma_s.map_or(row.sigma_s.into(), |sigma| sigma[wave])
        };
        let earthquake = |event: &(usize, crate::locate::EventSolution)| {
            let source = self.model.frame.project(event.1.origin?.position);
            let rows = event.1.picks.iter().filter(|row| took_part(row));
            let requests: Vec<Request> = rows
                .clone()
                .map(|row| Request {
                    source,
                    station: row.pick.station,
                    wave: row.pick.phase.wave(),
                    route: route_of(row),
                })
                .collect();
            let mut random = generator(noise.seed, "synthetic noise", event.0 as u64);
            let origin_s = event.1.origin?.time_s;
            let picks = rows
                .zip(tracer.trace(&requests))
                .map(|(row, arrival)| Pick { time_s: origin_s + arrival.time_s + error(row, &mut random), ..row.pick });
            Some(self.forgotten(event, picks.collect()))
        };
        self.inverted().filter_map(earthquake).collect()
    }

    /// Collective: evenly spaced quantiles of the wave's residuals over their expected sizes. They are scaled to a
    /// robust standard deviation of 1, because the inversion has absorbed part of the true errors.
    fn residual_shape(&self, wave: Wave) -> Vec<f64> {
        let rows = self
            .inverted()
            .flat_map(|(_, event)| &event.picks)
            .filter(|row| took_part(row) && row.pick.phase.wave() == wave);
        let stride = self.world.count(rows.count()).div_ceil(100 * QUANTILES).max(1);
        let chosen = self.inverted().filter(|(number, _)| number % stride == 0).flat_map(|(_, event)| &event.picks);
        let own: Vec<f64> = chosen
            .filter(|row| took_part(row) && row.pick.phase.wave() == wave)
            .map(|row| f64::from(row.residual_s / row.sigma_s))
            .collect();
        let mut all = self.world.all_gather(own).concat();
        all.sort_by(f64::total_cmp);
        let spread = crate::stats::median(all.iter().map(|value| value.abs())).map_or(0.0, |size| SIGMA_PER_MAD * size);
        let quantile = |place: usize| {
            all.get((2 * place + 1) * all.len() / (2 * QUANTILES))
                .filter(|_| spread > 0.0)
                .map_or(0.0, |value| value / spread)
        };
        (0..QUANTILES).map(quantile).collect()
    }
}
