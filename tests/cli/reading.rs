//! Other people's files: small inputs that were once misread or refused, and others of the same kinds.

mod bulletins;
mod controls;
mod manuals;
mod models;
mod stations;
mod tables;
mod xml;

use std::path::Path;

use crate::common::{Row, Scratch, table};

/// What a command that succeeded has printed.
struct Printed {
    output: String,
    log: String,
}

impl Printed {
    fn rows(&self) -> Vec<Row> {
        table(&self.output)
    }

    /// These columns of each row, joined by blanks.
    fn cells(&self, columns: &str) -> Vec<String> {
        let joined = |row: &Row| columns.split(' ').map(|column| row.text(column)).collect::<Vec<_>>().join(" ");
        self.rows().iter().map(joined).collect()
    }

    /// Each pick's station and phase, and its time of day to the hundredth of a second.
    fn picks(&self) -> Vec<String> {
        let pick = |row: &Row| format!("{} {} {}", row.text("station"), row.text("phase"), &row.text("time")[11..22]);
        self.rows().iter().map(pick).collect()
    }

    #[track_caller]
    fn says(self, text: &str) -> Self {
        assert!(self.log.contains(text), "the log lacks `{text}`:\n{}", self.log);
        self
    }

    #[track_caller]
    fn warns(self, text: &str) -> Self {
        let is_warning = |line: &str| line.starts_with("warning") && line.contains(text);
        assert!(self.log.lines().any(is_warning), "no warning has `{text}`:\n{}", self.log);
        self
    }

    #[track_caller]
    fn without_warning(self) -> Self {
        assert!(!self.log.contains("warning"), "{}", self.log);
        self
    }
}

#[track_caller]
fn run(scratch: &Scratch, arguments: &str) -> Printed {
    let output = scratch.output(1, arguments);
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "`{arguments}` failed:\n{log}");
    Printed { output: String::from_utf8(output.stdout).unwrap(), log }
}

#[track_caller]
fn convert(scratch: &Scratch, arguments: &str) -> Printed {
    run(scratch, &format!("convert {arguments} --to csv"))
}

/// A scratch folder with the files of one folder of `tests/fixtures/cases`.
fn case(name: &str) -> Scratch {
    let scratch = Scratch::new();
    for entry in
        std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/cases").join(name)).unwrap()
    {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), scratch.path(entry.file_name().to_str().unwrap())).unwrap();
    }
    scratch
}

/// A scratch folder with one file, which is named `file`.
fn file(content: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("file", content);
    scratch
}

/// The first table that `convert` makes of a file with this content.
#[track_caller]
fn converted(content: &str) -> Printed {
    convert(&file(content), "file")
}
