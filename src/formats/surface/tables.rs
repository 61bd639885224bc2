//! The CSV tables that the surface-wave commands write.

use crate::formats::table::{Fixed, Name, push_line};
use crate::geo::wrap_degrees;
use crate::surface::MapGrid;
use crate::surface::depth::ShearModel;
use crate::surface::dispersion::{Earth, Mode, Polarisation, Sensitivity};
use crate::surface::map::{Maps, Period, Residual, Status, Survey};
use crate::surface::measure::{Delays, Measured, Teleseism, Verdict};

/// `curves` are Rayleigh's and Love's.
pub fn dispersion(periods_s: &[f64], curves: &[Vec<Option<Mode>>]) -> String {
    let mut text = String::from("period_s,rayleigh_phase,rayleigh_group,love_phase,love_group\n");
    for (index, period_s) in periods_s.iter().enumerate() {
        let cells = |wave: usize| {
            let (phase, group) =
                curves[wave][index].as_ref().map_or((f64::NAN, f64::NAN), |mode| (mode.phase, mode.group));
            format!("{},{}", Fixed(phase, 6), Fixed(group, 6))
        };
        push_line!(text, "{period_s},{},{}", cells(0), cells(1));
    }
    text
}

/// The kernels of one wave at one period.
pub struct Kernels<'a> {
    pub period_s: f64,
    pub polarisation: Polarisation,
    pub phase: &'a [Sensitivity],
    pub group: Vec<Sensitivity>,
}

pub fn kernels<'a>(earth: &Earth, all: impl Iterator<Item = Kernels<'a>>) -> String {
    let mut text = String::from(
        "period_s,wave,top_km,thickness_km,phase_by_vs,phase_by_vp,phase_by_density,group_by_vs,group_by_vp,group_by_density\n",
    );
    let cells = |by: &Sensitivity| format!("{:.6e},{:.6e},{:.6e}", by.vs, by.vp, by.density);
    for Kernels { period_s, polarisation, phase, group } in all {
        for ((top_km, layer), (phase, group)) in earth.tops_km().zip(earth.layers()).zip(phase.iter().zip(&group)) {
            let top = Fixed(top_km, 4);
            let thickness = Fixed(layer.thickness_km, 4);
            push_line!(text, "{period_s},{},{top},{thickness},{},{}", polarisation.name(), cells(phase), cells(group));
        }
    }
    text
}

/// Each node's longitude and latitude as two cells.
fn places(grid: &MapGrid) -> Vec<String> {
    grid.positions()
        .map(|place| format!("{},{}", Fixed(wrap_degrees(place.longitude), 5), Fixed(place.latitude, 5)))
        .collect()
}

fn cell(value: f32, decimals: u8) -> Fixed {
    Fixed(value.into(), decimals)
}

pub fn phase_velocities(maps: &Maps) -> String {
    let mut text = String::from("period_s,longitude,latitude,velocity,error,rays,inside\n");
    let places = places(&maps.grid);
    for map in &maps.periods {
        for (node, place) in places.iter().enumerate() {
            let velocity = cell(map.velocity[node], 5);
            let error = cell(map.error[node], 5);
            let rays = cell(map.rays[node], 1);
            push_line!(text, "{},{place},{velocity},{error},{rays},{}", map.fit.period_s, u8::from(maps.inside[node]));
        }
    }
    text
}

pub fn tests(maps: &Maps) -> String {
    let mut text = String::from("test,period_s,longitude,latitude,input_percent,recovered_percent,inside\n");
    for (period_s, test) in maps.periods.iter().flat_map(|map| map.tests.iter().map(|test| (map.fit.period_s, test))) {
        for (node, place) in places(&maps.grid).iter().enumerate() {
            let input = cell(test.input[node], 3);
            let recovered = cell(test.recovered[node], 3);
            push_line!(text, "{},{period_s},{place},{input},{recovered},{}", test.name, u8::from(maps.inside[node]));
        }
    }
    text
}

