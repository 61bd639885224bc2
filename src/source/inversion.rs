//! The grid search for one or several point sources, by iterative deconvolution (Kikuchi and Kanamori, 1991).

use super::depth;
use super::fit::Fit;
use super::greens::Greens;
use super::isotropic::IsotropicTest;
use super::plan::Plan;
use super::record::{Data, dot};
use super::screen;
use super::search::{Column, Forward, best};
use super::settings::Mode;
use super::solution::Solution;
use crate::cluster::World;
use crate::error::{Result, ensure};

/// Rounds in which each subevent is sought again with the others taken off the data.
const MAX_ROUNDS: usize = 6;
/// Above this condition number, some part of the tensor is a matter of rounding.
const SINGULAR: f64 = 1e4;

/// A point source on the grid.
#[derive(Debug, Clone, Copy)]
pub struct Subevent {
    pub trial: usize,
    pub time: isize,
    pub fit: Fit,
}

/// Subevents in the order in which they were found, and the stations' shifts, which the first one sets.
pub struct Found {
    pub subevents: Vec<Subevent>,
    pub shifts: Vec<isize>,
}

struct Deconvolution<'a> {
    world: &'a World,
    forward: &'a Forward<'a>,
    data: &'a Data,
    /// Factors on each record's squares.
    weights: Vec<f64>,
    trials: usize,
    /// Never `Auto`.
    mode: Mode,
}

/// Collective: the trial sources are shared out, and every rank gets the solution.
pub fn invert(world: &World, plan: &Plan, greens: &Greens, mut data: Data) -> Result<Solution> {
    let forward = Forward::new(plan, greens, &data);
    let mut warnings = Vec::new();
    let trials = plan.depths_km.len() * plan.epicentres.len();
    // Records are screened against the full tensor, lest those of an explosion be taken for ill-fitting.
    let mode = if plan.settings.mode == Mode::Auto { Mode::Full } else { plan.settings.mode };
    if plan.settings.screening.ill_fitting {
        let weights = screen::robust_weights(&data);
        let (ill, excess) =
            Deconvolution { world, forward: &forward, data: &data, weights, trials, mode }.ill_fitting();
        ill.into_iter().for_each(|(index, note)| data.records[index].left_out = Some(note));
        if excess {
            warnings.push("over a third of the components fit badly: check the band, the model and the origin".into());
        }
    }
    let weights =
        data.records.iter().map(|record| if record.is_used() { record.weight.powi(2) } else { 0.0 }).collect();
    let mut search = Deconvolution { world, forward: &forward, data: &data, weights, trials, mode };
    let isotropic = (plan.settings.mode == Mode::Auto).then(|| search.choose_mode());
    let mode = search.mode;
    let mut found = Found { subevents: Vec::new(), shifts: Vec::new() };
    if plan.settings.subevents > 1 {
        found = search.run();
    }
    // The search for the first subevent, once more if there are others, is what the measures of quality describe.
    let targets = search.remainder(&found, Some(0));
    let jackknife = Some(data.used_sites()).filter(|sites| sites.len() >= 3).unwrap_or_default();
    let columns = search.columns(&targets, None, &jackknife);
    found.place(0, plan, &columns);
    let allowance = depth::allowance(&data, plan.step_s, &search.remainder(&found, None), &search.weights);
    let explained: Vec<f64> = columns.iter().map(|column| best(plan, &column.fits).1.explained).collect();
    let (trial, depth) = depth::choose(plan, &explained, allowance);
    found.put(0, plan, &columns, trial);

    let first = found.subevents[0];
    let normal = forward.equations(&data, first.trial, &targets, &search.weights).at(first.time, &found.shifts, None);
    let condition_number = normal.condition_number(mode);
    ensure!(
        condition_number < SINGULAR && first.fit.explained > 0.0,
        "the components in use do not determine the tensor (condition number {condition_number:.0e}): add stations{}",
        if mode == Mode::Full { ", or use --mode deviatoric" } else { "" }
    );
    let energy = search.energy(&targets);
    let synthetics = search.synthetics(&found, None);
    let mut solution = Solution::new(&forward, data, &found, synthetics, condition_number, depth);
    solution.add_search(&forward, &first, &columns, [energy, allowance], &jackknife);
    solution.mode = mode;
    solution.isotropic = isotropic;
    solution.warnings.extend(isotropic.filter(IsotropicTest::keeps).map(|test| test.verdict()));
    solution.warnings.extend(warnings);
    Ok(solution)
}

impl Found {
    /// Makes the best node of a search subevent `index`.
    fn place(&mut self, index: usize, plan: &Plan, columns: &[Column]) {
        let explained = |trial: &usize| best(plan, &columns[*trial].fits).1.explained;
        let trial = (0..columns.len()).max_by(|a, b| explained(a).total_cmp(&explained(b))).expect("there is a trial");
        self.put(index, plan, columns, trial);
    }

