//! `plot`, `report` and `export` on a small synthetic tomography. scripts/checks has their tests with other programs.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::common::{Scratch, table};

const NAME: &str = "<b>&\"";

/// A finished run in `run`, in which the first station is called [`NAME`].
fn finished(synthetic: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("synthetic --events 80 --out in {synthetic}"));
    let first = scratch.table("in/stations.csv")[0].text("station").to_owned();
    for (file, before) in [("in/stations.csv", "\n"), ("in/picks.csv", ",")] {
        scratch
            .write(file, scratch.read(file).replace(&format!("{before}{first},"), &format!("{before}\"<b>&\"\"\",")));
    }
    scratch.run("invert --picks in/picks.csv --stations in/stations.csv --model in/model.csv --iterations 1 --out run");
    scratch
}

/// The words of an SVG file, which must be well-formed.
fn words(svg: &str) -> String {
    let document = resvg::usvg::roxmltree::Document::parse(svg).unwrap();
    document
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .filter_map(|node| node.text())
        .collect::<Vec<_>>()
        .join(" ")
}

/// The words of all the figures of a page.
fn figure_words(html: &str) -> String {
    let data = html.split("data:image/svg+xml;base64,").skip(1).map(|rest| rest.split('"').next().unwrap());
    data.map(|data| words(&String::from_utf8(BASE64_STANDARD.decode(data).unwrap()).unwrap())).collect()
}

fn plotted(scratch: &Scratch, arguments: &str) -> String {
    scratch.run(&format!("plot {arguments} --out figure.svg"));
    words(&scratch.read("figure.svg"))
}

#[test]
fn every_figure_is_drawn_and_wrong_requests_are_explained() {
    let scratch = finished("");
    scratch.write("sites.csv", "name,latitude,longitude\nBalçova,38.39,27.03\n");
    scratch.write("faults.gmt", "> Tuzla\n26.85 38.05\n27.1 38.3\n");
    for (arguments, expected) in [
        ("slice run --depth-km 7.5 --sites sites.csv", &["Vp/Vs, 7.5 km", "Balçova", "and not the prior"][..]),
        ("slice run --depth-km 7.5 --quantity vp_sigma --set min_rays=7", &["at least 7 rays"]),
        ("section run --quantity vp --profile 26.5,38.2,27,38.4,27.5,38.3 --faults faults.gmt", &["A–A′", "Fault"]),
        ("isovelocity run --velocity-km-s 6.5", &["Depth of Vp = 6.5 km/s"]),
        ("classes run --depth-km 5 --set classes.low_vp=5", &["Vp < 5 km/s, Vp/Vs < 1.65"]),
        ("coverage run --depth-km 5", &["S rays"]),
        ("events run", &["located events"]),
        ("errors run", &["Depth error (km)"]),
        ("residuals run", &["Before: median", "After: median"]),
        ("convergence run", &["RMS residual (s)"]),
        ("corrections run", &["S correction (s)", NAME]),
        ("velocities run", &["Velocity (km/s)"]),
    ] {
        let found = plotted(&scratch, arguments);
        assert!(expected.iter().all(|text| found.contains(text)), "{arguments}: {found}");
    }
    scratch.run("plot convergence run --dpi 50 --out figure.png");
    assert!(std::fs::read(scratch.path("figure.png")).unwrap().starts_with(b"\x89PNG"));
    for (arguments, message) in [
        ("slice run --depth-km 900 --out a.svg", "the depth 900 km is outside"),
        ("section run --profile 38.2,26.5,38.4,27 --out a.svg", "each longitude before its latitude"),
        ("section run --profile 27,38,27,38 --out a.svg", "different places"),
        ("slice run --quantity vp_resolution_km --out a.svg", "resolution uncertainty"),
        ("slice run --set fading=0 --out a.svg", "unknown field `fading`"),
        ("slice run --out run/events.csv", "must end in .svg or .png"),
        ("test run --out a.svg", "no resolution test"),
    ] {
        scratch.refuses(&format!("plot {arguments}"), message);
    }
    assert!(!scratch.path("a.svg").exists());
    scratch.refuses_on(2, "report in", "holds no finished run");
}

