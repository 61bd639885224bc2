//! Double-difference relocation (Waldhauser and Ellsworth, 2000) from catalogue and correlation times.

mod bootstrap;
mod clusters;
mod graph;
mod links;
mod report;
mod settings;
mod system;
mod unpicked;
mod weights;

use serde::Serialize;

pub use links::USUAL_LINKS;
pub use report::Shift;
pub use settings::{Settings, Stage};
pub use weights::DifferenceMisfit;

use super::catalogue::FixedModelStudy;
use super::{Progress, Start};
use crate::catalog::{EventPair, Measurement};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::geo::Point;
use crate::locate::{Earthquake, EventSolution, Hypocentre, Inputs, Status, StudyArea};
use crate::model::Model;
use crate::solve::Stop;
use crate::stats::median;
use crate::stopwatch::Stopwatch;
use graph::LinkGraph;
use report::Tally;
use system::Solver;

/// The fit after `iteration` steps, with the weights of the next.
#[derive(Debug, Clone, Serialize)]
pub struct Iteration {
    pub iteration: usize,
    /// From 1.
    pub stage: usize,
    pub catalogue: Option<DifferenceMisfit>,
    pub correlation: Option<DifferenceMisfit>,
    /// Of the step that follows; the last entry has none.
    pub step: Option<StepReport>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct StepReport {
    pub median_move_km: f64,
    pub solver_iterations: usize,
    pub stop: Stop,
}

/// How many differences of one kind there were, and why some were left out before the first step.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct DifferenceCounts {
    pub total: usize,
    pub event_not_located: usize,
    pub too_distant: usize,
    pub not_in_one_cluster: usize,
}

pub struct Outcome {
    pub settings: Settings,
    pub model: Model,
    /// This rank's events.
    pub events: Vec<EventSolution>,
    pub shifts: Vec<Shift>,
    pub history: Vec<Iteration>,
    pub counts: [DifferenceCounts; 2],
    /// The number of relocated events in each cluster.
    pub clusters: Vec<usize>,
    pub stopwatch: Stopwatch,
}

