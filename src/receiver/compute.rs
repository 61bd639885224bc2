//! From the records of one earthquake at one station to its receiver functions, with a verdict on their quality.

use serde::{Deserialize, Serialize};

use super::deconvolve::{Deconvolved, Source};
use super::select::Candidate;
use super::series::{Axis, ReceiverFunction, StationFunctions, check_gauss, gaussian, rms};
use crate::catalog::Time;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::signal::{self, Band, Butterworth, Codes, Fourier, Motion, Trace};

/// Faster records are resampled to this step, unless the Gaussian filter needs a finer one.
const FINEST_STEP_S: f64 = 0.025;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Iterative,
    WaterLevel,
}

/// When responses are taken out of the three components.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Correction {
    /// If the samples look like counts.
    Auto,
    Always,
    Never,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub distance_deg: [f64; 2],
    pub min_magnitude: f64,
    /// About the predicted P.
    pub window_s: [f64; 2],
    /// 0 for none.
    pub highpass_hz: f64,
    pub response: Correction,
    pub gauss: f64,
    pub method: Method,
    pub max_spikes: usize,
    pub min_gain_percent: f64,
    pub water_level: f64,
    pub min_fit_percent: f64,
    pub min_snr: f64,
    /// Where the radial's largest value, which must be positive, may lie.
    pub peak_window_s: [f64; 2],
    /// Stacks are corrected to this slowness.
    pub moveout_slowness_s_km: f64,
    pub sector_deg: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            distance_deg: [30.0, 90.0],
            min_magnitude: 5.5,
            window_s: [-10.0, 60.0],
            highpass_hz: 0.05,
            response: Correction::Auto,
            gauss: 2.5,
            method: Method::Iterative,
            max_spikes: 400,
            min_gain_percent: 0.001,
            water_level: 0.01,
            min_fit_percent: 80.0,
            min_snr: 1.5,
            peak_window_s: [-1.0, 2.5],
            moveout_slowness_s_km: 0.06,
            sector_deg: 30.0,
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        check_gauss(self.gauss)?;
        let [near, far] = self.distance_deg;
        let [from, to] = self.window_s;
        ensure!(near < far, "distance_deg is [{near}, {far}]: give the nearer first");
        ensure!(self.peak_window_s[0] < self.peak_window_s[1], "peak_window_s: give the earlier time first");
        super::check_ranges(&[
            ("distance_deg", near, [15.0, 100.0]),
            ("distance_deg", far, [15.0, 100.0]),
            ("min_magnitude", self.min_magnitude, [-10.0, 10.0]),
            ("the start of window_s", from, [-200.0, -3.0]),
            ("the end of window_s", to, [10.0, 400.0]),
            ("highpass_hz", self.highpass_hz, [0.0, 1.0]),
            ("max_spikes", self.max_spikes as f64, [1.0, 10_000.0]),
            ("min_gain_percent", self.min_gain_percent, [0.0, 100.0]),
            ("water_level", self.water_level, [1e-8, 1.0]),
            ("min_fit_percent", self.min_fit_percent, [0.0, 100.0]),
            ("min_snr", self.min_snr, [0.0, 1000.0]),
            ("moveout_slowness_s_km", self.moveout_slowness_s_km, [0.0, 0.1]),
            ("sector_deg", self.sector_deg, [5.0, 360.0]),
        ])
    }
}

/// The receiver functions of one sensor.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Computed {
    pub instrument: Codes,
    pub function: ReceiverFunction,
    /// Radial and transverse.
    pub fit_percent: [f64; 2],
    /// Of the filtered vertical.
    pub snr: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Outcome {
    /// Without its segments.
    pub pair: Candidate,
    pub computed: Option<Computed>,
    /// A short kind, a colon and the particulars; `None` if the receiver function is accepted.
    pub rejection: Option<String>,
}

