//! Chooses the model's extent and node spacing from the rays, and lays the meshes.

use super::settings::MeshSettings;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::locate::{Earthquake, StudyArea};
use crate::model::{Field, Grid, Lattice, Mesh, Surfaces, split};
use crate::ray::{PathPoint, RayModel, Tracer};
use crate::stats::{range, significant};

/// Stray events and rays beyond this fraction on each side do not widen the model.
const STRAYS: f64 = 0.008;
/// The bulk of the stations, and that of the sources, leaves out this fraction of the rays on each side. The model
/// reaches no farther than so many times its width beyond it.
const STATION_BULK: [f64; 2] = [0.15, 1.5];
const SOURCE_BULK: [f64; 2] = [0.25, 0.5];
/// Cells along each axis of the histograms that measure the volume which the rays fill.
const CELLS: usize = 48;
/// About this many rays are traced to judge the geometry.
const SURVEY_RAYS: usize = 30_000;

/// The spacing and the regular grid of a model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Design {
    /// At half the horizontal spacing of the meshes, and at their least vertical one. It reaches one step past the
    /// extent at the sides and the bottom, where anomalies are zero.
    pub grid: Grid,
    pub spacing_km: f64,
    /// The last level of the grid above the Moho, if the Moho is a surface.
    cut: Option<usize>,
}

impl Design {
    /// From settings in which everything has been chosen.
    pub fn new(settings: &MeshSettings) -> Result<Self> {
        let chosen = (settings.spacing_km.zip(settings.vertical_spacing_km))
            .zip(settings.east_km.zip(settings.north_km).zip(settings.depth_km));
        let Some(((spacing_km, down), ((east, north), depth))) = chosen else {
            crate::error::bail!("the [mesh] settings are incomplete");
        };
        let half = 0.5 * spacing_km;
        let wider = |[low, high]: [f64; 2]| [low - half, high + half];
        Ok(Self {
            grid: Grid::covering([wider(east), wider(north), [depth[0], depth[1] + down]], [half, half, down])?,
            spacing_km,
            cut: None,
        })
    }

    /// The design for a model with these surfaces, which lie on this design's grid.
    pub fn between(self, surfaces: Option<&Surfaces>) -> Self {
        surfaces.map_or(self, |surfaces| Self {
            grid: surfaces.field_grid(),
            cut: surfaces.last_crustal_level(),
            ..self
        })
    }

    /// How far apart the nodes of a ray may be, horizontally and vertically.
    pub fn ray_steps_km(&self) -> [f64; 2] {
        [0.9 * self.spacing_km, 1.15 * self.grid.step[2]]
    }

    /// Collective: one mesh that follows the density of the events' rays.
    pub fn mesh(&self, world: &World, earthquakes: &[Earthquake], azimuth: f64, threshold: f64) -> Result<Mesh> {
        /// Density is counted in whole numbers, which add up alike on any number of ranks.
        const UNITS: f32 = 64.0;
        let lattice = Lattice::new(self.grid, self.spacing_km, azimuth).with_cut(self.cut);
        let levels = lattice.levels();
        let interior = Interior::of(&self.grid);
        let finder = lattice.finder();
        let mut counts = vec![0u64; lattice.lines() * levels];
        let inverted = earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted());
        for sample in
            inverted.flat_map(|earthquake| earthquake.used().flat_map(|observation| earthquake.path(observation)))
        {
            if let Some(level) = interior.level(sample) {
                for (line, weight) in finder.lines_around(sample.x, sample.y) {
                    counts[line * levels + split(level + 0.5).0] += split(UNITS * weight).0 as u64;
                }
            }
        }
        world.sum(&mut counts);
        let (total, hit) =
            counts.iter().fold((0, 0), |(total, hit), &count| (total + count, hit + u64::from(count > 0)));
        ensure!(hit > 0, "no ray crosses the model: widen mesh.east_km, north_km and depth_km");
        let density: Vec<f32> = counts.into_iter().map(|count| count as f32).collect();
        Ok(Mesh::following(lattice, &density, (threshold * total as f64 / hit as f64) as f32))
    }
}

/// The part of the grid in which rays feel the meshes.
#[derive(Clone, Copy)]
pub struct Interior {
    x: [f32; 2],
    y: [f32; 2],
    top: f32,
    per_level: f32,
    last_level: f32,
}

impl Interior {
    pub fn of(grid: &Grid) -> Self {
        let [x, y, _] = grid
            .extent()
            .map(|[low, high]| [low + 0.5 * grid.step[0], high - 0.5 * grid.step[0]].map(|end| end as f32));
        Self {
            x,
            y,
            top: grid.start[2] as f32,
            per_level: grid.step[2].recip() as f32,
            last_level: grid.count[2] as f32 - 1.5,
        }
    }