    /// Makes one trial source, at its best time, subevent `index`.
    fn put(&mut self, index: usize, plan: &Plan, columns: &[Column], trial: usize) {
        let (time, fit) = best(plan, &columns[trial].fits);
        self.shifts.clone_from(&columns[trial].shifts);
        match self.subevents.get_mut(index) {
            Some(subevent) => *subevent = Subevent { trial, time, fit },
            None => self.subevents.push(Subevent { trial, time, fit }),
        }
    }
}

impl Deconvolution<'_> {
    fn columns(&self, targets: &[Vec<f64>], shifts: Option<&[isize]>, jackknife: &[usize]) -> Vec<Column> {
        let column = |trial| {
            self.forward.equations(self.data, trial, targets, &self.weights).column(self.mode, shifts, jackknife)
        };
        self.world.map(self.trials, column)
    }

    /// Of all subevents but one.
    fn synthetics(&self, found: &Found, except: Option<usize>) -> Vec<Vec<f64>> {
        let mut sums: Vec<Vec<f64>> = self.data.records.iter().map(|record| vec![0.0; record.samples.len()]).collect();
        for (_, one) in found.subevents.iter().enumerate().filter(|&(index, _)| Some(index) != except) {
            let parts = self.forward.synthetics(self.data, one.trial, one.time, one.fit.tensor(), &found.shifts);
            sums.iter_mut().flatten().zip(parts.iter().flatten()).for_each(|(sum, part)| *sum += part);
        }
        sums
    }

    /// The data less all subevents but one.
    fn remainder(&self, found: &Found, except: Option<usize>) -> Vec<Vec<f64>> {
        let mut rest = self.synthetics(found, except);
        let samples = self.data.records.iter().flat_map(|record| &record.samples);
        rest.iter_mut().flatten().zip(samples).for_each(|(value, sample)| *value = sample - *value);
        rest
    }

    fn energy(&self, series: &[Vec<f64>]) -> f64 {
        series.iter().zip(&self.weights).map(|(series, weight)| weight * dot(series, series)).sum()
    }

    fn run(&self) -> Found {
        let plan = self.forward.plan;
        let mut found = Found { subevents: Vec::new(), shifts: Vec::new() };
        let mut misfit = f64::INFINITY;
        for _ in 0..if plan.settings.subevents == 1 { 1 } else { MAX_ROUNDS } {
            for index in 0..plan.settings.subevents {
                let shifts = (index > 0).then_some(&found.shifts[..]);
                let columns = self.columns(&self.remainder(&found, Some(index)), shifts, &[]);
                found.place(index, plan, &columns);
            }
            let before = std::mem::replace(&mut misfit, self.energy(&self.remainder(&found, None)));
            if misfit > 0.995 * before {
                break;
            }
        }
        found
    }

    /// Searches under each constraint, and goes on with the full tensor only if the data demand it.
    fn choose_mode(&mut self) -> IsotropicTest {
        let samples: Vec<Vec<f64>> = self.data.records.iter().map(|record| record.samples.clone()).collect();
        let percent = 100.0 / self.energy(&samples);
        let [full, deviatoric, double_couple] = [Mode::Full, Mode::Deviatoric, Mode::Dc].map(|mode| {
            self.mode = mode;
            self.run()
        });
        let misfit = |found: &Found| percent * self.energy(&self.remainder(found, None));
        let residuals = self.remainder(&full, None);
        let total = std::array::from_fn(|term| full.subevents.iter().map(|one| one.fit.coefficients[term]).sum());
        let test = IsotropicTest {
            full_misfit: misfit(&full),
            deviatoric_misfit: misfit(&deviatoric),
            double_couple_misfit: misfit(&double_couple),
            allowance: percent * depth::allowance(self.data, self.forward.plan.step_s, &residuals, &self.weights),
            iso_percent: Fit { coefficients: total, explained: 0.0 }.tensor().shares().iso,
        };
        self.mode = if test.keeps() { Mode::Full } else { Mode::Deviatoric };
        test
    }

    /// The records that a robust solution does not fit, up to a third of those in use, and whether there were more. A
    /// second solution without the suspects clears those that only suffered from the others.
    fn ill_fitting(mut self) -> (Vec<(usize, String)>, bool) {
        let limit = self.data.records.iter().filter(|record| record.is_used()).count() / 3;
        let least = self.forward.plan.settings.screening.min_variance_reduction_percent;
        let mut ill = screen::ill_fitting(self.data, &self.synthetics(&self.run(), None), least);
        if !ill.is_empty() {
            ill.iter().take(limit).for_each(|&(index, _)| self.weights[index] = 0.0);
            ill = screen::ill_fitting(self.data, &self.synthetics(&self.run(), None), least);
        }
        let excess = ill.len() > limit;
        ill.truncate(limit);
        (ill, excess)
    }
}