pub fn fits(maps: &Maps) -> String {
    let mut text = String::from(
        "period_s,velocity,sources,delays,outliers,cycle_skips,first_rms_s,rms_s,noise_s,iterations,resolved,\
         value_percent,slope_percent,curvature_percent,bending_deg",
    );
    text.extend(
        maps.periods.iter().take(1).flat_map(|map| &map.tests).map(|test| format!(",{}_correlation", test.name)),
    );
    for map in &maps.periods {
        let fit = map.fit;
        let priors = map.fit.priors;
        text += &format!("\n{},{}", fit.period_s, Fixed(fit.velocity, 4));
        text.extend([fit.sources, fit.delays, fit.outliers, fit.cycle_skips].map(|count| format!(",{count}")));
        let misfits = [fit.first_rms_s, fit.rms_s, fit.noise_s].map(|value| Fixed(value, 3));
        let priors = [priors.value_percent, priors.slope_percent, priors.curvature_percent, priors.bending_deg];
        let correlations = map.tests.iter().map(|test| Fixed(test.correlation.unwrap_or(f64::NAN), 3));
        let cells = misfits.into_iter().chain([Fixed(fit.iterations as f64, 0), Fixed(fit.resolved, 1)]);
        text.extend(
            cells.chain(priors.map(|value| Fixed(value, 3))).chain(correlations).map(|cell| format!(",{cell}")),
        );
    }
    text + "\n"
}

/// What became of each delay of the survey, in its order.
pub fn outcomes(survey: &Survey, periods: &[Period], maps: &Maps) -> Vec<Residual> {
    let mut outcomes = vec![Residual::unused(Status::NoMap); survey.delays.len()];
    for map in &maps.periods {
        let own = periods.iter().filter(|period| period.period_s == map.fit.period_s).flat_map(|period| &period.delays);
        own.zip(&map.residuals).for_each(|(&delay, &residual)| outcomes[delay] = residual);
    }
    outcomes
}

pub fn residuals(survey: &Survey, outcomes: &[Residual]) -> String {
    let mut text = String::from("event,station,period_s,residual_s,weight,status\n");
    for (delay, own) in survey.delays.iter().zip(outcomes) {
        let event = &survey.sources[delay.source as usize].name;
        let station = &survey.stations[delay.station as usize].name;
        let residual = cell(own.residual_s, 3);
        let weight = cell(own.weight, 3);
        push_line!(
            text,
            "{},{},{},{residual},{weight},{}",
            Name(event),
            Name(station),
            delay.period_s,
            own.status.name()
        );
    }
    text
}

pub fn wavefronts(survey: &Survey, maps: &Maps) -> String {
    let mut text = String::from("event,period_s,back_azimuth_deg,deviation_deg,distortion_s\n");
    for (period_s, own) in maps.periods.iter().flat_map(|map| map.arrivals.iter().map(|own| (map.fit.period_s, own))) {
        let [azimuth, deviation, distortion] =
            [own.back_azimuth_deg, own.deviation_deg, own.distortion_s].map(|v| Fixed(v, 2));
        push_line!(text, "{},{period_s},{azimuth},{deviation},{distortion}", Name(&survey.sources[own.source].name));
    }
    text
}

/// With two decimals, or four if the model's depths need them.
fn depth_cell(model: &ShearModel, depth_km: f64) -> Fixed {
    let hundredths = 100.0 * model.depths_km.get(1).unwrap_or(&0.0);
    Fixed(depth_km, if (hundredths - hundredths.round()).abs() < 1e-6 { 2 } else { 4 })
}

pub fn shear_velocities(model: &ShearModel) -> String {
    let mut text = String::from("longitude,latitude,depth_km,vs,vs_error,vp,coverage\n");
    let places = places(&model.grid);
    for (index, &vs) in model.vs.iter().enumerate() {
        let place = &places[index % places.len()];
        let depth = depth_cell(model, model.depths_km[index / places.len()]);
        let error = cell(model.error[index], 4);
        let vp = cell(model.vp[index], 4);
        let coverage = cell(model.coverage[index], 1);
        push_line!(text, "{place},{depth},{},{error},{vp},{coverage}", cell(vs, 4));
    }
    text
}