/// Collective: relocates this rank's events. `pairs` are its share of the differences that files gave.
pub fn relocate(
    world: &World,
    inputs: &Inputs,
    mut earthquakes: Vec<Earthquake>,
    mut pairs: Vec<EventPair>,
    mut settings: Settings,
    progress: Progress,
) -> Result<Outcome> {
    let mut stopwatch = Stopwatch::start();
    let has_picks = world.any(earthquakes.iter().any(|earthquake| !earthquake.observations.is_empty()));
    let stand_in = (!has_picks).then(|| unpicked::stand_in(world, &inputs.network, &pairs));
    let scene = FixedModelStudy::new(world, inputs, stand_in.as_ref().unwrap_or(&earthquakes), &mut settings.location)?;
    match settings.start {
        Start::Files => {
            scene.adopt(world, &settings.selection, &mut earthquakes, progress)?;
            scene.search_for_misplaced(world, &settings.selection, &mut earthquakes, progress);
            scene.identify(world, &settings.selection, &mut earthquakes);
            // A file's hypocentre may be poor, so its residuals keep no pick from being paired.
            let adopted = earthquakes.iter_mut().filter(|earthquake| earthquake.event.position.is_some());
            adopted.flat_map(Earthquake::usable_mut).for_each(|pick| pick.robust_weight = 1.0);
        }
        Start::Locate => drop(scene.locate(world, &settings.selection, &mut earthquakes, progress)?),
    }
    earthquakes
        .iter_mut()
        .filter(|earthquake| earthquake.status.has_hypocentre())
        .for_each(|earthquake| earthquake.first = earthquake.hypocentre);
    let starts = world
        .all_gather(earthquakes.iter().map(|earthquake| (earthquake.status, earthquake.hypocentre)).collect::<Vec<_>>())
        .concat();
    stopwatch.lap("first_locations");

    let hypocentres: Vec<Hypocentre> = starts.iter().map(|start| start.1).collect();
    if !has_picks && settings.pairs.max_separation_km.is_none() {
        settings.pairs.max_separation_km = Some(unpicked::separation_km(world, &scene.area, &hypocentres, &pairs));
    }
    let separation_km = settings.pairs.separation_km(world, &scene.area, &earthquakes);
    let has_catalogue = world.any(pairs.iter().any(|pair| pair.measurement == Measurement::Catalogue));
    settings.pair_picks.get_or_insert(has_picks && !has_catalogue);
    links::add_pairs(world, &scene.area, &earthquakes, &mut settings, &mut pairs);
    let (clusters, counts) = select(world, &scene.area, &settings, &starts, &mut pairs)?;
    if settings.stages.is_empty() {
        let has = Measurement::BOTH.map(|kind| world.any(pairs.iter().any(|pair| pair.measurement == kind)));
        settings.stages = Stage::usual(has, separation_km);
    }
    let mut graph = LinkGraph::new(world, hypocentres, pairs);
    stopwatch.lap("pairing");

    let fixed: Vec<bool> = starts.iter().map(|start| start.0 == Status::Shot).collect();
    let limits = settings.solver.limits();
    let mut solver = Solver::new(world, limits, &fixed);
    let (history, damping) = iterate(world, &scene, &mut graph, &mut solver, &settings, progress)?;
    stopwatch.lap("relocation");
    let covariances = (settings.bootstrap > 0)
        .then(|| bootstrap::covariances(world, &graph, &mut solver, &clusters, &settings, damping, progress))
        .transpose()?;
    stopwatch.lap("bootstrap");

    let last = &settings.stages[settings.stages.len() - 1];
    let tally = Tally::new(world, &graph, [last.catalogue.weights, last.correlation.weights]);
    let mut sizes = vec![0; clusters.iter().flatten().max().map_or(0, |last| last + 1)];
    let linked = (0..clusters.len()).filter(|&event| tally.is_linked(&graph, event));
    linked.filter_map(|event| clusters[event]).for_each(|cluster| sizes[cluster] += 1);
    for earthquake in earthquakes.iter_mut().filter(|earthquake| earthquake.status == Status::Located) {
        earthquake.hypocentre = graph.hypocentres[earthquake.number];
        earthquake.status =
            if tally.is_linked(&graph, earthquake.number) { Status::Located } else { Status::NotLinked };
    }
    let count = |status| world.count(earthquakes.iter().filter(|earthquake| earthquake.status == status).count());
    let unlinked = count(Status::NotLinked);
    links::warn_of_unlinked(&settings, unlinked, unlinked + count(Status::Located));
    let noise = scene.evaluate(world, &settings.selection, &mut earthquakes);
    let events = earthquakes.iter_mut().map(|earthquake| {
        noise.weigh(earthquake, &settings.selection);
        tally.solution(&graph, &scene.area, earthquake, covariances.as_ref().map(|all| &all[earthquake.number]))
    });
    let mut events: Vec<EventSolution> = events.collect();
    let shifts: Vec<Shift> = earthquakes
        .iter()
        .map(|earthquake| tally.shift(&scene.area, earthquake, clusters[earthquake.number]))
        .collect();
    for ((solution, earthquake), shift) in events.iter_mut().zip(&earthquakes).zip(&shifts) {
        unpicked::describe(solution, earthquake.number, shift, &graph, &scene.area);
    }
    stopwatch.lap("residuals");
    Ok(Outcome { settings, model: scene.into_model(), events, shifts, history, counts, clusters: sizes, stopwatch })
}

