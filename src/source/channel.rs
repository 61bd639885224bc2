//! One channel: from its raw segments to ground motion in a band.

use super::greens::low_pass;
use super::plan::Plan;
use super::record::StationGeometry;
use super::screen::{self, WIDENING};
use super::settings::Units;
use crate::signal::{Fourier, Motion, Orientation, Response, Trace, covering, taper};
use crate::stats::mean;

/// Less ground motion than this, in metres, means that the samples were not counts.
const LEAST_MOTION_M: f64 = 1e-11;

/// One sound channel, still unfiltered, on the plan's time axis.
pub struct Channel {
    /// It starts at rest and ends with a taper.
    pub trace: Trace,
    response: Response,
    /// The time of its first sample, in steps.
    pub first: isize,
    /// The samples up to the end of the record.
    pub recorded: usize,
    /// The samples before any arrival.
    pub quiet: usize,
}

/// What turns a trace's samples into ground motion.
fn response(plan: &Plan, trace: &Trace) -> Result<Response, String> {
    let [low, high] = crate::stats::range(trace.samples.iter().copied());
    // SAC's header promises nanometres, most programs write metres, and some leave counts. Only metres are small.
    let units = plan.settings.data.units;
    let small = high - low < 10.0;
    if units.is_none() && trace.motion.is_some() && !small && trace.samples.iter().any(|sample| sample.fract() != 0.0) {
        return Err("unclear units: the header says ground motion, and the samples are not metres; give --units".into());
    }
    if let Some((input, gain)) = units.map_or(trace.motion.filter(|_| small).zip(Some(1.0)), Units::ground) {
        return Ok(Response { input, gain, stages: Vec::new() });
    }
    let response = trace.response.clone().ok_or("no response: give --responses, or --units for ground motion")?;
    let gain = response.at(plan.settings.hull()[1], Motion::Displacement).norm();
    if response.stages.is_empty() && response.input == Motion::Velocity {
        Err("no poles and zeros: the metadata give only a sensitivity".into())
    } else if !gain.is_normal() {
        Err("bad response: it is zero or not a number".into())
    } else if high > low && (high - low) / gain < LEAST_MOTION_M {
        Err("not counts: the samples are too small; give --units if they are ground motion".into())
    } else {
        Ok(response)
    }
}

impl Channel {
    /// Or why the channel cannot be used.
    pub fn new<'a>(
        plan: &Plan,
        site: &StationGeometry,
        segments: impl Iterator<Item = &'a Trace>,
    ) -> Result<Self, String> {
        let origin = plan.event.time;
        let high = plan.settings.hull()[1];
        let segments: Vec<_> = segments.map(|trace| (trace, response(plan, trace))).collect();
        if let (_, Err(reason)) = segments.iter().find(|(_, response)| response.is_ok()).unwrap_or(&segments[0]) {
            return Err(reason.clone());
        }
        let [arrival, last] = plan.arrivals_s(site.path.distance_km);
        let known = segments.iter().filter(|(_, response)| response.is_ok()).map(|(trace, _)| *trace);
        let trace = covering(known, origin.plus(arrival), origin.plus(last)).map_err(|flaw| flaw.to_string())?;
        let [from, to] = plan.extent_s(site.path.distance_km);
        let cut = trace.cut(origin.plus(from), origin.plus(to));
        if cut.samples.iter().any(|sample| !sample.is_finite()) {
            return Err(format!("not a number: {}", trace.codes.channel));
        } else if trace.step_s * high > 0.35 {
            return Err(format!("sampled too slowly: a step of {} s cannot hold {high} Hz", trace.step_s));
        }
        let orientation = match trace.codes.component() {
            Some('R') => Some(Orientation::horizontal(site.path.back_azimuth + 180.0)),
            Some('T') => Some(Orientation::horizontal(site.path.back_azimuth + 270.0)),
            _ => trace.direction(),
        };
        let orientation = Some(orientation.ok_or("no orientation: give the channel's azimuth in StationXML")?);
        Self::resampled(plan, site, &Trace { orientation, ..cut }, response(plan, trace)?)
    }

    /// Every channel of a site gets the same time axis, with zeros where it has no record.
    fn resampled(plan: &Plan, site: &StationGeometry, raw: &Trace, response: Response) -> Result<Self, String> {
        let origin = plan.event.time;
        let distance_km = site.path.distance_km;
        let [first, end] = plan.extent_s(distance_km).map(|seconds| (seconds / plan.step_s).round() as isize);
        let start = origin.plus(plan.seconds(first));
        let count = (end - first) as usize;
        let index = |time: crate::catalog::Time| (time.since(start) / plan.step_s).clamp(0.0, count as f64 - 1.0);
        let begun = index(raw.start).ceil() as usize;
        let recorded = index(raw.end()) as usize + 1;
        if recorded < begun + 4 {
            return Err(format!("too short: {} has hardly a sample in the window", raw.codes.channel));
        }
        let arrival = origin.plus(plan.arrivals_s(distance_km)[0] + plan.seconds(*plan.times.start()).min(0.0));
        let quiet = (index(arrival) as usize).clamp(begun + 1, recorded);

        let mut trace = raw.resampled(start, plan.step_s, recorded);
        let rest = mean(trace.samples[begun..quiet].iter().copied()).unwrap_or(0.0);
        let mut rise = vec![1.0; quiet - begun];
        taper(&mut rise, 0.5);
        let weights = std::iter::repeat_n(&0.0, begun).chain(&rise[..rise.len() / 2]).chain(std::iter::repeat(&1.0));
        trace.samples.iter_mut().zip(weights).for_each(|(sample, weight)| *sample = weight * (*sample - rest));
        // The last value fades slowly, since ground displacement need not return to zero.
        let margin = (2.0 / (plan.settings.hull()[0] * plan.step_s)) as usize;
        let mut tail = vec![trace.samples[recorded - 1]; 2 * margin];
        taper(&mut tail, 0.5);
        trace.samples.extend(&tail[margin..]);
        trace.samples.resize(count + 3 * margin, 0.0);
        Ok(Self { trace, response, first, recorded, quiet })
    }

    /// The band-pass goes first, while the samples still start at rest.
    pub fn ground(&self, plan: &Plan, band_hz: [f64; 2]) -> Trace {
        let mut trace = self.trace.clone();
        let top = plan.max_hz();
        plan.filter(band_hz)(&mut trace.samples);
        let corners = [band_hz[0] / 16.0, band_hz[0] / 8.0, top, 1.2 * top];
        self.response.remove(&mut trace.samples, plan.step_s, plan.settings.data.motion.into(), corners);
        Fourier::filter(
            &mut trace.samples,
            plan.step_s,
            |hz| if hz < top { low_pass(hz.into(), top) } else { 0.0.into() },
        );
        trace
    }

    pub fn disturbance(&self, plan: &Plan, site: &StationGeometry) -> Option<String> {
        let (_, band) = plan.settings.of(&site.codes, self.trace.codes.component()?);
        let start = (self.quiet as f64 - 0.5 / (band[0] * plan.step_s)) as usize;
        let [wide, narrow] = [[WIDENING * band[0], band[1]], band].map(|band| self.ground(plan, band).samples);
        let onset = screen::step_in_acceleration(
            plan,
            band,
            wide.get(start..self.recorded)?,
            narrow.get(start..self.recorded)?,
        )?;
        let time_s = plan.seconds(self.first + (start + onset) as isize);
        Some(format!("disturbed: a step in acceleration on {} at {time_s:.0} s", self.trace.codes.channel))
    }
}
