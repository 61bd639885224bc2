//! Small hand-made files of every format: what they give, and that no damage to them makes a reader panic.

use std::io::Cursor;
use std::path::Path;

use proptest::prelude::*;

use super::*;
use crate::catalog::{Study, merge};

/// Each holds one synthetic event at 38.5 S, 27.25 E, 7.5 km, 2020-12-31T23:59:58.25, with a P pick of full weight at
/// ABC 2.5 s later and an S pick of half weight there 4.75 s later; and, where it can, a reading that is neither.
const BULLETINS: [(Format, &str); 14] = [
    (Format::Nordic, include_str!("../../tests/fixtures/formats/nordic.out")),
    (Format::Nordic, include_str!("../../tests/fixtures/formats/nordic2.out")),
    (Format::Quakeml, include_str!("../../tests/fixtures/formats/event.xml")),
    (Format::Nonlinloc, include_str!("../../tests/fixtures/formats/nonlinloc.hyp")),
    (Format::Hypoinverse, include_str!("../../tests/fixtures/formats/y2000.arc")),
    (Format::Hypoinverse, "2012312359582538S3000 27E1500  750\nABC IPU0 2012312359 6075        6300ES 2\n\n"),
    (Format::Hypodd, "# 2020 12 31 23 59 58.25 -38.5 27.25 7.5 2.1 0 0 0 17\nABC 2.5 -1.0 P\nABC 4.75 0.5 S\n"),
    (Format::Velest, "201231 2359 58.25 38.5000S  27.2500E   7.50   2.10\nABC P0  2.50ABC S2  4.75\n\n9999\n"),
    (Format::Simulps, "201231 2359 58.25 38S30.00  27E15.00   7.50   2.10\nABC ISP2  2.25ABC IPU0  2.50\n0\n"),
    (
        Format::Tomoatt,
        "0 2020 12 31 23 59 58.25 -38.5 27.25 7.5 2.1 2 a\n0 0 ABC -38.4 27.2 9 P 2.5 1\n0 1 ABC -38.4 27.2 9 S 4.75 0.5\n",
    ),
    (Format::Seiscomp, include_str!("../../tests/fixtures/formats/seiscomp.xml")),
    (
        Format::Velest,
        "201231 2359 58.25 38.5000S  27.2500E   7.50   2.10\n  ABC   P   0     2.50\n  ABC   -   2     2.25\n",
    ),
    (
        Format::Real,
        "1 2020 12 31 23:59:58.250 86398.25 0.1 -38.5 27.25 7.5 2.1 0.1 1 1 2 90\nXX ABC P 86400.75 2.5 0 0 1 0\nXX ABC S 86403 4.75 0 0 0.5 0\n",
    ),
    (Format::Isf, include_str!("../../tests/fixtures/formats/bulletin.isf")),
];

/// Each starts with a station ABC at 38.5 S, 27.25 W and 1200 m below sea level.
const STATION_LISTS: [(Format, &str); 12] = [
    (Format::Csv, "Code;Lon;Lat;Depth (km)\nABC;-27,25;-38,5;1,2\n"),
    (
        Format::FdsnText,
        "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\nXX|ABC|-38.5|-27.25|-1200|a, b|2020-01-01T00:00:00|\n",
    ),
    (Format::Stationxml, include_str!("../../tests/fixtures/formats/stations.xml")),
    (
        Format::Station0,
        "RESET TEST(02)=500.0\n\n- ABC 3830000S 2715.00W1200\n\n  6.0   0.0\n  8.0  30.0  4.5 N\n\n15.0 1000.1500. 1.75\n",
    ),
    (
        Format::Velest,
        "(a4,f7.4,a1,1x,f8.4,a1,1x,i5,1x,i1,1x,i3,1x,f5.2,2x,f5.2)\nABC 38.5000S  27.2500W -1200 1   1  0.00   0.00\n",
    ),
    (Format::Hypodd, "ABC -38.5 -27.25 -1200\n"),
    (Format::Nonlinloc, "# stations\nGTSRCE ABC LATLONDM 38 30 S 27 15 W 1.5 0.3\n"),
    (Format::Lotos, " -27.25 -38.5 1.2 ABC\n"),
    (Format::Hypoinverse, "ABC   XX  HHZ  38 30.0000S 27 15.0000W-999\n"),
    (Format::Csv, ",lat_deg,lat_min,NS,lon_deg,lon_min,EW,elevation\nABC,38,30,S,27,15,W,-1200\n"),
    (Format::Real, "-27.25 -38.5 XX ABC HHZ -1.2\n"),
    (Format::Simulps, " 38 30.00  27 15.00 0.00\n  1\n  ABC 38S30.00  27W15.00-1200 0.00 0.00  0\n"),
];