/// Collective: the root gives the candidates and gets their outcomes, in order.
pub fn compute(
    world: &World,
    candidates: Vec<Candidate>,
    settings: &Settings,
    progress: impl Fn(usize, usize),
) -> Vec<Outcome> {
    let own = world.rebalance(candidates, |candidate| candidate.segments.len() as u64);
    let total = own.len();
    let outcomes = own.into_iter().enumerate().map(|(done, candidate)| {
        let outcome = outcome(candidate, settings);
        progress(done + 1, total);
        outcome
    });
    world.gather(outcomes.collect())
}

/// The accepted receiver functions of outcomes that are in order of station.
pub fn accepted(outcomes: &[Outcome]) -> Vec<StationFunctions> {
    let sites = outcomes.chunk_by(|a, b| a.pair.station == b.pair.station).map(|all| {
        let good = all.iter().filter(|outcome| outcome.rejection.is_none()).flat_map(|outcome| &outcome.computed);
        let functions = good.map(|computed| computed.function.clone()).collect();
        StationFunctions { name: all[0].pair.station.clone(), position: Some(all[0].pair.place), functions }
    });
    sites.filter(|site| !site.functions.is_empty()).collect()
}

/// Of a station's several sensors the one that fits best is kept, so that an earthquake counts once.
fn outcome(mut pair: Candidate, settings: &Settings) -> Outcome {
    let sensors = signal::by_instrument(signal::merge(std::mem::take(&mut pair.segments)));
    let attempts = sensors.values().map(|segments| match receiver_functions(&pair, segments, settings) {
        Ok(computed) => (judge(&computed, settings).err(), Some(computed)),
        Err(reason) => (Some(reason), None),
    });
    let rank = |(rejection, computed): &(Option<String>, Option<Computed>)| {
        (rejection.is_none(), computed.as_ref().map(|computed| (1e6 * computed.fit_percent[0]) as i64))
    };
    let nothing = || (Some(pair.arrival.clone().err().unwrap_or(signal::Flaw::NoData.to_string())), None);
    let (rejection, computed) = attempts.max_by_key(rank).unwrap_or_else(nothing);
    Outcome { pair, computed, rejection }
}

fn receiver_functions(pair: &Candidate, segments: &[Trace], settings: &Settings) -> Result<Computed, String> {
    let arrival = pair.arrival.clone()?;
    let p_time = pair.origin_time.plus(arrival.time_s);
    let window = settings.window_s.map(|seconds| p_time.plus(seconds));
    let raw = signal::three_components(segments, window[0], window[1]).map_err(|flaw| flaw.to_string())?;
    let step_s = raw.iter().map(|trace| trace.step_s).fold(FINEST_STEP_S.min(0.25 / settings.gauss), f64::max);
    if gaussian(settings.gauss, 0.5 / step_s) > 0.05 {
        return Err(format!("sampling: {} Hz is too slow for a Gaussian width of {}", 1.0 / step_s, settings.gauss));
    }
    let axis = Axis::within(settings.window_s, step_s);
    let start = raw[0].cut(p_time.plus(axis.start_s), p_time).start;
    let aligned = clean(raw, window, settings)?.map(|trace| trace.resampled(start, step_s, axis.count));
    let [vertical, radial, transverse] =
        signal::rotate(&aligned, pair.path.back_azimuth).map_err(|flaw| flaw.to_string())?;
    let source = Source::new(&vertical.samples, axis, settings.gauss);
    let [radial, transverse]: [Deconvolved; 2] = [radial, transverse].map(|trace| match settings.method {
        Method::Iterative => source.iterative(&trace.samples, settings.max_spikes, settings.min_gain_percent),
        Method::WaterLevel => source.water_level(&trace.samples, settings.water_level),
    });
    Ok(Computed {
        instrument: vertical.codes.instrument(),
        fit_percent: [radial.fit_percent, transverse.fit_percent],
        snr: signal_to_noise(vertical.samples, axis, settings.gauss),
        function: ReceiverFunction {
            slowness_s_km: arrival.slowness_s_km,
            back_azimuth: Some(pair.path.back_azimuth),
            gauss: Some(settings.gauss),
            radial: radial.series,
            transverse: Some(transverse.series),
        },
    })
}

