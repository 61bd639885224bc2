//! The control files of hypoDD (versions 1 and 2) and of ph2dt: their layered model, and their settings in our terms.
//!
//! Both list file names, then lines of numbers in a fixed order. A star in the first two columns marks a comment.

use std::path::Path;

use toml::{Table, Value};

use crate::error::{InFile, Result, bail, ensure};
use crate::formats::content::Content;
use crate::formats::earth::Earth;
use crate::formats::fields::leading_numbers;
use crate::formats::format::Head;
use crate::formats::relatives;
use crate::formats::text::Text;
use crate::model::ProfileRow;

/// The numbers of each line from the first that has several; the file names above it are counted.
fn lines_of_numbers(text: &str) -> (usize, Vec<Vec<f64>>) {
    let lines = text.lines().filter(|line| !line.chars().take(2).any(|letter| letter == '*'));
    let lines: Vec<Vec<f64>> = lines.map(|line| leading_numbers(&line.replace(',', " "))).collect();
    let names = lines.iter().take_while(|numbers| numbers.len() < 3).count();
    (names, lines.into_iter().skip(names).filter(|numbers| !numbers.is_empty()).collect())
}

/// The numbers of `hypoDD.inp`, by line.
struct Relocation {
    /// IDAT, IPHA and DIST.
    data: Vec<f64>,
    /// OBSCC and OBSCT; in version 2 also MINDS, MAXDS and MAXGAP.
    clustering: Vec<f64>,
    /// ISTART, ISOLV, in version 2 IAQ, and NSET.
    solution: Vec<f64>,
    /// NITER, four weights and limits of correlation times, four of catalogue times, and DAMP.
    stages: Vec<Vec<f64>>,
    /// The kind of model, IMOD, which is 0 in version 1.
    model_kind: f64,
    /// The model, then the cluster and the events to relocate.
    rest: Vec<Vec<f64>>,
}

impl Relocation {
    fn of(text: &str) -> Option<Self> {
        let (names, lines) = lines_of_numbers(text);
        let mut lines = lines.into_iter();
        let data = lines.next().filter(|data| names >= 4 && [0.0, 1.0, 2.0, 3.0].contains(&data[0]))?;
        let clustering = lines.next().filter(|clustering| clustering.len() >= 2)?;
        let solution = lines.next().filter(|solution| matches!(solution.len(), 3 | 4))?;
        let count = Some(solution[solution.len() - 1]).filter(|count| (1.0..=100.0).contains(count))? as usize;
        let stages: Vec<Vec<f64>> = lines.by_ref().take(count).filter(|stage| stage.len() == 10).collect();
        let model_kind = if solution.len() == 4 { *lines.next()?.first()? } else { 0.0 };
        (stages.len() == count).then(|| Self { data, clustering, solution, stages, model_kind, rest: lines.collect() })
    }

    /// The top, Vp and Vp/Vs of each layer. A list of version 2 may end in -9.
    fn layers(&self) -> Result<Vec<ProfileRow>> {
        let kind = self.model_kind;
        ensure!(
            [0.0, 1.0, 5.0].contains(&kind),
            "its model of kind IMOD = {kind} lies in another file: give that file"
        );
        let [first, second, third, ..] = &self.rest[..] else { bail!("it ends before the three lines of its model") };
        let (count, tops, velocities, ratios) = match first[..] {
            [count, ratio, ..] if kind == 0.0 => (count as usize, second, third, vec![ratio; second.len()]),
            _ if kind == 0.0 => bail!("its model lacks the line with NLAY and RATIO"),
            _ if kind == 5.0 => (1, first, second, third.clone()),
            _ => (first.iter().take_while(|&&top| top != -9.0).count(), first, second, third.clone()),
        };
        ensure!(
            count > 0 && [tops.len(), velocities.len(), ratios.len()].iter().all(|&listed| listed >= count),
            "its model has {count} layers, but fewer tops, velocities or ratios"
        );
        let row = |at: usize| ProfileRow { depth_km: tops[at], vp: velocities[at], vs: velocities[at] / ratios[at] };
        Ok((0..count).map(row).collect())
    }

    /// A weight of -9 leaves its data out, and a limit of -9 is none.
    fn stage(&self, line: &[f64]) -> Value {
        let uses_wave = [self.data[1] != 2.0, self.data[1] != 1.0];
        let weighting = |values: &[f64], is_used: bool| {
            let weights = [0, 1].map(|wave| if is_used && uses_wave[wave] { values[wave].max(0.0) } else { 0.0 });
            let limits =
                [("cutoff", values[2]), ("separation_km", values[3])].into_iter().filter(|limit| limit.1 > 0.0);
            let limits = limits.map(|(key, limit)| (key, limit.into()));
            table(limits.chain([("weights", weights.to_vec().into())]))
        };
        let damping = (line[9] > 0.0).then(|| ("hypodd_damping", line[9].into()));
        let always = [
            ("iterations", whole(line[0].abs())),
            ("correlation", weighting(&line[1..5], self.data[0] != 2.0)),
            ("catalogue", weighting(&line[5..9], self.data[0] != 1.0)),
        ];
        table(always.into_iter().chain(damping))
    }

