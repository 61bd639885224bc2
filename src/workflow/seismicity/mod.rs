//! The commands on focal mechanisms and catalogues, and the output folder that they share.

pub mod catalogue;
pub mod mechanisms;
pub mod stress;

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use crate::error::{InFile, Result};
use crate::formats::text::TextOptions;
use crate::report::seismicity::Report;
use crate::store::{Folder, Provenance};

/// Where the results go.
pub struct Output {
    /// A new or empty folder for tables, figures and report.html.
    pub out: Option<PathBuf>,
    /// The format of the folder's figures.
    pub format: FigureFormat,
    /// Print JSON.
    pub json: bool,
}

#[derive(Clone, Copy)]
pub enum FigureFormat {
    Svg,
    Png,
}

const PNG_DPI: f64 = 200.0;

impl Output {
    fn claim(&self) -> Result<Option<Folder>> {
        self.out.as_deref().map(Folder::create).transpose()
    }

    fn write_report(&self, folder: &Folder, report: &Report) -> Result<()> {
        let figures = folder.path().join("figures");
        std::fs::create_dir_all(&figures).in_file(&figures)?;
        for (name, figure) in &report.figures {
            match self.format {
                FigureFormat::Svg => folder.write(&format!("figures/{name}.svg"), figure.svg())?,
                FigureFormat::Png => folder.write(&format!("figures/{name}.png"), figure.png(PNG_DPI)?)?,
            }
        }
        folder.write("report.html", report.page.html())?;
        tracing::info!("the report is {}", folder.path().join("report.html").display());
        Ok(())
    }
}

/// The inputs' names, for a title.
fn source(files: &[PathBuf]) -> String {
    let names = files.iter().take(3).map(|path| path.file_name().unwrap_or(path.as_os_str()).to_string_lossy());
    names.chain((files.len() > 3).then(|| "…".into())).collect::<Vec<_>>().join(", ")
}

fn json_text(value: impl Into<Value>) -> String {
    format!("{:#}\n", value.into())
}

/// The text of `summary.json`: the printed JSON, and what it was made from.
fn summary_file(
    command: &str,
    mut summary: Map<String, Value>,
    files: &[PathBuf],
    regions: Option<&PathBuf>,
    spelling: &TextOptions,
) -> Result<String> {
    let mut provenance = Provenance::default();
    files.iter().try_for_each(|path| provenance.add_file("input", path))?;
    regions.iter().try_for_each(|path| provenance.add_file("regions", path))?;
    spelling.given().into_iter().for_each(|(flag, value)| provenance.add_value(flag, value));
    let origin =
        [("command", json!(command)), ("version", json!(env!("CARGO_PKG_VERSION"))), ("inputs", json!(provenance))];
    summary.extend(origin.map(|(key, value)| (key.to_owned(), value)));
    Ok(json_text(summary))
}