    /// How many levels below the top of the grid the sample lies, if it is inside.
    #[inline(always)]
    pub fn level(&self, sample: &PathPoint) -> Option<f32> {
        let (level, inside) = self.reading(sample);
        inside.then_some(level)
    }

    /// The same without a branch: the levels, and whether it is inside.
    #[inline(always)]
    pub fn reading(&self, sample: &PathPoint) -> (f32, bool) {
        let level = ((sample.z - self.top) * self.per_level).max(0.0);
        let inside = (sample.x > self.x[0]) & (sample.x < self.x[1]) & (sample.y > self.y[0]) & (sample.y < self.y[1]);
        (level, inside & (level < self.last_level))
    }
}

/// Collective: fills in the spacing and extent that `settings` leaves open, from rays in the 1-D model. The study
/// has `thinning` times as many events as are passed.
///
/// The spacing puts 3,300 nodes into the volume that the rays fill, and more beyond 10,000 picks.
/// Cells are as much wider than tall as the rays run more sideways than down.
pub fn choose(
    world: &World,
    area: &StudyArea,
    medium: &RayModel,
    earthquakes: &[Earthquake],
    thinning: usize,
    settings: &mut MeshSettings,
) -> Result<()> {
    if Design::new(settings).is_ok() {
        return Ok(());
    }
    let inverted = || earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted());
    let picks = world.count(inverted().map(|earthquake| earthquake.used().count()).sum());
    let mut paths = survey(area, medium, inverted(), picks)?;
    let core = crossing_area(world, &paths);
    let ends =
        |values: Vec<f64>| [STRAYS, 1.0 - STRAYS].map(|fraction| world.quantile(&values, fraction).unwrap_or(0.0));
    let sideways = |of: fn(&PathPoint) -> f32| {
        let [sources, stations] = [false, true].map(|last| {
            ends(paths.iter().map(|path| of(&path[if last { path.len() - 1 } else { 0 }]).into()).collect())
        });
        range(sources.into_iter().chain(stations))
    };
    let [east, north] = [(sideways(|sample| sample.x), core[0]), (sideways(|sample| sample.y), core[1])]
        .map(|([low, high], [least, most])| [low.max(least), high.min(most)]);
    let is_inside = |km: f32, [low, high]: [f64; 2]| (low..=high).contains(&f64::from(km));
    paths.iter_mut().for_each(|path| path.retain(|point| is_inside(point.x, core[0]) && is_inside(point.y, core[1])));
    paths.retain(|path| !path.is_empty());
    let deepest = ends(paths.iter().map(|path| range(path.iter().map(|sample| sample.z.into()))[1]).collect())[1];
    // Pn runs along the Moho in the 1-D model, but dives below it wherever it has relief.
    let deepest = medium.moho_km.filter(|moho| deepest > 0.99 * moho).map_or(deepest, |moho| deepest.max(1.2 * moho));
    let mut highest =
        [paths.iter().flatten().fold(-area.ground.depths()[0], |high, sample| high.max(-f64::from(sample.z)))];
    world.max(&mut highest);
    let extent = [east, north, [-highest[0], deepest]];
    let extent = extent.map(|[low, high]| [low, high.max(low + 0.02 * area.aperture_km)]);

    let (area, thickness, flatness) = filled_volume(world, &paths, extent);
    let nodes = 3300.0 * ((picks * thinning) as f64 / 10_000.0).max(1.0).powf(0.6);
    let flatness = flatness.clamp(1.0, 4.0);
    let natural = (area * thickness * flatness / nodes).cbrt();
    // One dense cluster in a wide network must not ask for more columns than memory holds.
    let widest = ((extent[0][1] - extent[0][0]) * (extent[1][1] - extent[1][0]) / (4.0 * nodes)).sqrt();
    let spacing = *settings.spacing_km.get_or_insert(significant(natural.max(widest), 2));
    let levels = (extent[2][1] - extent[2][0]) / 80.0;
    let down = *settings
        .vertical_spacing_km
        .get_or_insert(significant((spacing / flatness).min(thickness / 8.0).max(levels), 2));
    let outwards = |[low, high]: [f64; 2], step: f64, [before, after]: [f64; 2]| {
        [((low / step).floor() - before) * step, ((high / step).ceil() + after) * step].map(|end| significant(end, 8))
    };
    settings.east_km.get_or_insert(outwards(extent[0], spacing, [1.0, 1.0]));
    settings.north_km.get_or_insert(outwards(extent[1], spacing, [1.0, 1.0]));
    settings.depth_km.get_or_insert(outwards(extent[2], down, [0.0, 2.0]));
    Ok(())
}

