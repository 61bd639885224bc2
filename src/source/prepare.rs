//! From raw records to filtered ground motion on the plan's time axis.

use std::collections::{BTreeMap, BTreeSet};

use super::channel::Channel;
use super::plan::Plan;
use super::record::{Data, Record, StationGeometry, dot};
use super::screen;
use super::settings::{Components, addresses};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::signal::{Codes, Orientation, Trace, by_instrument, rotate};

/// Why the stations that `data.only` does not name are left out.
pub const NOT_CHOSEN: &str = "not chosen";

/// Collective: the sensors among the root's `traces` are shared out, and every rank gets all the data.
pub fn prepare(world: &World, plan: &Plan, traces: Vec<Trace>) -> Result<Data> {
    let sensors: Vec<(Codes, Vec<Trace>)> = by_instrument(traces).into_iter().collect();
    let own = world.rebalance(sensors, |(_, traces)| traces.iter().map(|trace| trace.samples.len() as u64).sum());
    let own: Vec<Data> = own.iter().map(|(codes, segments)| sensor(plan, codes, segments)).collect();
    let mut data = one_sensor_for_each_station(world.all_gather(own).concat());

    let Some(nearest) = data.sites.first().map(|site| site.path.distance_km) else { return enough(data) };
    let spread = |distance_km: f64| distance_km.hypot(plan.event.position.depth_km.max(5.0));
    for record in &mut data.records {
        let ratio = spread(data.sites[record.site].path.distance_km) / spread(nearest);
        record.weight *= ratio.powf(plan.settings.data.distance_exponent);
    }
    if plan.settings.screening.disturbed {
        screen::leave_out_noisy(&mut data, plan.step_s, plan.settings.screening.min_signal_to_noise);
    }
    enough(data)
}

fn enough(data: Data) -> Result<Data> {
    let used = data.records.iter().filter(|record| record.is_used()).count();
    let mut reasons = BTreeMap::new();
    for (name, reason) in data.left_out() {
        reasons
            .entry(reason.split(':').next().unwrap_or_default().to_owned())
            .or_insert((0, name, reason.clone()))
            .0 += 1;
    }
    let reasons = reasons.values().map(|(count, name, reason)| format!("; {count} left out like {name} ({reason})"));
    ensure!(used >= 3, "{used} components can be used, and at least 3 are needed{}", reasons.collect::<String>());
    Ok(data)
}

/// Keeps a station's sensor with the most components in use; among equals, a broadband one.
fn one_sensor_for_each_station(mut sensors: Vec<Data>) -> Data {
    sensors.sort_by_key(|sensor| {
        let code = sensor.sites.first().map_or("", |site| &site.codes.channel);
        let broadband = ["HH", "BH", "LH", "MH"].contains(&code);
        (
            sensor.sites.is_empty(),
            -(sensor.records.iter().filter(|record| record.is_used()).count() as isize),
            !broadband,
        )
    });
    let distance = |sensor: &Data| sensor.sites.first().map_or(0.0, |site| site.path.distance_km);
    let mut data = Data::default();
    let mut seen = BTreeSet::new();
    let mut kept = Vec::new();
    for mut sensor in sensors {
        data.skipped.append(&mut sensor.skipped);
        match sensor.sites.first().map(|site| seen.insert(site.codes.station_name())) {
            Some(true) => kept.push(sensor),
            _ => data
                .skipped
                .extend(sensor.records.iter().map(|record| (sensor.name(record), "another sensor is used".into()))),
        }
    }
    kept.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    for (site, sensor) in kept.into_iter().enumerate() {
        data.sites.extend(sensor.sites);
        data.records.extend(sensor.records.into_iter().map(|record| Record { site, ..record }));
    }
    data.skipped.sort();
    data
}

/// The data of one sensor: no site at all if it gives no record.
fn sensor(plan: &Plan, codes: &Codes, segments: &[Trace]) -> Data {
    let names: BTreeSet<&Codes> = segments.iter().map(|trace| &trace.codes).collect();
    let site = site(plan, codes, segments);
    let mut skipped = Vec::new();
    let mut channels = Vec::new();
    for name in names {
        let own = segments.iter().filter(|trace| trace.codes == *name);
        match site.clone().and_then(|site| Channel::new(plan, &site, own)) {
            Ok(channel) => channels.push(channel),
            Err(reason) => skipped.push((name.to_string(), reason)),
        }
    }
    // Records that come both as they were recorded and rotated count once.
    let is_rotated = |channel: &Channel| matches!(channel.trace.codes.component(), Some('R' | 'T'));
    while channels.len() > 3 {
        let spare = channels.remove(channels.iter().rposition(is_rotated).unwrap_or(3));
        skipped.push((spare.trace.codes.to_string(), "the sensor has three other channels".into()));
    }
    match site {
        Ok(site) if !channels.is_empty() => {
            Data { records: records(plan, &site, &channels), sites: vec![site], skipped }
        }
        _ => Data { skipped, ..Data::default() },
    }
}

