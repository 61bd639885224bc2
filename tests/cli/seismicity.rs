//! `mechanisms`, `stress` and `seismicity`, on synthetic inputs and hand-made samples of each format.

#[path = "seismicity/catalogue.rs"]
mod catalogue;
#[path = "seismicity/mechanisms.rs"]
mod mechanisms;
#[path = "seismicity/stress.rs"]
mod stress;

use serde_json::Value;

use crate::common::Scratch;

fn json(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&scratch.run(&format!("{arguments} --json"))).unwrap()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!(value.as_f64().is_some_and(|value| (value - expected).abs() <= tolerance), "{value} is not {expected}");
}