/// Each has Vp 6 and Vs 3.428 or so at 10 km, and Vp 8 and Vs 4.5 at 40 km.
const MODELS: [(Format, &str); 11] = [
    (Format::Csv, "Thickness (m),Vp (m/s),Vp/Vs\n30000,6000,1.75\ninf,8000,1.7778\n"),
    (Format::Lotos, "0. ratio\n0 6 3.4286\n30 6 3.4286\n30 8 4.5\n"),
    (
        Format::Velest,
        "\n 2 layers\n 6.00 -2.0 1.0\n 8.00 30.0 1.0\n 3\n 3.0 -2.0 1.0\n 3.4286 5.0 1.0\n 4.5 30.0 1.0\n",
    ),
    (
        Format::Taup,
        "0 1.45 0 1\n2 1.45 0 1\n2 6 3.4286 2.7\n30 6 3.4286 2.7\nmantle\n30 8 4.5 3.3\n2891 8 4.5 5\n2891 8 0 9\n5150 11 3.5 12\n",
    ),
    (Format::Taup, "P model\nS model\n0 6 3.4286 2.7\n30 6 3.4286 2.7\n30 8 4.5 3.3\n"),
    STATION_LISTS[3],
    (Format::Fk, "30 3.4286 6 2.7 150 300\n0 4.5 8\n"),
    (
        Format::Nonlinloc,
        "LAYER 0 6 0 3.4286 0 2.7 0\nLAYER 30 7.9 0.01 4.5 0 3.3 0\nVGGRID 2 9 51 0 0 0 1 1 1 SLOW_LEN\n",
    ),
    (Format::Isola, "depth of layer top(km) Vp Vs Rho Qp Qs\n0 6 3.4286 2.7 300 150\n30 8 4.5 3.3 600 300\n"),
    (Format::Growclust, "0 5 0\n5 6 3.4286\n30 6 3.4286\n30 8 4.5\n"),
    (
        Format::Hypodd,
        "a\nb\nc\nd\n2 3 99\n0 8 -9 -9 -9\n2 2 1 1\n5 1 1 -9 -9 1 1 -9 -9 60\n1\n0 30\n6 8\n1.75 1.7778\n0\n",
    ),
];

const OTHERS: [&str; 18] = [
    "ABC IPU0 201231235960.75       63.00ES 2\n                 10\n",
    "201231 2359 58.25 38 30.00  27 15.00   7.50   2.10\n",
    "# 17\nABC 2.5 1.0 P\n",
    "20201231 235825 -38.5 27.25 7.5 2.1 0 0 0 17 0\n",
    "27.25 -38.5 7.5 2\n1 1 2.5\n11 1 0.1\n",
    "event,station,phase,date,time,weight\n1,ABC,Pg,31/12/2020,23:59:59.5,1\n",
    "x_m,y_m,depth_m,vp\n0,0,0,5\n0,0,9,5\n0,9,0,5\n0,9,9,5\n9,0,0,5\n9,0,9,5\n9,9,0,5\n9,9,9,6\n",
    "ncols 2\nnrows 2\nxllcorner 27\nyllcorner 38\ncellsize 0.5\nNODATA_value -1\n1 2\n3 -1\n",
    "27 38 1\n27 39 2\n28 38 3\n28 39 NaN\n",
    include_str!("../../tests/fixtures/cases/mod-grid-taken-for-stations/MOD"),
    include_str!("../../tests/fixtures/cases/eqtransformer-y2000/Y2000.phs"),
    include_str!("../../tests/fixtures/cases/models-of-peers/model.crh"),
    include_str!("../../tests/fixtures/cases/station-terms-dropped/HYPO71.INP"),
    include_str!("../../tests/fixtures/cases/unread-formats/zmap.dat"),
    include_str!("../../tests/fixtures/cases/unread-formats/dsurftomo.dat"),
    "2020 3 14 10 0 0.43 10.1 20.2 8.0 1.5 0.1 0.2 0.05 17\n",
    "10.1 20.2 8.0 2020 3 14 10 0 0.43 0 TRIAL\n2020/03/14 10:00\nKAV1    S-P     IU   3.210 1\nSKIP\n",
    "event,time,station,tp,ts\n1,2020-03-14 10:00:00.5,ABC,2.5,4.75\n",
];