#[test]
fn the_report_holds_the_tests_and_the_mask_and_names_stay_text() {
    let scratch = finished("");
    scratch.run("resolution checkerboard run --size-km 40");
    scratch.run("resolution sweep run --damping-factors 1,2 --smoothing-factors 1");
    scratch.run("resolution uncertainty run --samples 8");
    std::fs::create_dir(scratch.path("run/figures")).unwrap();
    scratch.write("run/figures/own.svg", r#"<svg xmlns="http://www.w3.org/2000/svg"><text>my own</text></svg>"#);
    assert_eq!(scratch.run("report run --depth-km 10"), "run/report.html\n");
    let html = scratch.read("run/report.html");
    assert!(!html.contains("<b>") && html.contains("<td>&lt;b&gt;&amp;&quot;</td>") && !html.contains("://"));
    let found = figure_words(&html);
    for text in ["Vs recovered, 10 km", "Damping", "Vp resolution length", "and not the prior", "my own", NAME] {
        assert!(found.contains(text), "no figure says {text}");
    }
    scratch.refuses("plot test run --out a.svg", "checkerboard-40km, sweep");
}

#[test]
fn exports_and_maps_are_right_across_180_degrees() {
    let scratch = finished("--station-count 20 --width-km 100 --centre 52 180");
    scratch.run("export run --format csv --spacing-km 15 --out model.csv");
    let nodes = scratch.table("model.csv");
    let sampled = table(&scratch.run("sample run --points model.csv"));
    assert!(nodes.iter().any(|node| node.number("longitude") > 180.0 && node.number("dvp_percent").abs() > 0.5));
    for (node, sampled) in nodes.iter().zip(&sampled) {
        assert!(["vp", "vs", "vp_vs"].iter().all(|name| (node.number(name) - sampled.number(name)).abs() < 1e-4));
    }
    scratch.run("export run --format netcdf --spacing-km 15 --out model.nc");
    let vs = netcdf3::FileReader::open(scratch.path("model.nc")).unwrap().read_var_f32("vs").unwrap();
    assert!(
        vs.len() == nodes.len()
            && vs.iter().zip(&nodes).all(|(vs, node)| (f64::from(*vs) - node.number("vs")).abs() < 1e-4)
    );
    let found = plotted(&scratch, "section run --quantity dvp --profile 179.5,52,-179.5,52");
    assert!(found.contains("179.5°E") && found.contains("179.5°W"), "{found}");

    let before = scratch.read("run/events.csv");
    scratch.refuses("export run --format csv --out run/events.csv", "add --force");
    scratch.refuses("export run --format vtk --spacing-km 0.002 --out a.vtk", "past the limit");
    assert_eq!(scratch.read("run/events.csv"), before);
}

#[test]
fn a_run_without_a_3d_model_is_reported_and_exported() {
    let scratch = Scratch::new();
    scratch.run("synthetic --events 20 --out in");
    scratch.run("locate --picks in/picks.csv --stations in/stations.csv --model in/model.csv --out run");
    scratch.run_on(2, "report run");
    let html = scratch.read("run/report.html");
    assert!(figure_words(&html).contains("20 of 20 located") && html.contains("figures/") && !html.contains("<canvas"));
    scratch.refuses("plot slice run --out a.png", "has no 3-D model");

    scratch.run("export run --format quakeml --out events.xml");
    let inspected: serde_json::Value = serde_json::from_str(&scratch.run("inspect events.xml --json")).unwrap();
    assert_eq!(inspected["events"], 20);
    assert_eq!(scratch.read("events.xml").matches("<timeResidual>").count(), scratch.table("in/picks.csv").len());

    scratch.write("point.csv", "longitude,latitude,depth_km\n27,38.5,5\n");
    let vp = table(&scratch.run("sample run --points point.csv"))[0].number("vp");
    scratch.run("export run --format nonlinloc --spacing-km 2 --out layer");
    let top_km: f64 = scratch.read("layer.P.mod.hdr").split_whitespace().nth(5).unwrap().parse().unwrap();
    let cells = std::fs::read(scratch.path("layer.P.mod.buf")).unwrap();
    let from_4_to_6_km = f32::from_le_bytes(cells[4 * ((4.0 - top_km) / 2.0) as usize..][..4].try_into().unwrap());
    assert!((2.0 / f64::from(from_4_to_6_km) - vp).abs() < 1e-4);
}