/// Collective: the ranges of x and y in which rays cross: well round the bulk of the stations, and round the bulk of the
/// sources. Beyond, the rays of a far event run side by side, as do those to a far station, and the origin time or the
/// station correction takes up what they meet. Nodes there would only make the spacing coarse where it matters.
fn crossing_area(world: &World, paths: &[Vec<PathPoint>]) -> [[f64; 2]; 2] {
    let around = |ends: Vec<PathPoint>, [left_out, margin]: [f64; 2]| {
        let bulk = [|end: &PathPoint| end.x, |end: &PathPoint| end.y].map(|of| {
            let values: Vec<f64> = ends.iter().map(|end| of(end).into()).collect();
            [left_out, 1.0 - left_out].map(|fraction| world.quantile(&values, fraction).unwrap_or(0.0))
        });
        let margin_km = margin * (bulk[0][1] - bulk[0][0]).max(bulk[1][1] - bulk[1][0]);
        bulk.map(|[low, high]| [low - margin_km, high + margin_km])
    };
    let stations = around(paths.iter().map(|path| path[path.len() - 1]).collect(), STATION_BULK);
    let sources = around(paths.iter().map(|path| path[0]).collect(), SOURCE_BULK);
    [0, 1].map(|axis| range(stations[axis].into_iter().chain(sources[axis])))
}

/// Paths of the used picks of an even selection of events.
fn survey<'q>(
    area: &StudyArea,
    medium: &RayModel,
    earthquakes: impl Iterator<Item = &'q Earthquake>,
    picks: usize,
) -> Result<Vec<Vec<PathPoint>>> {
    let grid = Grid::covering([[0.0, 1.0]; 3], [1.0; 3])?;
    let nothing = Field::new(grid, vec![0.0; 2 * grid.nodes()]);
    let mut tracer = Tracer::bending(medium, &nothing, [area.aperture_km / 60.0; 2]);
    let share = SURVEY_RAYS as f64 / picks as f64;
    let chosen = earthquakes.filter(|earthquake| {
        rand::Rng::random::<f64>(&mut crate::random::generator(0, "survey", earthquake.number as u64)) < share
    });
    let requests: Vec<_> = chosen
        .flat_map(|earthquake| earthquake.used().map(|observation| observation.request(earthquake.hypocentre.point)))
        .collect();
    let mut paths = Vec::new();
    for requests in requests.chunks(1024) {
        tracer.trace(requests);
        paths.extend((0..requests.len()).map(|ray| tracer.path(ray).to_vec()));
    }
    Ok(paths)
}

/// Collective: the area and the thickness that the rays would fill if they were spread evenly (the exponential of the
/// entropy of their density), and how much farther they run sideways than down.
fn filled_volume(world: &World, paths: &[Vec<PathPoint>], extent: [[f64; 2]; 3]) -> (f64, f64, f64) {
    let size = extent.map(|[low, high]| (high - low) / CELLS as f64);
    let cell = |axis: usize, value: f32| (((f64::from(value) - extent[axis][0]) / size[axis]) as usize).min(CELLS - 1);
    let mut map = vec![0u64; CELLS * CELLS];
    let mut section = vec![0u64; CELLS];
    let mut runs = [0u64; 2];
    let units = |km: f32| (1000.0 * f64::from(km) / size[0]) as u64;
    for pair in paths.iter().flat_map(|path| path.windows(2)) {
        let a = pair[0];
        let b = pair[1];
        let run = ((a.x - b.x).powi(2) + (a.y - b.y).powi(2)).sqrt();
        let drop = (a.z - b.z).abs();
        let length = units((run * run + drop * drop).sqrt());
        map[cell(0, 0.5 * (a.x + b.x)) * CELLS + cell(1, 0.5 * (a.y + b.y))] += length;
        section[cell(2, 0.5 * (a.z + b.z))] += length;
        runs = [runs[0] + units(run), runs[1] + units(drop)];
    }
    world.sum(&mut runs);
    let filled_cells = |mut counts: Vec<u64>| {
        world.sum(&mut counts);
        let total = counts.iter().sum::<u64>() as f64;
        counts
            .iter()
            .filter(|&&count| count > 0)
            .map(|&count| -(count as f64 / total) * (count as f64 / total).ln())
            .sum::<f64>()
            .exp()
    };
    (filled_cells(map) * size[0] * size[1], filled_cells(section) * size[2], runs[0] as f64 / runs[1].max(1) as f64)
}