fn tied(stations: Vec<crate::catalog::Listed>, parts: Vec<crate::catalog::Catalog>) -> Study {
    let catalog = merge(parts, Vec::new());
    StationList::new(stations).unwrap().tie(&crate::cluster::World::solo(), catalog.labels.names(), catalog.events)
}

fn read(bytes: impl Into<Vec<u8>>, role: Role) -> Result<Content> {
    recognise::read_text(Text::new(Path::new("file"), Cursor::new(bytes.into()))?, role, &ReadOptions::default(), None)
}

fn study(picks: &[&str], stations: &str) -> Study {
    let parts = picks.iter().map(|text| read(*text, Role::Picks).unwrap().catalog).collect();
    tied(read(stations, Role::Stations).unwrap().stations, parts)
}

fn picked_stations(study: &Study) -> Vec<&str> {
    study.events.iter().flat_map(|event| &event.picks).map(|pick| study.network.name(pick.station)).collect()
}

#[test]
fn every_bulletin_gives_the_same_event() {
    for (format, text) in BULLETINS {
        let content = read(text, Role::Any).unwrap();
        let [event] = &content.catalog.events[..] else { panic!("{text}") };
        assert_eq!(
            (content.format, event.reference.unwrap().to_string()),
            (format, "2020-12-31T23:59:58.250000Z".into())
        );
        assert_eq!(event.position, Some(Position { latitude: -38.5, longitude: 27.25, depth_km: 7.5 }), "{text}");
        let mut picks: Vec<_> =
            event.picks.iter().map(|pick| (pick.phase.wave().name(), pick.time_s, pick.weight)).collect();
        picks.sort_by_key(|pick| pick.0);
        assert_eq!(picks, [("P", 2.5, 1.0), ("S", 4.75, if format == Format::Isf { 1.0 } else { 0.5 })], "{text}");
        assert!(content.catalog.labels.names().iter().all(|label| crate::catalog::Code::of(label).station == "ABC"));
    }
}

#[test]
fn every_station_list_gives_the_same_station() {
    for (format, text) in STATION_LISTS {
        let content = read(text, Role::Stations).unwrap();
        let depth_km = if format == Format::Hypoinverse { 0.999 } else { 1.2 };
        let expected = Position { latitude: -38.5, longitude: -27.25, depth_km };
        assert_eq!(content.format, format);
        assert!(crate::catalog::straight_km(content.stations[0].station.position, expected) < 1e-6, "{text}");
    }
}

#[test]
fn every_model_gives_the_same_velocities() {
    for (format, text) in MODELS {
        let content = read(text, Role::Any).unwrap();
        assert_eq!(content.format, format, "{text}");
        let profile = earth_of(content).unwrap().profile;
        let found = [10.0, 40.0].map(|depth| crate::catalog::Wave::BOTH.map(|wave| profile.velocity(wave, depth)));
        assert!(found.as_flattened().iter().zip([6.0, 3.4286, 8.0, 4.5]).all(|(a, b)| (a - b).abs() < 1e-3), "{text}");
    }
}

#[test]
fn the_reference_earths_reach_the_core() {
    for (earth, core_km, crustal_vs) in [("ak135", 2891.5, 3.46), ("iasp91", 2889.0, 3.36)] {
        let earth = read_earth(earth.as_ref()).unwrap();
        let rows = earth.profile.rows();
        assert_eq!((rows[0].vs, rows[rows.len() - 1].depth_km), (crustal_vs, core_km));
        assert_eq!(earth.densities.unwrap().len(), rows.len());
    }
}

