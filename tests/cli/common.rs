//! Running the binary, with and without mpirun, and reading what it writes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::Duration;

pub const BINARY: &str = env!("CARGO_BIN_EXE_anatomo");

/// A scratch folder in which commands run, so that their arguments can be plain names.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn table(&self, name: &str) -> Vec<Row> {
        table(&self.read(name))
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Makes `data` in this folder a link to the reference data, `../shared/data` or `$ANATOMO_DATA`.
    pub fn with_data() -> Self {
        let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
        let scratch = Self::new();
        let data = std::env::var_os("ANATOMO_DATA").map_or_else(beside, PathBuf::from);
        std::os::unix::fs::symlink(data.canonicalize().expect("the reference data"), scratch.path("data")).unwrap();
        scratch
    }

    /// `arguments` are split at blanks. One rank runs without a launcher; more talk through shared memory only.
    pub fn command(&self, ranks: usize, arguments: &str) -> Command {
        let mut command = Command::new(if ranks == 1 { BINARY } else { "mpirun" });
        if ranks > 1 {
            command.args(["-n", &ranks.to_string(), BINARY]).envs([
                ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
                ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
                ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
                ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
                ("OMPI_MCA_hwloc_base_binding_policy", "none"),
                ("OMPI_MCA_mpi_yield_when_idle", "1"),
                ("OMPI_MCA_pml", "ob1"),
                ("OMPI_MCA_btl", "self,vader"),
                ("OMPI_MCA_oob_tcp_if_include", "lo"),
            ]);
            // Launchers that start at the same moment race for a shared session folder.
            command.env("TMPDIR", self.0.path());
        }
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    /// The limit turns a hang into a failure; it is no measure of speed.
    pub fn output(&self, ranks: usize, arguments: &str) -> Output {
        assert_cmd::Command::from_std(self.command(ranks, arguments))
            .timeout(Duration::from_secs(900))
            .output()
            .unwrap()
    }

    /// Standard output of a command that must succeed.
    pub fn run_on(&self, ranks: usize, arguments: &str) -> String {
        let output = self.output(ranks, arguments);
        assert!(output.status.success(), "`{arguments}` failed:\n{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn run(&self, arguments: &str) -> String {
        self.run_on(1, arguments)
    }

    /// Checks that a command fails without a panic and says `message` exactly once.
    pub fn refuses_on(&self, ranks: usize, arguments: &str, message: &str) {
        let output = self.output(ranks, arguments);
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(1 | 2)), "`{arguments}` ended with {}:\n{log}", output.status);
        assert_eq!(log.matches(message).count(), 1, "`{arguments}` should say `{message}` once:\n{log}");
    }

    pub fn refuses(&self, arguments: &str, message: &str) {
        self.refuses_on(1, arguments, message);
    }
}

/// A CSV row by column name.
#[derive(Debug, Clone, PartialEq)]
pub struct Row(HashMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column}"))
    }

    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or_else(|_| panic!("{column} is `{}`", self.text(column)))
    }

    /// The horizontal and vertical distance in km to another row's latitude, longitude and depth_km.
    pub fn offset_km(&self, other: &Row) -> (f64, f64) {
        use geographiclib_rs::{Geodesic, InverseGeodesic};
        let [a, b] = [self, other].map(|row| (row.number("latitude"), row.number("longitude")));
        let metres: f64 = Geodesic::wgs84().inverse(a.0, a.1, b.0, b.1);
        (metres / 1000.0, (self.number("depth_km") - other.number("depth_km")).abs())
    }
}

pub fn table(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(|row| Row(row.unwrap())).collect()
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let mean = |of: &dyn Fn(f64, f64) -> f64| pairs.iter().map(|&(a, b)| of(a, b)).sum::<f64>() / pairs.len() as f64;
    let a0 = mean(&|a, _| a);
    let b0 = mean(&|_, b| b);
    mean(&|a, b| (a - a0) * (b - b0)) / (mean(&|a, _| (a - a0).powi(2)) * mean(&|_, b| (b - b0).powi(2))).sqrt()
}
