//! Tables as people save them.

use std::io::Cursor;
use std::path::Path;

use proptest::prelude::*;

use super::*;

fn table(bytes: impl Into<Vec<u8>>) -> Result<Table> {
    Table::new(Text::new(Path::new("t.csv"), Cursor::new(bytes.into()))?)
}

fn stations(bytes: impl Into<Vec<u8>>) -> Result<Vec<String>> {
    let table = table(bytes)?;
    let mut rows = Vec::new();
    let [name, latitude, elevation] = ["station", "latitude", "elevation_m"].map(|name| table.require(&[name]));
    let name = name?;
    let latitude = latitude?;
    let elevation = elevation?;
    table.for_each(|row| {
        rows.push(format!("{} {:.4} {:.1}", row.text(name)?, row.number(latitude)?, row.number(elevation)?));
        Ok(())
    })?;
    Ok(rows)
}

fn times(cells: &[&str]) -> Result<Vec<String>> {
    let rows: String = cells.iter().map(|cell| format!("a;{cell}\n")).collect();
    let table = table(format!("event;time\n{rows}"))?;
    let mut times = Vec::new();
    let time = table.require(&["time"])?;
    table.for_each(|row| row.time(time).map(|time| times.push(time.to_string())))?;
    Ok(times)
}

#[test]
fn every_way_of_saving_gives_the_same_rows() {
    let clean = "station,latitude,elevation_m\nÇEŞM,-38.41,1250\nB,38.5,3\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let mut files = vec![utf16(&format!("\u{feff}{clean}")), utf16(clean)];
    files.push(encoding_rs::WINDOWS_1254.encode(clean).0.into_owned());
    let texts = [
        &format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        &clean.replace('\n', "\r"),
        &clean.replace('Ç', "C\u{327}").replace('-', "\u{2212}"),
        "sep=;\nSTA;Lat;Elev\nÇEŞM;-38,41;1.250\n;;\nB;38,5;3\n",
        "Elevation (km)\tLatitude (°S)\tStation code\n1.25\t38.41\tÇEŞM\n\n0.003\t-38.5\tB",
        "Stations, 2019\n\nName,Place,\nstation,lat,elev\n,deg,km\nÇEŞM,38°24'36\"S,1.25\nB,38.5 N,3 m\nTotal,0,9\n",
        "# made by hand\n# station lat elevation\nÇEŞM  -38.41 1250\n B 38.5 3 \n",
        ",station,latitude,elevation_m,note\n0, \"ÇEŞM\",-38.41,\"1,250\",\"two\nlines, \"\"one\"\" cell\"\n1,B,38.5,3\n",
    ];
    files.extend(texts.map(|text| text.as_bytes().to_vec()));
    for file in files {
        let shown = String::from_utf8_lossy(&file).into_owned();
        assert_eq!(stations(file), Ok(vec!["ÇEŞM -38.4100 1250.0".into(), "B 38.5000 3.0".into()]), "{shown}");
    }
}

#[test]
fn what_is_ambiguous_or_broken_is_named() {
    for (file, message) in [
        ("station\tlat\telev\nA\t38\t1,250\n", "may be decimal"),
        ("station,lat,elev\nA,38,4,12\n", "4 values stand under 3"),
        ("station,lat,elev\n\"A,38.4,12\n", "line 2: a quotation mark is not closed"),
        ("station,lat,elev\nA,38.4E,12\n", "not a number of degrees"),
        ("station,lat,elev (fathoms)\nA,38.4,12\n", "no column is named `elevation_m`"),
        ("station,lat,lat,elev\nA,38.4,27.1,12\n", "two columns"),
    ] {
        assert!(stations(file).unwrap_err().to_string().contains(message), "{file}");
    }
    for (cell, message) in [("01/02/2010 02:07:44", "day or month"), ("07:44.8", "no date"), ("40209.1", "days")] {
        assert!(times(&[cell]).unwrap_err().to_string().contains(message), "{cell}");
    }
}

#[test]
fn usual_spellings_of_a_time_agree() {
    let spellings = [
        "2010-01-31T14:07:44.25Z",
        "2010/01/31 14:07:44,25",
        "2010-01-31 19:37:44.250+05:30",
        "2010-01-31T09:07:44.25 -0500",
        "31.01.2010 14:07:44.25 UTC",
        "1/31/2010 2:07:44.25 PM",
        "31 Jan 2010 14:07:44.25",
        "January 31, 2010 17:07:44.25 UTC+3",
        "20100131T140744.25",
        "20100131140744.25",
        "2010-031T14:07:44.25",
        "1264946864.25",
        "1264946864250",
    ];
    for spelling in spellings {
        assert_eq!(times(&[spelling]), Ok(vec!["2010-01-31T14:07:44.250000Z".to_owned()]), "{spelling}");
    }
    assert_eq!(times(&["01/02/2010 00:00", "13/02/2010 00:00"]).unwrap()[0], "2010-02-01T00:00:00.000000Z");
}

proptest! {
    #![proptest_config(crate::testing::seeded(512))]

    #[test]
    fn no_cell_makes_a_reader_panic(cell in "[-0-9:/.,+ TZeJan°'\"é]{0,30}") {
        let _ = (times(&[&cell]), stations(format!("station;lat;elev\n{cell};{cell};1\nA;1;{cell}\n")));
    }

    #[test]
    fn a_written_name_is_read_back(name in "[!-~]([ -~]{0,8}[!-~])?") {
        prop_assume!(!name.starts_with(['\'', '`']) && !name.starts_with("To"));
        let rows = stations(format!("station,latitude,elevation_m\n{},1,2\n", Name(&name)));
        prop_assert_eq!(rows, Ok(vec![format!("{name} 1.0000 2.0")]));
    }
}