#[test]
fn networks_and_epochs_keep_stations_apart() {
    let list = "network,station,lat,lon,elev,start,end\nAA,X,1,1,0,,\nBB,X,2,2,0,,\n\
        AA,M,3,3,0,2000-01-01,2010-01-01\nAA,M,3.1,3,0,2010-01-01,\nNC,CO,4,4,0,,\n";
    let picks = "event,station,phase,time\n1,BB.X.00.HHZ,P,2005-01-01T00:00:01.5\n1,X,P,2005-01-01T00:00:02\n\
        1,M,P,2005-01-01T00:00:03\n2,AA.M,P,2015-01-01T00:00:03\n2,NCCO,P,2015-01-01T00:00:04\n2,CC.M,S,2015-01-01T00:00:05\n";
    let study = study(&[picks], list);
    assert_eq!(picked_stations(&study), ["BB.X", "X", "AA.M#1", "AA.M#2", "NC.CO", "CC.M"]);
    assert_eq!(study.network.unknown, ["X", "CC.M"]);
}

#[test]
fn events_of_one_name_are_merged_only_if_their_times_agree() {
    let file = |phase: &str, time: &str| format!("event,station,phase,time\n7,ABC,{phase},2020-01-0{time}\n");
    let files = [file("P", "1T10:00:01.5"), file("S", "1T10:00:03.5"), file("P", "2T10:00:01.5")];
    let study = study(&files.each_ref().map(String::as_str), STATION_LISTS[5].1);
    let times = |event: &Event| (event.name.clone(), event.picks.iter().map(|pick| pick.time_s).collect::<Vec<_>>());
    assert_eq!(
        study.events.iter().map(times).collect::<Vec<_>>(),
        [("7".into(), vec![0.0, 2.0]), ("7#2".into(), vec![0.0])]
    );
}

#[test]
fn hypo71_cards_find_their_summary_by_time() {
    let origins = read(BULLETINS[8].1, Role::Events).unwrap().catalog.events;
    let origins = origins.into_iter().map(|event| Event { picks: Vec::new(), ..event }).collect();
    let events = merge(vec![read(OTHERS[0], Role::Picks).unwrap().catalog], origins).events;
    assert_eq!((events.len(), events[0].picks[0].time_s, events[0].picks[1].time_s), (1, 2.5, 4.75));
    assert!(read(OTHERS[1], Role::Events).unwrap().lacks_hemisphere());
}

#[test]
fn grids_are_put_in_order() {
    let map = read(OTHERS[7], Role::Topography).unwrap().topography.unwrap();
    assert_eq!((&map.longitudes[..], &map.latitudes[..]), (&[27.25, 27.75][..], &[38.25, 38.75][..]));
    assert_eq!(format!("{:?}", map.elevations_m.as_slice().unwrap()), "[3.0, 1.0, NaN, 2.0]");
    let across = read("-179.5 1 7\n179.5 1 8\n-179.5 2 9\n179.5 2 6\n", Role::Topography).unwrap().topography.unwrap();
    assert_eq!((across.longitudes, across.elevations_m), (vec![179.5, 180.5], ndarray::array![[8.0, 6.0], [7.0, 9.0]]));
}

#[test]
fn input_past_a_limit_is_refused() {
    let refusals = [
        (format!("<quakeml>{}", "<a>".repeat(100)), "nested past the limit"),
        (format!("<quakeml><event>{}", "x".repeat(17 << 20)), "limit of 16 MiB"),
        (format!("ABC 1.5 2.5\n{}", "x".repeat(2 << 20)), "limit of 1 MiB"),
        ("ncols 1000000\nnrows 1000000\n".to_owned(), "limit of 100000000 nodes"),
        (BULLETINS[2].1[..900].to_owned(), "line "),
    ];
    for (text, message) in refusals {
        let error = read(text, Role::Any).err().unwrap().to_string();
        assert!(error.contains(message), "{error}");
    }
}

fn samples() -> Vec<&'static str> {
    BULLETINS.iter().chain(&STATION_LISTS).chain(&MODELS).map(|sample| sample.1).chain(OTHERS).collect()
}

/// Replaces a few bytes at each of some places by bytes, digits or a troublesome word.
fn damage() -> impl Strategy<Value = Vec<(prop::sample::Index, usize, Vec<u8>)>> {
    let words =
        ["", "\n", "\n\n", "é", "-", "1e308", "-1e308", "NaN", "99999999999999999999", "0", "#", "\"", "<a>", "  "];
    let patch = prop_oneof![
        prop::collection::vec(any::<u8>(), 0..3),
        "[0-9 .]{1,3}".prop_map(String::into_bytes),
        prop::sample::select(words.to_vec()).prop_map(|word| word.as_bytes().to_vec()),
    ];
    prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, patch), 1..4)
}

