//! Moveout correction, and stacks with their standard deviations.

use super::series::{Axis, ReceiverFunction, Series};
use crate::catalog::Wave;
use crate::model::Profile;

const DEEPEST_CONVERSION_KM: usize = 1200;

/// Stretches time so that Ps conversions from every depth come when they would at one slowness.
pub struct Moveout<'a> {
    pub model: &'a Profile,
    pub slowness_s_km: f64,
}

impl Moveout<'_> {
    /// The Ps delay from each whole km of depth, as far down as P of this slowness reaches.
    fn delays(&self, slowness: f64) -> Vec<f64> {
        let per_km = (0..DEEPEST_CONVERSION_KM).map(|km| {
            let depth = km as f64 + 0.5;
            let level = slowness / (1.0 - depth / crate::geo::EARTH_RADIUS_KM);
            let [p, s] = Wave::BOTH.map(|wave| (self.model.velocity(wave, depth).powi(-2) - level * level).sqrt());
            s - p
        });
        let sums = per_km.take_while(|delay| delay.is_finite()).scan(0.0, |sum, delay| {
            *sum += delay;
            Some(*sum)
        });
        std::iter::once(0.0).chain(sums).collect()
    }

    pub fn apply(&self, function: &ReceiverFunction) -> ReceiverFunction {
        let own = self.delays(function.slowness_s_km);
        let wanted = self.delays(self.slowness_s_km);
        let last = own.len().min(wanted.len()) - 1;
        let source_time = |time: f64| match wanted[..=last].partition_point(|&delay| delay < time) {
            0 => time,
            next if next > last => own[last] + time - wanted[last],
            next => own[next] - (wanted[next] - time) * (own[next] - own[next - 1]) / (wanted[next] - wanted[next - 1]),
        };
        let correct = |series: &Series| {
            let count = series.axis().times().take_while(|&time| source_time(time) <= series.end_s() + 1e-6).count();
            Axis { count, ..series.axis() }.sample(|time| series.at(source_time(time)))
        };
        ReceiverFunction {
            radial: correct(&function.radial),
            transverse: function.transverse.as_ref().map(correct),
            ..*function
        }
    }
}

#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Stack {
    pub mean: Series,
    /// Of the single receiver functions about the mean; `None` for one alone.
    pub deviation: Option<Series>,
}

impl Stack {
    /// Over the times that all have, at the finest step. `None` if there are none.
    pub fn of<'a>(all: impl IntoIterator<Item = &'a Series>) -> Option<Self> {
        let all: Vec<&Series> = all.into_iter().collect();
        let step_s = all.iter().map(|series| series.step_s).reduce(f64::min)?;
        let start = all.iter().map(|series| series.start_s).reduce(f64::max)?;
        let axis = Axis::within([start, all.iter().map(|series| series.end_s()).reduce(f64::min)?], step_s);
        let count = all.len() as f64;
        let mean = |time: f64| all.iter().map(|series| series.at(time)).sum::<f64>() / count;
        let deviation = |time: f64| {
            let mean = mean(time);
            (all.iter().map(|series| (series.at(time) - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt()
        };
        Some(Self { mean: axis.sample(mean), deviation: (all.len() > 1).then(|| axis.sample(deviation)) })
    }
}

/// The stacks of the events from one range of directions.
#[derive(Debug, Clone, PartialEq)]
pub struct Sector {
    pub back_azimuth: [f64; 2],
    pub count: usize,
    pub radial: Stack,
    pub transverse: Option<Stack>,
}

/// The stack of all directions, and then that of each sector that has events.
pub fn sectors(functions: &[ReceiverFunction], width_deg: f64) -> Vec<Sector> {
    let parts = (0..(360.0 / width_deg).ceil() as usize).filter(|_| width_deg < 360.0);
    let ranges = parts.map(|part| [part as f64 * width_deg, ((part + 1) as f64 * width_deg).min(360.0)]);
    let sector = |[from, to]: [f64; 2]| {
        let within = |function: &&ReceiverFunction| {
            to - from == 360.0 || function.back_azimuth.is_some_and(|angle| (from..to).contains(&angle))
        };
        let members = functions.iter().filter(within);
        Some(Sector {
            back_azimuth: [from, to],
            count: members.clone().count(),
            radial: Stack::of(members.clone().map(|function| &function.radial))?,
            transverse: Stack::of(members.flat_map(|function| &function.transverse)),
        })
    };
    std::iter::once([0.0, 360.0]).chain(ranges).filter_map(sector).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moveout_lines_conversions_up_and_sectors_part_them() {
        let model = crate::testing::profile(&[(0.0, 6.3)]);
        let delay = |p: f64| 40.0 * ((3.6f64.powi(-2) - p * p).sqrt() - (6.3f64.powi(-2) - p * p).sqrt());
        let functions =
            [(0.04, 10.0, 1.0), (0.08, 20.0, 3.0), (0.08, 359.0, 2.0)].map(|(slowness_s_km, angle, size)| {
                let radial = Axis::within([-5.0, 20.0], 0.01)
                    .sample(|t| size * (-(3.0 * (t - delay(slowness_s_km))).powi(2)).exp());
                let function = ReceiverFunction {
                    slowness_s_km,
                    back_azimuth: Some(angle),
                    gauss: None,
                    radial,
                    transverse: None,
                };
                Moveout { model: &model, slowness_s_km: 0.06 }.apply(&function)
            });
        let stacks = sectors(&functions, 30.0);
        assert_eq!(
            stacks.iter().map(|s| (s.back_azimuth[1], s.count)).collect::<Vec<_>>(),
            [(360.0, 3), (30.0, 2), (360.0, 1)]
        );
        let (time, peak) = stacks[0].radial.mean.peak();
        assert!((time - delay(0.06)).abs() < 0.01 && (peak - 2.0).abs() < 0.002, "{time} {peak}");
        assert!((stacks[0].radial.deviation.as_ref().unwrap().at(time) - 1.0).abs() < 0.002);
    }
}
