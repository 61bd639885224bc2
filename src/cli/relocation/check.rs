//! `anatomo check`: what a data set looks like, and a selection of its better events.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::{Common, four_picks};
use crate::catalog::{Event, Study, Wave};
use crate::cli::console::Console;
use crate::cli::{config, study};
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

/// Check picks (Wadati fit, travel-time curves, catalogue statistics) and select the well-located events
#[derive(clap::Args)]
#[command(after_help = "Example; the picks of the events that pass are written to checked/selected.csv:\n  \
    anatomo check --picks picks.csv --stations stations.csv --out checked --min-p 6 --max-gap-deg 180")]
pub struct Arguments {
    #[command(flatten)]
    common: Common,
    /// Judge the hypocentres of the picks files instead of locating the events
    #[arg(long)]
    keep_hypocentres: bool,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
    /// Fewest P picks
    #[arg(long, value_name = "N", help_heading = "Selection")]
    min_p: Option<u32>,
    /// Fewest S picks
    #[arg(long, value_name = "N", help_heading = "Selection")]
    min_s: Option<u32>,
    /// Largest RMS residual
    #[arg(long, value_name = "S", help_heading = "Selection")]
    max_rms_s: Option<f64>,
    /// Longest half-axis of the 68% error ellipsoid
    #[arg(long, value_name = "KM", help_heading = "Selection")]
    max_error_km: Option<f64>,
    /// Widest azimuthal gap
    #[arg(long, value_name = "DEG", help_heading = "Selection")]
    max_gap_deg: Option<f64>,
    /// Earliest origin time, such as 2010-01-31 or 2010-01-31T02:07:44Z
    #[arg(long, value_name = "TIME", help_heading = "Selection")]
    from: Option<String>,
    /// First origin time that is too late
    #[arg(long, value_name = "TIME", help_heading = "Selection")]
    before: Option<String>,
    /// Keep the events in these polygons: GeoJSON, GMT segments, or CSV with longitude, latitude and perhaps region
    #[arg(long = "regions", alias = "polygon", value_name = "FILE", help_heading = "Selection")]
    polygon: Option<PathBuf>,
}

/// All that the checks have found, on the root.
struct Findings {
    wadati: Option<Wadati>,
    curves: [Option<Curve>; 2],
    statistics: Statistics,
    objections: Vec<Option<&'static str>>,
}

impl Arguments {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut settings = self.common.settings(world, four_picks(), self.flags(), Settings::check)?;

        let mut job = self.common.begin(world, console)?;
        let areas: Vec<Polygon> = job.polygons("polygon", self.polygon.as_deref())?;
        job.ensure_model(&settings.selection, &settings.location)?;
        let (quakes, progress) =
            (std::mem::take(&mut job.study.quakes), |stage, done, total| console.progress(stage, done, total));
        let (wadati, given) =
            (Wadati::of_quakes(world, &quakes), world.gather(quakes.iter().map(|quake| quake.event.clone()).collect()));
        let mut locating = settings.locating();
        let Located { model, events, noise, misfit } =
            locate_catalogue(world, &job.study.inputs, quakes, &mut locating, &progress)?;
        settings.location = locating.location;
        job.stopwatch.lap("locating");

        let (network, all) = (&job.study.inputs.network, world.gather(events.clone()));
        let findings = world.on_root(|| {
            let sieve = settings.keep.sieve(&areas)?;
            let findings = Findings {
                wadati,
                curves: Wave::BOTH.map(|wave| Curve::of_events(&all, network, wave)),
                statistics: Statistics::of_events(&all, network),
                objections: all.iter().map(|event| sieve.objection(event)).collect(),
            };
            self.write(&findings, &job.study.inputs, &all, given).map(|()| findings)
        })?;
        job.stopwatch.lap("checking");
        let found = findings.as_ref().map(Findings::to_json).unwrap_or_default();
        let mut summary = found.clone();
        (summary["misfit"], summary["noise"]) = (json!(misfit), json!(noise));
        let (config, corrections) = (config::to_text(&settings), network.corrections());
        study::log_counts(&job.record(("check", &config), (&model, &corrections), summary, None).write(
            world,
            &self.common.out,
            events,
        )?);
        console.print(world, || {
            Ok(if self.json { format!("{found:#}\n") } else { findings.iter().map(Findings::to_text).collect() })
        })
    }

    fn flags(&self) -> [(&'static str, Option<toml::Value>); 8] {
        [
            ("keep_hypocentres", self.keep_hypocentres.then_some(true.into())),
            ("keep.min_p", self.min_p.map(Into::into)),
            ("keep.min_s", self.min_s.map(Into::into)),
            ("keep.max_rms_s", self.max_rms_s.map(Into::into)),
            ("keep.max_error_km", self.max_error_km.map(Into::into)),
            ("keep.max_gap_deg", self.max_gap_deg.map(Into::into)),
            ("keep.from", self.from.as_deref().map(Into::into)),
            ("keep.before", self.before.as_deref().map(Into::into)),
        ]
    }

    fn write(&self, findings: &Findings, inputs: &Inputs, located: &[EventSolution], given: Vec<Event>) -> Result<()> {
        let (out, objections, network) = (&self.common.out, &findings.objections, &inputs.network);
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
