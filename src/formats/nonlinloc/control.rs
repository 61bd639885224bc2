//! The statements of NonLinLoc's control file that give stations, their delays, and a layered model.

use std::collections::{BTreeSet, HashMap};

use crate::catalog::{LengthUnit, Phase, Vertical, Wave, some_of};
use crate::error::{Error, InFile, Result, bail, ensure};
use crate::formats::content::{Content, phase_named};
use crate::formats::earth::{Earth, assumed_vp_vs};
use crate::formats::fields::{word, words};
use crate::formats::format::{Head, Role};
use crate::formats::text::{Text, number};
use crate::model::{Profile, ProfileRow};

/// Statements that change which picks count or at which station, and that are not followed.
const ABOUT_STATIONS: [&str; 5] = ["LOCALIAS", "LOCEXCLUDE", "LOCELEVCORR", "LOCDELAY_SURFACE", "INCLUDE"];
/// Statements that add to the model, and that are not followed.
const ABOUT_THE_MODEL: [&str; 7] = ["2DTO3DTRANS", "POLYGON2", "POLYGON3", "SOLID", "SURFACE", "VGINP", "INCLUDE"];

fn has_statement(head: &Head, keywords: &[&str]) -> bool {
    head.text.lines().any(|line| matches!(words(line)[..], [keyword, _, _, _, ..] if keywords.contains(&keyword)))
}

pub fn detect_stations(head: &Head) -> bool {
    has_statement(head, &["GTSRCE", "LOCSRCE"])
}

pub fn detect_layers(head: &Head) -> bool {
    head.text.lines().any(|line| matches!(words(line)[..], ["LAYER", top, _, _, _, _, ..] if number(top).is_some()))
}

/// One `LAYER`: Vp, Vs and density at its top, and their changes with each km of depth.
struct Layer {
    top_km: f64,
    values: [f64; 3],
    gradients: [f64; 3],
}

/// What the statements have said so far.
#[derive(Default)]
struct Control {
    layers: Vec<Layer>,
    /// The depth that the velocity grid reaches.
    bottom_km: Option<f64>,
    /// If `LOCMETH` has one, S times are P times multiplied by it.
    vp_vs: Option<f64>,
    delays: HashMap<(String, Phase), f64>,
    /// The station and phase of each delay whose phase is not one of ours.
    other_delays: Vec<String>,
    /// The codes that `LOCPHASEID` takes for a wave, and that we read otherwise.
    renamed_phases: Vec<String>,
    is_projected: bool,
    not_followed: BTreeSet<&'static str>,
}

/// Other statements are passed over.
pub fn read_control(text: Text, content: &mut Content) -> Result<()> {
    let mut control = Control::default();
    text.for_each_line(|line| control.read(&words(line), content))?;
    if content.role != Role::Model && !content.stations.is_empty() {
        control.correct_stations(content);
        control.warn_of(&ABOUT_STATIONS, content);
    }
    if content.role != Role::Stations && !control.layers.is_empty() {
        content.earth = Some(control.earth(content).in_file(&content.path));
        control.warn_of(&ABOUT_THE_MODEL, content);
    }
    Ok(())
}

impl Control {
    fn read(&mut self, words: &[&str], content: &mut Content) -> Result<()> {
        match *words {
            ["GTSRCE" | "LOCSRCE", name, kind, ref values @ ..] if content.role != Role::Model => {
                read_station(name, kind, values, content)?;
            }
            ["LOCDELAY", station, phase, _, delay, ..] => match Phase::parse(phase) {
                Some(phase) => {
                    self.delays.entry((station.to_owned(), phase)).or_insert(word(delay, "delay")?);
                }
                None => self.other_delays.push(format!("{station} {phase}")),
            },
            ["LOCDELAY", ..] => bail!("expected a station, a phase, a count and a delay behind LOCDELAY"),
            ["LOCPHASEID", standard, ref codes @ ..] => {
                let wave = |code: &str| phase_named(code).map(Phase::wave);
                let renamed = codes.iter().filter(|code| wave(standard).is_some() && wave(code) != wave(standard));
                self.renamed_phases.extend(renamed.map(|code| format!("{code} as {standard}")));
            }
            ["LAYER", ref values @ ..] if content.role != Role::Stations => {
                ensure!(values.len() >= 5, "expected a depth, then Vp, Vs and density, each with its gradient");
                ensure!(
                    self.layers.len() < Profile::MAX_ROWS / 2,
                    "the model is past the limit of {} layers",
                    Profile::MAX_ROWS / 2
                );
                let value = |at: usize| values.get(at).map_or(Ok(0.0), |text| word(text, "value of the layer"));
                let top_km = value(0)?;
                ensure!(
                    self.layers.last().is_none_or(|above| above.top_km <= top_km),
                    "list the layers from the top down"
                );
                let values = [value(1)?, value(3)?, value(5)?];
                self.layers.push(Layer { top_km, values, gradients: [value(2)?, value(4)?, value(6)?] });
            }
            ["VGGRID", _, _, count, _, _, top, _, _, step, ..] => {
                let [count, top_km, step_km] = [count, top, step].map(number);
                self.bottom_km = count.zip(top_km).zip(step_km).map(|((count, top), step)| top + (count - 1.0) * step);
            }
            ["LOCMETH", _, _, _, _, _, ratio, ..] => self.vp_vs = number(ratio).filter(|&ratio| ratio > 0.0),
            ["TRANS", kind, ..] => self.is_projected = kind != "NONE",
            [keyword, ..] => {
                self.not_followed.extend(ABOUT_STATIONS.iter().chain(&ABOUT_THE_MODEL).find(|&&own| own == keyword))
            }
            [] => {}
        }
        Ok(())
    }