/// Detrends, tapers and filters, and evens out the responses. What all three share cancels in the deconvolution.
fn clean(raw: [&Trace; 3], [from, to]: [Time; 2], settings: &Settings) -> Result<[Trace; 3], String> {
    let is_counts = |trace: &&Trace| trace.motion.is_none() && trace.samples.iter().any(|sample| sample.abs() >= 1.0);
    let responses: Vec<_> = raw.iter().filter_map(|trace| trace.response.as_ref()).collect();
    let correct = match settings.response {
        Correction::Auto => !responses.is_empty() && raw.iter().all(is_counts),
        choice => choice == Correction::Always,
    };
    if let Some(trace) = raw.iter().find(|trace| correct && trace.response.is_none()) {
        return Err(format!("no response: {}", trace.codes.channel));
    }
    let alike = responses.iter().all(|own| (own.input, &own.stages) == (responses[0].input, &responses[0].stages));
    // One span for all three, so that they are tapered alike.
    let sound = raw.iter().all(|trace| trace.samples.iter().all(|sample| sample.is_finite()));
    let start = raw.iter().map(|trace| trace.start).max().filter(|_| sound).unwrap_or(from);
    let end = raw.iter().map(|trace| trace.end()).min().filter(|_| sound).unwrap_or(to);
    let mut traces = raw.map(|trace| trace.cut(start, end));
    for Trace { samples, step_s, response, .. } in &mut traces {
        signal::detrend(samples);
        signal::taper(samples, 0.05);
        match response.as_ref().filter(|_| correct) {
            Some(response) if alike => samples.iter_mut().for_each(|sample| *sample /= response.gain),
            Some(response) => {
                let low = (settings.highpass_hz / 2.0).clamp(0.005, 0.1 / *step_s);
                response.remove(samples, *step_s, Motion::Velocity, [low / 2.0, low, 0.35 / *step_s, 0.45 / *step_s]);
            }
            None => {}
        }
        if settings.highpass_hz > 0.0 {
            let filter = Butterworth::new(Band::Above(settings.highpass_hz), 2, *step_s);
            filter.map_err(|error| format!("sampling: {error}"))?.zero_phase(samples);
        }
    }
    Ok(traces)
}

/// The RMS of the 20 s from just before P over that of the window until then, within the Gaussian filter's band.
fn signal_to_noise(mut vertical: Vec<f64>, axis: Axis, gauss: f64) -> f64 {
    Fourier::filter(&mut vertical, axis.step_s, |hz| gaussian(gauss, hz).into());
    let index = |time_s: f64| (((time_s - axis.start_s) / axis.step_s) as usize).clamp(1, axis.count);
    rms(&vertical[index(-2.0)..index(18.0)]) / rms(&vertical[..index(-2.0)])
}

fn judge(computed: &Computed, settings: &Settings) -> Result<(), String> {
    let (time_s, peak) = computed.function.radial.peak();
    let [early, late] = settings.peak_window_s;
    let fit = computed.fit_percent[0];
    let ratio = peak * std::f64::consts::PI.sqrt() / settings.gauss;
    let tests = [
        (computed.snr >= settings.min_snr, format!("noise: signal-to-noise ratio below {}", settings.min_snr)),
        (fit >= settings.min_fit_percent, format!("fit: below {}%", settings.min_fit_percent)),
        (peak > 0.0, "polarity: the largest pulse is negative".into()),
        ((early..=late).contains(&time_s), format!("peak: the largest pulse is at {time_s:.1} s")),
        ((0.02..=2.0).contains(&ratio), format!("amplitude: radial over vertical is {ratio:.3}; check the gains")),
    ];
    tests.into_iter().find(|test| !test.0).map_or(Ok(()), |test| Err(test.1))
}
