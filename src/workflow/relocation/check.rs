//! The job of `anatomo check`: what a data set looks like, and a selection of its better events.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::{Common, Results, four_picks};
use crate::catalog::{Event, Study, Wave};
use crate::cluster::World;
use crate::error::Result;
use crate::formats::relocation::tables;
use crate::formats::table::push_line;
use crate::formats::{self, Target};
use crate::geo::Polygon;
use crate::locate::{EventSolution, Inputs};
use crate::relocation::check::{Curve, Distribution, Settings, Statistics, Wadati};
use crate::relocation::{Located, locate_catalogue};
use crate::report::relocation as figures;
use crate::store::write_file;
use crate::workflow::console::Console;
use crate::workflow::{config, summary};

/// The study to check.
pub struct Job {
    pub common: Common,
    /// Print the findings as JSON.
    pub json: bool,
    /// Keep the events in these polygons: GeoJSON, GMT segments, or CSV with longitude, latitude and perhaps region.
    pub polygon: Option<PathBuf>,
}

/// All that the checks have found, on the root.
struct Findings {
    wadati: Option<Wadati>,
    curves: [Option<Curve>; 2],
    statistics: Statistics,
    objections: Vec<Option<&'static str>>,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut settings = self.common.settings(world, four_picks(), Settings::check)?;

        let mut open = self.common.open(world, console)?;
        let areas: Vec<Polygon> = open.polygons("polygon", self.polygon.as_deref())?;
        open.ensure_model(&settings.selection, &settings.location)?;
        let earthquakes = std::mem::take(&mut open.study.earthquakes);
        let progress = |stage, done, total| console.progress(stage, done, total);
        let wadati = Wadati::of_earthquakes(world, &earthquakes);
        let given = world.gather(earthquakes.iter().map(|earthquake| earthquake.event.clone()).collect());
        let mut locating = settings.locating();
        let Located { model, events, noise, misfit, faults, .. } =
            locate_catalogue(world, &open.study.inputs, earthquakes, &mut locating, &progress)?;
        settings.location = locating.location;
        open.stopwatch.lap("locating");
        summary::warn_of_faults(&faults);

        let network = &open.study.inputs.network;
        let all = world.gather(events.clone());
        let findings = world.on_root(|| {
            let event_filter = settings.keep.event_filter(&areas)?;
            let findings = Findings {
                wadati,
                curves: Wave::BOTH.map(|wave| Curve::of_events(&all, network, wave)),
                statistics: Statistics::of_events(&all, network),
                objections: all.iter().map(|event| event_filter.objection(event)).collect(),
            };
            self.write(&findings, &open.study.inputs, &all, given).map(|()| findings)
        })?;
        open.stopwatch.lap("checking");
        let mut found = findings.as_ref().map(Findings::to_json).unwrap_or_default();
        found["station_faults"] = json!(faults);
        let mut summary = found.clone();
        summary["misfit"] = json!(misfit);
        summary["noise"] = json!(noise);
        let config = config::to_text(&settings);
        let corrections = &network.corrections();
        let results = Results {
            command: "check",
            config,
            model: &model,
            corrections,
            faults: &faults,
            events,
            summary,
            stages: None,
        };
        open.write(&self.common.out, results)?;
        console.print(world, || {
            Ok(if self.json { format!("{found:#}\n") } else { findings.iter().map(Findings::to_text).collect() })
        })
    }

    fn write(&self, findings: &Findings, inputs: &Inputs, located: &[EventSolution], given: Vec<Event>) -> Result<()> {
        let out = &self.common.out;
        let objections = &findings.objections;
        let network = &inputs.network;
        let kept: Vec<Event> = given
            .into_iter()
            .zip(objections)
            .filter(|(_, objection)| objection.is_none())
            .map(|(event, _)| event)
            .collect();
        if kept.is_empty() {
            tracing::warn!("no event passes the selection: selection.csv gives the reasons");
        }
        write_file(&out.join("selection.csv"), tables::selection(located, objections))?;
        for (name, content) in
            formats::convert(Study { network: network.clone(), events: kept }, None, inputs.local, Target::Csv)?
        {
            match name {
                "picks.csv" => write_file(&out.join("selected.csv"), content)?,
                "events.csv" => write_file(&out.join("selected_events.csv"), content)?,
                _ => {}
            }
        }
        self.common.draw(out, || {
            let mut all = vec![("statistics", figures::statistics(&findings.statistics, network))];
            all.extend(findings.wadati.as_ref().map(|fit| ("wadati", figures::wadati(fit))));
            all.extend(
                findings
                    .curves
                    .iter()
                    .any(Option::is_some)
                    .then(|| ("travel_times", figures::travel_times(&findings.curves))),
            );
            all
        })
    }
}

impl Findings {
    fn selection(&self) -> BTreeMap<&'static str, usize> {
        let mut counts = BTreeMap::from([("selected", 0)]);
        self.objections.iter().for_each(|objection| *counts.entry(objection.unwrap_or("selected")).or_default() += 1);
        counts
    }

    fn to_json(&self) -> Value {
        let statistics = self.statistics.distributions.iter().map(|distribution| {
            let quantiles = Distribution::FRACTIONS.iter().zip(distribution.quantiles());
            (distribution.name.to_owned(), quantiles.map(|((name, _), value)| (*name, value)).collect())
        });
        json!({
            "wadati": self.wadati,
            "p_curve": self.curves[Wave::P],
            "s_curve": self.curves[Wave::S],
            "statistics": statistics.collect::<Map<String, Value>>(),
            "selection": self.selection(),
        })
    }

    fn to_text(&self) -> String {
        let mut text = match &self.wadati {
            Some(fit) => format!(
                "Vp/Vs {:.3} +- {:.3} from {} pairs, {} of them outliers\n",
                fit.vp_vs, fit.error, fit.pairs, fit.outliers
            ),
            None => "Vp/Vs is not known: too few stations have both P and S picks that agree\n".to_owned(),
        };
        for (wave, curve) in Wave::BOTH.into_iter().filter_map(|wave| Some((wave, self.curves[wave].as_ref()?))) {
            let refracted =
                curve.refracted.zip(curve.crossover_km).map_or("no refracted branch".to_owned(), |(line, km)| {
                    format!("refracted {:.2} km/s, crossover {km:.0} km", line.velocity_km_s)
                });
            let moho = curve.moho_km.map(|km| format!(", Moho {km:.0} km")).unwrap_or_default();
            push_line!(text, "{}: direct {:.2} km/s, {refracted}{moho}", wave.name(), curve.direct.velocity_km_s);
        }
        push_line!(text, "\n{:20}{}", "", Distribution::FRACTIONS.map(|(name, _)| format!("{name:>10}")).concat());
        for distribution in &self.statistics.distributions {
            push_line!(
                text,
                "{:20}{}",
                distribution.name,
                distribution.quantiles().map(|value| format!(" {value:>9.3}")).concat()
            );
        }
        let counts = self.selection().into_iter().map(|(reason, count)| format!("{count} {reason}"));
        format!("{text}\nevents: {}\n", counts.collect::<Vec<_>>().join(", "))
    }
}
