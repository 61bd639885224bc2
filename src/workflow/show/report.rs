//! The job of `anatomo report`: everything about a finished run on one page.

use std::fs;
use std::path::{Path, PathBuf};

use super::options::Options;
use super::shown::ShownRun;
use crate::error::{InFile, Result, ensure};
use crate::report::model::ModelView;
use crate::report::page::Page;
use crate::store::surface::{Content, SurfaceRun};
use crate::store::write_file;
use crate::workflow::console::Console;

/// The page takes resolution tests and the run's own figures while it stays below this.
const MOST_BYTES: usize = 19_000_000;

/// The run to report on.
#[derive(Default)]
pub struct Job {
    /// A finished run.
    pub run: PathBuf,
    /// A file that ends in .html; one that exists is replaced.
    pub out: Option<PathBuf>,
    pub options: Options,
}

impl Job {
    /// Writes the page, and returns the line to print.
    pub fn run(&self, console: &Console) -> Result<String> {
        let folder = if self.run.is_file() { self.run.with_file_name(".") } else { self.run.clone() };
        let out = self.out.clone().unwrap_or_else(|| folder.join("report.html"));
        let ending = out.extension().unwrap_or_default().to_ascii_lowercase();
        ensure!(ending == "html" || ending == "htm", "--out {} must end in .html", out.display());
        // Phase-velocity maps have no depths, so they get the page that their own run wrote.
        if let Some(run) = SurfaceRun::open(&self.run)?.filter(|run| matches!(run.content, Content::Maps(_))) {
            let page = crate::workflow::surface::sheet(&run).page.html();
            return write_file(&out, page).map(|()| format!("{}\n", out.display()));
        }
        let settings = self.options.settings()?;
        let earlier = console.warnings().len();
        let ShownRun { title, facts, mut warnings, model, is_3d, overlays, trials, study, .. } =
            self.options.open(&self.run, &settings, true)?;
        let scene = ModelView::new(model, overlays, settings)?;
        warnings.extend(console.warnings().into_iter().skip(earlier).chain(scene.warnings()));

        let name = fs::canonicalize(&folder).in_file(&folder)?;
        let mut page = Page::new(format!("{title}: {}", name.file_name().unwrap_or_default().to_string_lossy()));
        page.section("Summary").facts(facts).warnings(&warnings);
        if is_3d {
            scene.describe(&mut page)?;
        }
        let mut rest = Page::new("");
        if let Some(study) = &study {
            study.describe(&mut rest, &scene);
        }
        add_own_figures(&mut rest, &folder.join("figures"), MOST_BYTES.saturating_sub(page.bytes()))?;
        study.iter().for_each(|study| study.account(&mut rest));
        if !trials.is_empty() {
            page.section("Resolution tests");
        }
        for trial in &trials {
            let room = MOST_BYTES.saturating_sub(page.bytes() + rest.bytes());
            scene.describe_trial(&mut page, trial, room)?;
        }
        let html = page.append(rest).html();
        if html.len() > MOST_BYTES + 1_000_000 {
            let size = html.len() / 1_000_000;
            tracing::warn!("the page has {size} MB: fewer depths, profiles or faults would make it smaller");
        }
        write_file(&out, html)?;
        Ok(format!("{}\n", out.display()))
    }
}

/// Adds the SVG files of a folder, by name, while the page stays within so many bytes.
fn add_own_figures(page: &mut Page, folder: &Path, most_bytes: usize) -> Result<()> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "svg") && path.is_file());
    paths.sort();
    if !paths.is_empty() {
        page.section("More figures");
    }
    for path in paths {
        let name = format!("figures/{}", path.file_name().unwrap_or_default().to_string_lossy());
        // Base 64 takes four bytes for three.
        if page.bytes() + fs::metadata(&path).in_file(&path)?.len() as usize / 3 * 4 <= most_bytes {
            page.svg(&fs::read(&path).in_file(&path)?, "", &name);
        } else {
            page.paragraph(&format!("{name} is left out, to keep this page under 20 MB."));
        }
    }
    Ok(())
}