fn site(plan: &Plan, codes: &Codes, segments: &[Trace]) -> Result<StationGeometry, String> {
    let only = &plan.settings.data.only;
    let [near, far] = plan.settings.data.distance_km;
    if !only.is_empty() && !only.iter().any(|key| addresses(key, codes, None)) {
        return Err(NOT_CHOSEN.into());
    }
    let position = segments.iter().find_map(|trace| trace.station).ok_or("no coordinates: give --stations")?;
    let path = plan.path(0, position);
    if !(near..=far).contains(&path.distance_km) {
        return Err(format!("distance: {:.0} km is outside data.distance_km", path.distance_km));
    }
    Ok(StationGeometry { codes: codes.clone(), position, path })
}

/// Rotated if the channels allow it. Otherwise each stays along its own axis, so that one disturbed or missing
/// horizontal does not take the other with it.
fn records(plan: &Plan, site: &StationGeometry, channels: &[Channel]) -> Vec<Record> {
    let screened = |channel: &Channel| channel.disturbance(plan, site).filter(|_| plan.settings.screening.disturbed);
    let faults: Vec<Option<String>> = channels.iter().map(screened).collect();
    let is_vertical = |channel: &Channel| channel.trace.direction().is_some_and(|way| way.dip.abs() > 89.0);
    let turning: Vec<&Channel> = channels.iter().filter(|channel| !is_vertical(channel)).collect();
    let sound = channels.iter().zip(&faults).all(|(channel, fault)| is_vertical(channel) || fault.is_none());
    let letters = if plan.settings.data.components == Components::Zrt { ['Z', 'R', 'T'] } else { ['Z', 'N', 'E'] };
    let turned = (usize::from(turning.len() < 3)..3).filter(|_| sound).map(|axis| {
        let trace = rotated(plan, site, &turning, plan.settings.of(&site.codes, letters[axis]).1)?[axis].clone();
        Some(record(plan, site, letters[axis], &trace, &turning, None))
    });
    let turned: Vec<Record> = turned.collect::<Option<_>>().unwrap_or_default();
    let alone = channels.iter().zip(faults).filter(|(channel, _)| turned.is_empty() || is_vertical(channel));
    let alone = alone.map(|(channel, fault)| {
        let letter = channel.trace.codes.component().unwrap_or('Z');
        record(plan, site, letter, &channel.ground(plan, plan.settings.of(&site.codes, letter).1), &[channel], fault)
    });
    let mut records: Vec<Record> = alone.collect();
    records.extend(turned);
    records.sort_by_key(|record| "ZRN1TE2".find(record.component).unwrap_or(usize::MAX));
    records
}

/// From two level channels, or from three inclined ones.
fn rotated(plan: &Plan, site: &StationGeometry, channels: &[&Channel], band_hz: [f64; 2]) -> Option<[Trace; 3]> {
    let ground = |channel: &&Channel| Trace { codes: Codes::default(), ..channel.ground(plan, band_hz) };
    let mut traces: Vec<Trace> = channels.iter().map(ground).collect();
    if traces.len() == 2 && traces.iter().all(|trace| trace.direction().is_some_and(|way| way.dip.abs() < 1.0)) {
        let still = traces[0].with_samples(traces[0].start, plan.step_s, vec![0.0; traces[0].samples.len()]);
        traces.push(Trace { orientation: Some(Orientation::UP), ..still });
    }
    let back_azimuth = if plan.settings.data.components == Components::Zrt { site.path.back_azimuth } else { 180.0 };
    rotate(&traces.try_into().ok()?, back_azimuth).ok()
}

/// Cuts the window out of a component that was made of these channels.
fn record(
    plan: &Plan,
    site: &StationGeometry,
    component: char,
    trace: &Trace,
    channels: &[&Channel],
    fault: Option<String>,
) -> Record {
    let (weight, band_hz) = plan.settings.of(&site.codes, component);
    let index = |seconds: f64| ((seconds / plan.step_s).round() as isize - channels[0].first).max(0) as usize;
    let [start, end] = plan.window_s(site.path.distance_km, band_hz).map(index);
    let end = channels.iter().fold(end + 1, |end, channel| end.min(channel.recorded));
    let start = start.min(end - 1);
    let quiet = channels[0].quiet;
    // A filter that runs backward too spreads the event over what went before.
    let before = &trace.samples[quiet.saturating_sub((1.0 / (band_hz[0] * plan.step_s)) as usize)..quiet];
    let noise = (!plan.settings.data.zero_phase).then(|| (dot(before, before) / before.len() as f64).sqrt());
    Record {
        site: 0,
        component,
        direction: trace.direction().expect("a sound channel has one").vector(),
        band_hz,
        weight,
        first: channels[0].first + start as isize,
        samples: trace.samples[start..end].to_vec(),
        noise,
        left_out: (weight == 0.0).then(|| "weight 0".into()).or(fault),
    }
}
