//! One source in every format. It is Global CMT's C201303010329A, whose planes are 313/38/159 and 60/77/54.

use super::{assert_near, json};
use crate::common::{Scratch, table};

const NDK: &str = "\
PDEW 2013/03/01 03:29:46.8  21.76  143.98 153.2 5.3 5.5 MARIANA ISLANDS REGION
C201303010329A   B:111  195  40 S:136  279  50 M:  0    0   0 CMT: 0 TRIHD:  1.3
CENTROID:      1.9 0.1  21.86 0.01  144.22 0.01 152.1  0.7 FREE S-20130603104822
24  0.714 0.023 -1.320 0.027  0.610 0.029  1.010 0.020  1.390 0.020  0.486 0.028
V10   2.364 45 294  -0.620 35  69  -1.740 24 177   2.052 313 38  159  60 77   54
";

fn quakeml() -> String {
    let values = |pairs: &[(&str, f64)]| -> String {
        pairs.iter().map(|(name, value)| format!("<{name}><value>{value}</value></{name}>")).collect()
    };
    let plane = |strike, dip, rake| values(&[("strike", strike), ("dip", dip), ("rake", rake)]);
    let origin = |latitude| values(&[("latitude", latitude), ("longitude", 144.22), ("depth", 152_100.0)]);
    format!(
        "<?xml version='1.0'?><q:quakeml xmlns:q='http://quakeml.org/xmlns/quakeml/1.2'><eventParameters>\
         <event publicID='smi:local/none'/><event publicID='smi:local/one'>\
         <preferredOriginID>b</preferredOriginID><preferredFocalMechanismID>g</preferredFocalMechanismID>\
         <origin publicID='a'>{}</origin><origin publicID='b'>{}</origin><magnitude>{}</magnitude>\
         <focalMechanism publicID='f'><nodalPlanes><nodalPlane1>{}</nodalPlane1></nodalPlanes></focalMechanism>\
         <focalMechanism publicID='g'><nodalPlanes preferredPlane='2'><nodalPlane1>{}</nodalPlane1>\
         <nodalPlane2>{}</nodalPlane2></nodalPlanes></focalMechanism></event></eventParameters></q:quakeml>",
        origin(20.0),
        origin(21.86),
        values(&[("mag", 5.48)]),
        plane(1.0, 2.0, 3.0),
        plane(60.0, 77.0, 54.0),
        plane(313.0, 38.0, 159.0),
    )
}

#[test]
fn every_format_gives_the_same_source() {
    let scratch = Scratch::new();
    let place = "144.22 21.86 152.1";
    let files = [
        NDK.to_owned(),
        quakeml(),
        format!("{place} 313 38 159 5.48\n"),
        format!("# a remark\n{place} 313 38 159 5.48 0 0 17\n"),
        format!("{place} 313 38 159 60 77 54 2.052 24 X Y one\n"),
        format!("lon lat depth mrr mtt mpp mrt mrp mtp iexp name\n{place} .714 -1.32 .61 1.01 1.39 .486 24 X Y one\n"),
        format!("{place} 2.364 294 45 -0.62 69 35 -1.74 177 24 24 0 0 two words\n"),
        "# lat lon depth strike dip rake mag\n21.86 144.22 152.1 313 38 159 5.48\n".into(),
        "Lat;Lon;Depth (m);Strike1;Dip1;Rake1;Mw\n21,86;144,22;152100;313;38;159;5,48\n".into(),
        "lat,lon,depth,mw,mxx,myy,mzz,mxy,mxz,myz\n21.86,144.22,152.1,5.48,-13.2e23,6.1e23,7.14e23,-4.86e23,10.1e23,-13.9e23\n".into(),
        "lat,lon,depth,mag,p_trend,p_plunge,t_trend,t_plunge\n21.86,144.22,152.1,5.48,177,24,294,45\n".into(),
    ];
    for content in files {
        scratch.write("source", &content);
        scratch.write("again.csv", scratch.run("mechanisms source"));
        scratch.write("again.meca", scratch.run("mechanisms source --meca"));
        for name in ["source", "again.csv", "again.meca"] {
            let found = &json(&scratch, &format!("mechanisms {name} --compare-plane 60/77/54"))[0];
            println!("{content}{name}");
            let expected = [("latitude", 21.86), ("longitude", 144.22), ("depth_km", 152.1), ("mw", 5.48)];
            expected.into_iter().for_each(|(key, value)| assert_near(&found[key], value, 0.015));
            assert_near(&found["kagan_angle"], 0.0, 1.5);
        }
    }
    scratch.write("source", NDK);
    let row = &table(&scratch.run("mechanisms source"))[0];
    assert_eq!(
        ["event", "time", "strike"].map(|key| row.text(key)),
        ["C201303010329A", "2013-03-01T03:29:48.700000Z", "313.0"]
    );
    assert_eq!(row.number("mrr"), 7.14e16);
    // From the file's eigenvalues.
    assert!((row.number("dc_percent") - 100.0 * (1.0 - 2.0 * 0.620 / 2.364)).abs() < 0.3);
    scratch.write("source", quakeml());
    assert_eq!(table(&scratch.run("mechanisms source"))[0].number("strike"), 313.0);
}

#[test]
fn an_explosion_has_shares_but_no_planes() {
    let scratch = Scratch::new();
    let found = json(&scratch, "mechanisms --plane 0/45/-90 --tensor 1e15,1e15,1e15,0,0,0 --out figures");
    assert!(
        found[0]["regime"] == "NF" && found[0]["mw"].is_null() && found[0]["shmax"].as_f64().unwrap() % 180.0 == 0.0
    );
    assert!(found[1]["iso_percent"] == 100.0 && found[1]["strike"].is_null());
    scratch.refuses("stress figures", "mechanism 2 has no double couple");
}

#[test]
fn bad_mechanisms_are_refused_with_their_line() {
    let scratch = Scratch::new();
    for (content, message) in [
        ("strike,dip,rake\n10,20,30\n10,95,30\n", "line 3: a dip of 95 is outside 0 to 90"),
        ("strike,dip,rake\n400,20,30\n", "line 2: a strike of 400"),
        ("strike,dip,rake\n40,20,-200\n", "line 2: a rake of -200"),
        ("strike,dip,rake\n10,20,30\n40,20,\n", "line 3: `rake` is empty"),
        ("strike,dip,rake\n", "holds no focal mechanism"),
        ("strike,dip\n10,20\n", "need the columns strike, dip and rake"),
        ("mrr,mtt,mpp,mrt,mrp,mtp\n0,0,0,0,0,0\n", "all zeros"),
        ("mrr,mtt,mpp,mrt,mrp,mtp\n1e26,-1e26,0,0,0,0\n", "dyne cm"),
        ("30 40 10 20 30 40 5\n30 40 10 20 130 40 5\n", "line 2: a dip of 130"),
        (&NDK[..NDK.find("V10").unwrap()], "cut short"),
    ] {
        scratch.write("bad", content);
        scratch.refuses("mechanisms bad", message);
    }
    scratch.refuses("mechanisms --plane 10/100/0", "a dip of 100");
}
