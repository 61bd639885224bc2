//! A stack, or a synthetic, as CSV: `time_s,radial`, and what else is known in further columns.

use std::path::Path;

use crate::error::{Error, InFile, Result, ensure};
use crate::formats::table::{Fixed, Table, push_line};
use crate::formats::text::Text;
use crate::receiver::invert::Observation;
use crate::receiver::{Sector, Series, Stack, check_gauss};

const MOST_ROWS: usize = 1_000_000;

pub fn write_stack(sector: &Sector, slowness_s_km: f64, gauss: f64) -> String {
    let mut text = String::from("time_s,radial,radial_sd,transverse,transverse_sd,count,slowness_s_km,gauss\n");
    let radial = &sector.radial;
    let transverse = sector.transverse.as_ref();
    let columns = [
        Some(&radial.mean),
        radial.deviation.as_ref(),
        transverse.map(|t| &t.mean),
        transverse.and_then(|t| t.deviation.as_ref()),
    ];
    for time in radial.mean.axis().times() {
        let cells = columns.map(|series| Fixed(series.map_or(f64::NAN, |series| series.at(time)), 6).to_string());
        push_line!(text, "{},{},{},{slowness_s_km},{gauss}", Fixed(time, 5), cells.join(","), sector.count);
    }
    text
}

/// The station is named after the file. `slowness` and `gauss` stand in for the columns of those names.
pub fn read_stack(path: &Path, mut slowness: Option<f64>, mut gauss: Option<f64>) -> Result<Observation> {
    let table = Table::new(Text::open(path)?)?;
    let time = table.require(&["time_s"])?;
    let radial = table.require(&["radial"])?;
    let deviation = table.find(&["radial_sd"]);
    let constants = [table.find(&["slowness_s_km"]), table.find(&["gauss"]), table.find(&["count"])];
    let mut times = Vec::new();
    let mut values = Vec::new();
    let mut deviations = Vec::new();
    let mut count = None;
    table.for_each(|row| {
        times.push(row.number(time)?);
        values.push(row.number(radial)?);
        deviations.push(row.optional_number(deviation)?);
        for (value, column) in [&mut slowness, &mut gauss, &mut count].into_iter().zip(constants) {
            *value = value.or(row.optional_number(column)?);
        }
        if let [first, second, .., before, last] = times[..] {
            let even = second > first && ((last - before) / (second - first) - 1.0).abs() < 0.05;
            ensure!(even, "time {last} follows {before}: times must rise in even steps");
        }
        ensure!(times.len() <= MOST_ROWS, "the table is past the limit of {MOST_ROWS} rows");
        Ok(())
    })?;
    ensure!(times.len() >= 10, "{}: a stack needs at least 10 rows", path.display());
    let start_s = times[0];
    let step_s = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    ensure!(step_s >= 1e-4, "{}: the step of {step_s} s is below the limit of 0.0001 s", path.display());
    let missing =
        |column: &str, flag: &str| Error::new(format!("{}: there is no column {column}: give {flag}", path.display()));
    let gauss = gauss.ok_or_else(|| missing("gauss", "--gauss"))?;
    check_gauss(gauss).in_file(path)?;
    let series = |values| Series { start_s, step_s, values };
    Ok(Observation {
        station: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        position: None,
        count: count.map_or(1, |count| count as usize),
        slowness_s_km: slowness.ok_or_else(|| missing("slowness_s_km", "--slowness"))?,
        gauss,
        stack: Stack { mean: series(values), deviation: deviations.into_iter().collect::<Option<_>>().map(series) },
    })
}