    fn warn_of(&self, statements: &[&str], content: &Content) {
        let found = some_of(self.not_followed.iter().filter(|statement| statements.contains(statement)));
        if !found.is_empty() {
            tracing::warn!("{}: these statements are not followed: {found}", content.path.display());
        }
    }

    /// NonLinLoc takes a delay from the observed time, which is the same as adding it to the computed one.
    fn correct_stations(&self, content: &mut Content) {
        let mut left: BTreeSet<(&str, &str)> =
            self.delays.keys().map(|(station, phase)| (&station[..], phase.name())).collect();
        for station in content.stations.iter_mut().map(|listed| &mut listed.station) {
            for wave in Wave::BOTH {
                let mut phases =
                    ["", "g", "b", "n"].into_iter().filter_map(|path| Phase::parse(&[wave.name(), path].concat()));
                let found = phases.find_map(|phase| self.delays.get_key_value(&(station.name.clone(), phase)));
                if let Some(((name, phase), &delay_s)) = found {
                    station.corrections[wave] = delay_s;
                    left.remove(&(&name[..], phase.name()));
                }
            }
        }
        let path = content.path.display();
        if !left.is_empty() {
            tracing::warn!(
                "{path}: {} delays are left out, as their station is not listed or has another for that wave: {}",
                left.len(),
                some_of(left.iter().map(|(station, phase)| format!("{station} {phase}")))
            );
        }
        if !self.other_delays.is_empty() {
            tracing::warn!("{path}: the delays of other phases are left out: {}", some_of(&self.other_delays));
        }
        if !self.renamed_phases.is_empty() {
            let renamed = some_of(&self.renamed_phases);
            tracing::warn!("{path}: LOCPHASEID is not followed, so picks are not renamed: {renamed}");
        }
        if content.is_local && self.is_projected {
            tracing::warn!("{path}: TRANS is not followed, so the stations keep their x and y as local coordinates");
        }
    }

    /// The last layer's gradient goes on to the bottom of the velocity grid.
    fn earth(&self, content: &Content) -> Result<Earth> {
        let path = &content.path;
        let lacks_vs = self.layers.iter().any(|layer| layer.values[1] <= 0.0);
        let ratio = self.vp_vs.or_else(|| lacks_vs.then(|| assumed_vp_vs(content.reading.vp_vs, path)));
        let mut rows = Vec::new();
        let mut densities = Vec::new();
        let mut replaces_vs = false;
        for (index, layer) in self.layers.iter().enumerate() {
            let has_gradient = layer.gradients != [0.0; 3];
            let grid_bottom_km = self.bottom_km.filter(|&bottom| has_gradient && bottom > layer.top_km);
            let bottom_km = self.layers.get(index + 1).map(|below| below.top_km).or(grid_bottom_km);
            if has_gradient && bottom_km.is_none() {
                tracing::warn!(
                    "{}: the last layer's gradient is left out, as no VGGRID says where it ends",
                    path.display()
                );
            }
            for depth_km in [layer.top_km].into_iter().chain(bottom_km) {
                let [vp, listed_vs, density] =
                    [0, 1, 2].map(|at| layer.values[at] + layer.gradients[at] * (depth_km - layer.top_km));
                let vs = ratio
                    .filter(|_| self.vp_vs.is_some() || layer.values[1] <= 0.0)
                    .map_or(listed_vs, |ratio| vp / ratio);
                replaces_vs |= layer.values[1] > 0.0 && (vs - listed_vs).abs() > 0.02;
                Earth::push_row(&mut rows, ProfileRow { depth_km, vp, vs })
                    .map_err(|error| Error::new(format!("the layer at {} km: {error}", layer.top_km)))?;
                densities.push(density);
            }
        }
        if let Some(ratio) = self.vp_vs.filter(|_| replaces_vs) {
            tracing::warn!(
                "{}: as in NonLinLoc, Vs is Vp over the {ratio} of LOCMETH, and not that of LAYER",
                path.display()
            );
        }
        Earth::new(rows, Some(densities), false)
    }
}

/// The sensor lies at `elevation` less `z`.
fn read_station(name: &str, kind: &str, values: &[&str], content: &mut Content) -> Result<()> {
    let parts = ["LATLON", "LATLONDM", "LATLONDS"].iter().position(|known| *known == kind).map_or(1, |at| at + 1);
    let width = if parts == 1 { 1 } else { parts + 1 };
    ensure!(values.len() >= 2 * width + 2, "expected two coordinates, a depth and an elevation behind `{kind:.20}`");
    let angle = |words: &[&str]| -> Result<f64> {
        words[..parts].iter().rev().try_fold(0.0, |smaller, text| Ok(word(text, "coordinate")? + smaller / 60.0))
    };
    let sizes = [angle(values)?, angle(&values[width..])?];
    let letters = [width - 1, 2 * width - 1].map(|at| values[at].chars().next().unwrap_or(' '));
    let place = match kind {
        "LATLON" => sizes,
        "LATLONDM" | "LATLONDS" => content.signed(sizes, letters)?,
        "XYZ" => content.on_grid(sizes, LengthUnit::Km, Vertical::Down)?,
        _ => bail!("the type `{kind:.20}` is none of LATLON, LATLONDM, LATLONDS and XYZ"),
    };
    let height = word(values[2 * width + 1], "elevation")? - word(values[2 * width], "depth")?;
    let elevation_m = content.elevation_m(Some(height), LengthUnit::Km, Vertical::Up);
    content.add_station_at(name, place, elevation_m).map(drop)
}