fn damaged(sample: &[u8], edits: Vec<(prop::sample::Index, usize, Vec<u8>)>) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for (place, length, patch) in edits {
        let start = place.index(bytes.len() + 1);
        bytes.splice(start..(start + length).min(bytes.len()), patch);
    }
    bytes
}

proptest! {
    #![proptest_config(crate::testing::seeded(6000))]

    /// Also as each format that `--format` can force, and on through merging, checking and writing.
    #[test]
    fn no_damage_makes_a_reader_or_writer_panic(
        sample in prop::sample::select(samples()),
        edits in damage(),
        forced in prop::sample::select(&Format::ALL),
        target in prop::sample::select(&[Target::Csv, Target::Quakeml, Target::Nordic, Target::Nordic2, Target::Hypodd, Target::Velest, Target::Lotos]),
    ) {
        let bytes = damaged(sample.as_bytes(), edits);
        let format = Some(forced);
        let reading = ReadOptions { format, stations_format: format, model_format: format, ..ReadOptions::default() };
        for role in [Role::Picks, Role::Stations, Role::Model] {
            let text = Text::new(Path::new("file"), Cursor::new(bytes.clone()));
            let _ = text.and_then(|text| recognise::read_text(text, role, &reading, None));
        }
        if let Ok(content) = read(bytes, Role::Any) {
            let mut stations = read(STATION_LISTS[5].1, Role::Stations).unwrap().stations;
            stations.extend(content.stations);
            let study = tied(stations, vec![content.catalog]);
            prop_assert!(study.events.iter().flat_map(|event| &event.picks).all(|pick| pick.time_s.is_finite()));
            study.faults(&crate::cluster::World::solo());
            let _ = convert(study, content.earth.and_then(Result::ok).as_ref(), None, target);
        }
    }

    #[test]
    fn no_damage_makes_the_netcdf_reader_panic(edits in damage()) {
        let bytes = damaged(include_bytes!("../../tests/fixtures/formats/model_classic.nc"), edits);
        let _ = grids::read_classic(&bytes, Role::Any, &mut Content::new(Path::new("file"), Format::Netcdf, &ReadOptions::default(), None));
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(600))]

    #[test]
    fn an_angle_in_four_columns_is_the_angle_in_one(latitude in -89.0..89.0f64, longitude in -179.0..179.0f64) {
        let parts = |angle: f64, letters: [char; 2]| {
            let seconds = 3600.0 * angle.abs();
            let letter = letters[usize::from(angle < 0.0)];
            format!("{},{},{:.6},{letter}", (seconds / 3600.0).floor(), (seconds / 60.0 % 60.0).floor(), seconds % 60.0)
        };
        let row = format!("A,{},{},0", parts(latitude, ['N', 'S']), parts(longitude, ['E', 'W']));
        let list = read(format!("station,lat,min,sec,NS,lon,min,sec,EW,elev\n{row}\n"), Role::Stations).unwrap();
        let found = list.stations[0].station.position;
        prop_assert!((found.latitude - latitude).abs() < 1e-8 && (found.longitude - longitude).abs() < 1e-8, "{row}");
    }

    /// Whatever becomes of the damaged event in the middle, the one behind it is read as it is.
    #[test]
    fn damage_to_one_event_spares_the_next(sample in prop::sample::select(&[0, 1, 4, 5, 6, 7, 8]), edits in damage()) {
        let sound = format!("{}\n", BULLETINS[sample].1).into_bytes();
        let bytes = [&sound[..], &sound, &damaged(&sound, edits), b"\n\n", &sound].concat();
        let expected = &read(sound, Role::Picks).unwrap().catalog.events[0];
        if let Ok(Content { catalog, flaws, .. }) = read(bytes, Role::Picks) {
            let times = |event: &Event| (event.reference, event.position, event.picks.iter().map(|pick| pick.time_s).collect::<Vec<_>>());
            prop_assert_eq!(times(catalog.events.last().unwrap()), times(expected));
            prop_assert!(catalog.events.len() + flaws.events >= 3);
        }
    }
}