/// Collective: finds the clusters, and keeps the differences that can be used.
fn select(
    world: &World,
    area: &StudyArea,
    settings: &Settings,
    starts: &[(Status, Hypocentre)],
    pairs: &mut Vec<EventPair>,
) -> Result<(Vec<Option<usize>>, [DifferenceCounts; 2])> {
    let count = |pairs: &[EventPair]| {
        let of = |kind| pairs.iter().filter(|pair| pair.measurement == kind).map(|pair| pair.differences.len()).sum();
        Measurement::BOTH.map(|kind| world.count(of(kind)))
    };
    let total = count(pairs);
    pairs.retain(|pair| pair.events.iter().all(|&event| starts[event].0.is_inverted()));
    let located = count(pairs);
    for pair in pairs.iter_mut() {
        let source = starts[pair.events[0]].1.point;
        let limit_km = settings.selection.max_distance_km;
        pair.differences.retain(|link| area.frame.distance(source, area.stations[link.station as usize]) <= limit_km);
    }
    let near = count(pairs);
    let cluster_links = settings.cluster_links.unwrap_or(USUAL_LINKS);
    let clusters = clusters::find(world, starts.len(), pairs, cluster_links);
    pairs.retain(|pair| clusters[pair.events[0]].is_some() && clusters[pair.events[0]] == clusters[pair.events[1]]);
    let kept = count(pairs);
    ensure!(
        kept != [0, 0],
        "no two events within {} km of each other share {} differences: raise pairs.max_separation_km, or lower \
         pairs.min_links and cluster_links",
        settings.pairs.max_separation_km.unwrap_or(0.0),
        cluster_links.max(settings.pairs.min_links)
    );
    let counts = [0, 1].map(|kind| DifferenceCounts {
        total: total[kind],
        event_not_located: total[kind] - located[kind],
        too_distant: located[kind] - near[kind],
        not_in_one_cluster: near[kind] - kept[kind],
    });
    Ok((clusters, counts))
}

/// Collective: runs all stages. Also returns the damping of one step that would go as far as they all did.
fn iterate(
    world: &World,
    scene: &FixedModelStudy,
    graph: &mut LinkGraph,
    solver: &mut Solver,
    settings: &Settings,
    progress: Progress,
) -> Result<(Vec<Iteration>, f64)> {
    let stages =
        settings.stages.iter().enumerate().flat_map(|(number, stage)| std::iter::repeat_n(number, stage.iterations));
    let stages: Vec<usize> = stages.collect();
    let mut tracer = scene.tracer();
    let mut history = Vec::new();
    let mut reach = 0.0;
    let longest_km = 0.3 * settings.pairs.max_separation_km.unwrap_or(f64::INFINITY);
    for iteration in 0..=stages.len() {
        let number = stages[iteration.min(stages.len() - 1)];
        let finished = iteration == stages.len();
        let stage = &settings.stages[number];
        graph.update(world, &mut tracer, finished);
        graph.weigh(world, stage);
        let [catalogue, correlation] = Measurement::BOTH.map(|kind| graph.misfit(world, kind));
        let used: usize = catalogue.iter().chain(&correlation).map(|misfit| misfit.used).sum();
        ensure!(used > 0, "no difference keeps a weight in stage {}: loosen its settings", number + 1);
        let mut step = None;
        if !finished {
            let damping = stage.hypodd_damping.map_or(stage.damping, |damping| damping / (used as f64).sqrt());
            let moves = solver.solve(graph, damping, |_, link| link.residual_s.into())?;
            let median_move_km = advance(&scene.area, &mut graph.hypocentres, &moves.steps, longest_km);
            step = Some(StepReport { median_move_km, solver_iterations: moves.iterations, stop: moves.stop });
            reach += damping.powi(-2);
        }
        history.push(Iteration { iteration, stage: number + 1, catalogue, correlation, step });
        progress("relocating", iteration, stages.len());
    }
    Ok((history, reach.sqrt().recip()))
}

/// Takes the steps, none longer than `longest_km` and none out of the ground. Returns their median length.
fn advance(area: &StudyArea, hypocentres: &mut [Hypocentre], steps: &[[f64; 4]], longest_km: f64) -> f64 {
    let moving = hypocentres.iter_mut().zip(steps).filter(|(_, step)| **step != [0.0; 4]);
    let lengths = moving.map(|(Hypocentre { point, time_s }, step)| {
        let length = step[0].hypot(step[1]).hypot(step[2]);
        let [x, y, z, time] = step.map(|part| part / (length / longest_km).max(1.0));
        *point = area.confine(Point { x: point.x + x, y: point.y + y, z: point.z + z });
        *time_s += time;
        length.min(longest_km)
    });
    median(lengths).unwrap_or(0.0)
}
