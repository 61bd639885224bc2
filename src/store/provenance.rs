//! The record of which input files a run read, with their checksums. A run is resumed only if its inputs are still the
//! same.

use std::fs::File;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{InFile, Result};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Input {
    /// The flag that gave it, without dashes.
    flag: String,
    /// A path, or the flag's value.
    given: String,
    /// The SHA-256 of the file. `None` for a plain value, and for a pipe, which cannot be read twice.
    sha256: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Provenance(Vec<Input>);

impl Provenance {
    /// Notes a file and its checksum. The checksum of a run folder is that of its `result.h5`.
    pub fn add_file(&mut self, flag: &str, path: &Path) -> Result<()> {
        let file = if path.is_dir() { path.join("result.h5") } else { path.to_owned() };
        let mut sha256 = None;
        if file.is_file() {
            let mut hasher = Sha256::new();
            File::open(&file).and_then(|mut file| std::io::copy(&mut file, &mut hasher)).in_file(&file)?;
            sha256 = Some(format!("{:x}", hasher.finalize()));
        }
        self.0.push(Input { flag: flag.to_owned(), given: path.display().to_string(), sha256 });
        Ok(())
    }

    /// Notes a flag that changes how files are read.
    pub fn add_value(&mut self, flag: &str, value: impl ToString) {
        self.0.push(Input { flag: flag.to_owned(), given: value.to_string(), sha256: None });
    }

    /// How these inputs differ from `earlier` ones, as a phrase for each flag. Files are compared by content, so they
    /// may have been moved or renamed.
    pub fn differences(&self, earlier: &Provenance) -> Vec<String> {
        let flags: std::collections::BTreeSet<&str> =
            self.0.iter().chain(&earlier.0).map(|input| input.flag.as_str()).collect();
        let differences = flags.into_iter().filter_map(|flag| {
            let [now, then] =
                [self, earlier].map(|all| all.0.iter().filter(|input| input.flag == flag).collect::<Vec<_>>());
            let identity = |input: &&Input| input.sha256.clone().unwrap_or_else(|| input.given.clone());
            let [shown_now, shown_then] = [&now, &then].map(|inputs| {
                let given: Vec<&str> = inputs.iter().map(|input| input.given.as_str()).collect();
                if given.is_empty() { "nothing".to_owned() } else { given.join(" ") }
            });
            (!now.iter().map(identity).eq(then.iter().map(identity))).then(|| match shown_now == shown_then {
                true => format!("the content of --{flag} {shown_now} has changed"),
                false => format!("--{flag} {shown_now} differs from the run's {shown_then}"),
            })
        });
        differences.collect()
    }
}