pub fn columns(model: &ShearModel) -> String {
    let mut text = String::from("longitude,latitude,moho_km,misfit\n");
    for (node, place) in places(&model.grid).iter().enumerate() {
        push_line!(text, "{place},{},{}", cell(model.moho_km[node], 2), cell(model.misfit[node], 4));
    }
    text
}

pub fn average_profile(model: &ShearModel) -> String {
    let mut text = String::from("depth_km,vs,vs_error,start_vs\n");
    let average = &model.average;
    for (level, &depth_km) in model.depths_km.iter().enumerate() {
        let [vs, error, start] = [&average.vs, &average.error, &average.start_vs].map(|values| cell(values[level], 4));
        push_line!(text, "{},{vs},{error},{start}", depth_cell(model, depth_km));
    }
    text
}

/// The earthquakes that have delays.
fn with_delays(events: &[(Teleseism, Measured)]) -> impl Iterator<Item = (Name<'_>, &Delays)> {
    events.iter().filter_map(|(earthquake, measured)| Some((Name(&earthquake.name), measured.delays.as_ref().ok()?)))
}

pub fn delays(events: &[(Teleseism, Measured)]) -> String {
    let mut text = String::from("event,station,period_s,delay_s,uncertainty_s\n");
    for (event, delays) in with_delays(events) {
        for row in &delays.periods {
            for (station, own) in
                delays.stations.iter().zip(&row.measurements).filter(|own| own.1.verdict == Verdict::Kept)
            {
                let delay = Fixed(own.delay_s, 3);
                let uncertainty = Fixed(own.uncertainty_s, 3);
                push_line!(text, "{event},{},{},{delay},{uncertainty}", Name(&station.name), row.period_s);
            }
        }
    }
    text
}

/// Every station at every period, and each record or event that was not measured at all.
pub fn measurements(events: &[(Teleseism, Measured)]) -> String {
    let mut text = String::from("event,station,period_s,coherence,snr,status\n");
    for (earthquake, measured) in events {
        let event = Name(&earthquake.name);
        measured
            .skipped
            .iter()
            .for_each(|(station, reason)| push_line!(text, "{event},{},,,,{}", Name(station), Name(reason)));
        match &measured.delays {
            Err(reason) => push_line!(text, "{event},,,,,{}", Name(&reason.to_string())),
            Ok(delays) => {
                for (row, (station, own)) in delays
                    .periods
                    .iter()
                    .flat_map(|row| delays.stations.iter().zip(&row.measurements).map(move |own| (row, own)))
                {
                    let coherence = Fixed(own.coherence, 3);
                    let snr = Fixed(own.snr, 1);
                    push_line!(
                        text,
                        "{event},{},{},{coherence},{snr},{}",
                        Name(&station.name),
                        row.period_s,
                        own.verdict.name()
                    );
                }
            }
        }
    }
    text
}

pub fn plane_waves(events: &[(Teleseism, Measured)]) -> String {
    let mut text = String::from("event,period_s,reference,stations,velocity,deviation_deg,rms_s,robust_velocity\n");
    for (event, delays) in with_delays(events) {
        for row in &delays.periods {
            let kept = row.measurements.iter().filter(|own| own.verdict == Verdict::Kept).count();
            let fit = row.plane.map_or(",,,".into(), |own| {
                let [plain, robust] = [own.velocity, own.robust_velocity].map(|velocity| Fixed(velocity, 4));
                format!("{plain},{},{},{robust}", Fixed(own.deviation_deg, 1), Fixed(own.rms_s, 3))
            });
            push_line!(text, "{event},{},{},{kept},{fit}", row.period_s, Name(&delays.stations[delays.reference].name));
        }
    }
    text
}

pub fn earthquakes(events: &[(Teleseism, Measured)]) -> String {
    let mut text = String::from("event,time,latitude,longitude\n");
    for (Teleseism { name, time, position }, _) in events {
        push_line!(text, "{},{time},{},{}", Name(name), Fixed(position.latitude, 5), Fixed(position.longitude, 5));
    }
    text
}