    /// What the file asks for and `relocate` does not do.
    fn not_followed(&self) -> Vec<&'static str> {
        // The model has three lines, of which one is a file name if it is 3-D.
        let selection = self.rest.get(if self.model_kind == 9.0 { 2.. } else { 3.. }).unwrap_or_default();
        let wishes = [
            (self.data[0] == 0.0, "IDAT = 0, synthetic data"),
            (self.solution[0] == 1.0, "ISTART = 1, a start at the centroid"),
            (self.solution[1] == 1.0, "ISOLV = 1, SVD"),
            (self.clustering.iter().skip(2).any(|&limit| limit > 0.0), "MINDS, MAXDS and MAXGAP"),
            (selection.iter().flatten().any(|&id| id != 0.0), "CID and ID, a choice of cluster or events"),
        ];
        wishes.into_iter().filter_map(|(is_asked, wish)| is_asked.then_some(wish)).collect()
    }

    fn settings(&self) -> Vec<(&'static str, Value)> {
        let [correlations, catalogue] = [self.data[0] != 2.0, self.data[0] != 1.0].map(f64::from);
        let links = correlations * self.clustering[0] + catalogue * self.clustering[1];
        let mut settings = vec![
            ("cluster_links", whole(links.max(1.0))),
            ("stages", self.stages.iter().map(|line| self.stage(line)).collect::<Vec<_>>().into()),
        ];
        settings.extend((self.data[0] == 1.0).then(|| ("pair_picks", false.into())));
        settings
    }
}

fn whole(value: f64) -> Value {
    Value::Integer(value.round() as i64)
}

fn table(entries: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect::<Table>().into()
}

/// MINWGHT, MAXDIST, MAXSEP, MAXNGH, MINLNK, MINOBS and MAXOBS, which follow two file names in `ph2dt.inp`.
fn pairing(text: &str) -> Option<[f64; 7]> {
    match lines_of_numbers(text) {
        (2..=4, lines) if lines.len() == 1 => lines[0][..].try_into().ok(),
        _ => None,
    }
}

pub fn is_ph2dt(head: &str) -> bool {
    pairing(head).is_some()
        && head.lines().filter(|line| !line.starts_with('*')).any(|line| line.contains(char::is_alphabetic))
}

pub fn detect_model(head: &Head) -> bool {
    Relocation::of(head.text).is_some()
}

pub fn read_model(text: Text, content: &mut Content) -> Result<()> {
    let Some(control) = Relocation::of(text.head()) else {
        bail!("{}: expected hypoDD.inp, with nine file names and then its settings", content.path.display())
    };
    content.earth = Some(control.layers().and_then(|rows| Earth::new(rows, None, true)).in_file(&content.path));
    Ok(())
}

/// The settings of `relocate` that the `text` of the file at `path` stands for; `None` if it is no control file.
///
/// Both programs limit the distance to a station, so the limit of the `earlier` settings stays if it is the smaller.
pub fn control_settings(text: &str, path: &Path, earlier: &Table) -> Result<Option<Table>> {
    let path = path.display();
    let (mut settings, distance_km) = if let Some(control) = Relocation::of(text) {
        let not_followed = control.not_followed();
        if !not_followed.is_empty() {
            tracing::warn!("{path}: these settings are not followed: {}", not_followed.join("; "));
        }
        (control.settings(), control.data[2])
    } else if let Some([weight, distance_km, separation_km, neighbours, links, least, most]) = pairing(text) {
        let pairs = [
            ("min_weight", weight.into()),
            ("max_separation_km", separation_km.into()),
            ("max_neighbours", whole(neighbours)),
            ("neighbour_links", whole(links)),
            ("min_links", whole(least)),
            ("max_links", whole(most)),
        ];
        (vec![("pairs", table(pairs))], distance_km)
    } else if let Some(refusal) = relatives::refusal(text) {
        bail!("{path} {refusal}");
    } else {
        return Ok(None);
    };
    tracing::info!(
        "{path} is a control file of hypoDD: its settings are used under the names that docs/location.md lists, but \
         its files and its model only if flags name them"
    );
    let earlier_km = earlier.get("selection").and_then(|selection| selection.get("max_distance_km")?.as_float());
    let distance_km = earlier_km.map_or(distance_km, |earlier_km| earlier_km.min(distance_km));
    settings.extend((distance_km > 0.0).then(|| ("selection", table([("max_distance_km", distance_km.into())]))));
    Ok(table(settings).as_table().cloned())
}
