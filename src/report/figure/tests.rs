use proptest::prelude::*;
use resvg::usvg::roxmltree::Document;

use super::*;
use crate::catalog::Time;

fn texts(figure: &Figure) -> Vec<String> {
    let svg = figure.svg();
    let document = Document::parse(&svg).expect("well-formed XML");
    document.descendants().filter(|node| node.has_tag_name("text")).filter_map(|n| n.text().map(String::from)).collect()
}

fn labels(axis: Axis) -> Vec<String> {
    axis.ticks_along(300.0, true).into_iter().map(|tick| tick.1).filter(|label| !label.is_empty()).collect()
}

#[test]
fn ticks_are_round_on_every_kind_of_axis() {
    assert_eq!(labels(Axis::linear("").range([-0.25, 0.45])), ["−0.2", "−0.1", "0.0", "0.1", "0.2", "0.3", "0.4"]);
    assert_eq!(labels(Axis::whole("").range([0.0, 2.0])), ["0", "1", "2"]);
    assert_eq!(labels(Axis::log("").range([0.1, 1000.0])), ["0.1", "1", "10", "100", "1000"]);
    let day = |year, month| Axis::seconds(Time::from_day(year, month, 15, 0.0).unwrap());
    assert_eq!(labels(Axis::time("").range([day(2019, 11), day(2020, 2)])), ["2019-12", "2020-01", "2020-02"]);
}

#[test]
fn names_stay_text_and_do_not_cover_each_other() {
    let mut plot = Plot::blank([0.0, 1.0], [0.0, 1.0]).title("<b>&\"\u{1}");
    plot.labels((0..30).map(|_| ([0.5, 0.5], "name")));
    let texts = texts(&Figure::new("").panel(plot));
    assert!(texts.contains(&"<b>&\"\u{fffd}".to_owned()));
    // Each is written twice, for its rim.
    assert!((4..=16).contains(&texts.iter().filter(|text| *text == "name").count()));
}

#[test]
fn a_map_across_180_degrees_has_fiji_on_both_sides() {
    let bounds = Bounds::around([[177.0, -19.0], [-178.0, -16.0]]);
    assert_eq!(bounds.longitude, [177.0, 182.0]);
    let [west, east] = crate::stats::range(bounds.land().iter().flatten().map(|point| point[0]));
    assert!(west < 177.5 && east > 181.0);
    let texts = texts(&Figure::new("").panel(Plot::map(bounds)));
    assert!(["179°E", "180°", "179°W"].iter().all(|label| texts.contains(&label.to_string())), "{texts:?}");
}

#[test]
fn a_degree_of_longitude_is_half_one_of_latitude_at_60_north() {
    let [width, height] = Plot::map(Bounds { longitude: [10.0, 11.0], latitude: [59.5, 60.5] }).frame_size();
    assert!((width / height - 0.5).abs() < 1e-3);
}

#[test]
fn the_contour_of_a_cone_is_one_closed_circle() {
    let nodes: Vec<f64> = (-20..=20).map(|i| f64::from(i) / 10.0).collect();
    let values = ndarray::Array2::from_shape_fn([nodes.len(); 2], |(j, i)| nodes[i].hypot(nodes[j]));
    let lines = Raster::new(nodes.clone(), nodes.clone(), values).contour(1.23);
    assert_eq!((lines.len(), lines[0].first()), (1, lines[0].last()));
    assert!(lines[0].iter().all(|point| (point[0].hypot(point[1]) - 1.23).abs() < 0.002));
}

#[test]
fn a_raster_is_drawn_the_right_way_up_with_red_low_and_blue_high() {
    let mut plot = Plot::blank([0.0, 1.0], [0.0, 1.0]);
    let scale = ColorScale::new(Palette::RedBlue, [-1.0, 1.0], "");
    plot.painted(Raster::new(vec![0.0, 1.0], vec![0.0, 1.0], ndarray::array![[-1.0, -1.0], [1.0, 1.0]]), move |v| {
        Some(scale.color(v))
    });
    let picture = resvg::tiny_skia::Pixmap::decode_png(&Figure::new("").panel(plot).png(96.0).unwrap()).unwrap();
    let [top, bottom] = [30, 220].map(|y| picture.pixel(120, y).unwrap());
    assert!(top.blue() > 2 * top.red() && bottom.red() > 2 * bottom.blue());
}

proptest! {
    #![proptest_config(crate::testing::seeded(64))]

    #[test]
    fn any_numbers_give_a_valid_figure(points in prop::collection::vec(prop::array::uniform2(prop::num::f64::ANY), 0..4)) {
        let panels = [Axis::linear("x"), Axis::log("x"), Axis::time("x")].map(|x| {
            let mut plot = Plot::new(x, Axis::linear("y").reversed());
            plot.line(points.clone(), Style::line(Color::RED, 1.0)).points(points.clone(), Marker::station());
            plot
        });
        let svg = Figure::new("").panels(panels).svg();
        prop_assert!(Document::parse(&svg).is_ok() && !svg.contains("NaN"));
    }
}
