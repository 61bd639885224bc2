use super::study::{INPUTS, Recipe, assert_figures};
use crate::common::Scratch;

#[test]
fn the_selection_is_what_the_criteria_say_and_feeds_the_next_step() {
    let scratch = Scratch::new();
    Recipe { events: 300, ..Recipe::SPREAD }.write(&scratch);
    scratch.write("east.csv", "longitude,latitude\n8,45\n9,45\n9,47\n8,47\n");
    // The limits lie halfway between the rounded values of events.csv.
    let criteria = "--min-p 11 --max-gap-deg 90.05 --max-rms-s 0.01605 --max-error-km 0.12005 \
        --from 2020-01-01T00:20:30 --before 2020-01-02 --polygon east.csv";
    let found: serde_json::Value =
        serde_json::from_str(&scratch.run_on(2, &format!("check {INPUTS} {criteria} --json --out run"))).unwrap();
    assert!((1.73..1.76).contains(&found["wadati"]["vp_vs"].as_f64().unwrap()), "{found:#}");
    assert!(found["p_curve"]["moho_km"].is_null() && found["statistics"]["rms_s"]["median"].as_f64().unwrap() < 0.02);
    let events = scratch.table("run/events.csv");
    let passing = events.iter().filter(|event| {
        let below = [("gap_deg", 90.0), ("rms_s", 0.016), ("major_km", 0.12)]
            .iter()
            .all(|(key, limit)| event.number(key) <= *limit);
        below && event.number("p_picks") >= 11.0 && event.number("event") > 20.0 && event.number("longitude") > 8.0
    });
    let passing: Vec<&str> = passing.map(|event| event.text("event")).collect();
    assert!(
        passing.len() > 10 && found["selection"]["selected"] == passing.len() && found["selection"]["too_early"] == 20,
        "{passing:?} {found:#}"
    );
    scratch.run("locate --picks run/selected.csv --stations stations.csv --model model.csv --no-figures --out next");
    assert_eq!(scratch.table("next/events.csv").iter().map(|event| event.text("event")).collect::<Vec<_>>(), passing);
    assert_figures(&scratch, "run", &["wadati", "travel_times", "statistics"]);
    scratch.refuses(&format!("check {INPUTS} --from yesterday --out other"), "is not a time");
}
