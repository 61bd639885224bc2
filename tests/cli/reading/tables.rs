//! Tables whose columns are unusual, and the columns that are not used.

use serde_json::{Value, json};

use super::{case, convert, converted, file, run};
use crate::common::Scratch;

const P_AND_S: [&str; 2] = ["KAV1 P 10:00:03.21", "KAV1 S 10:00:05.54"];

#[test]
fn the_origin_time_is_not_taken_for_the_picks() {
    let scratch = case("csv-origin-time-taken-for-pick");
    let expected = ["KAV1 P 10:00:03.21", "KAV2 P 10:00:04.87", "KAV3 P 10:00:06.02", "KAV4 P 10:00:07.55"];
    assert_eq!(convert(&scratch, "picks.csv").warns("`time`").picks(), expected);
    assert_eq!(convert(&scratch, "picks.csv --column unused=time").without_warning().picks(), expected);
    assert_eq!(convert(&scratch, "travel.csv").without_warning().picks(), expected);

    scratch.write("odd.csv", scratch.read("picks.csv").replace("arrival_time", "Einsatz"));
    scratch.refuses("convert odd.csv --to csv", "`Einsatz`, give --column arrival_time=");
    assert_eq!(convert(&scratch, "odd.csv --column arrival_time=Einsatz").picks(), expected);
}

#[test]
fn a_time_beside_a_travel_time_is_told_by_its_rows() {
    let header = "event,station,phase,time,travel_time\n";
    let arrivals = "1,KAV1,P,2020-03-14T10:00:03.21,2.78\n1,KAV1,S,2020-03-14T10:00:05.54,5.11\n";
    assert_eq!(converted(&format!("{header}{arrivals}")).picks(), P_AND_S);
    let single = file(&format!("{header}1,KAV1,P,2020-03-14T10:00:00.43,2.78\n"));
    single
        .refuses("convert file --to csv", "`time` may be the pick's time, or the origin time from which `travel_time`");
    assert_eq!(convert(&single, "file --column origin_time=time").picks(), P_AND_S[..1]);
}

#[test]
fn a_time_may_be_spread_over_columns() {
    for (names, cells) in [
        ("date,time,sec", "2020-03-14,10:00,3.21"),
        ("time,seconds", "2020-03-14 10:00:00,3.21"),
        ("time,msec", "2020-03-14 10:00:03,210"),
        ("date,hour,min,sec", "2020/03/14,10,0,3.21"),
        ("year,jday,hour,min,sec", "2020,74,10,0,3.21"),
        ("year,month,day,hour,minute,second,microsecond", "2020,3,14,10,0,3,210000"),
    ] {
        let printed = converted(&format!("event,station,phase,{names}\n1,KAV1,P,{cells}\n")).without_warning();
        assert_eq!(printed.cells("time"), ["2020-03-14T10:00:03.210000Z"], "{names}");
    }
    converted("event,station,phase,time,clock_offset,quality\n1,A,P,2020-03-14T10:00:03.2,0.5,3\n")
        .warns("`clock_offset`, `quality`");
}

#[test]
fn an_angle_may_be_spread_over_columns() {
    let scratch = case("minutes-and-hemisphere-columns");
    assert_eq!(convert(&scratch, "minutes.csv").cells("latitude longitude")[0], "10.508333 20.204167");
    assert_eq!(convert(&scratch, "letters.csv").cells("latitude longitude")[0], "-10.508300 -20.204200");
    for (names, cells) in [
        ("lat_d,lat_m,lat_s,lat_h,lon_d,lon_m,lon_s,lon_h", "0,30,0,S,20,15,0,E"),
        ("Lat,min,Lon,min", "-0,30,20,15"),
        ("lat,a,lon,b", "0.5,south,20.25,east"),
    ] {
        let printed = converted(&format!("station,{names},elevation\nA,{cells},9\n")).without_warning();
        assert_eq!(printed.cells("latitude longitude"), ["-0.500000 20.250000"], "{names}");
    }
    file("station,lat_deg,lat_min,lon_deg,lon_min\nA,10,,20,15\n")
        .refuses("inspect file", "`latitude_minutes` is empty");
    file("station,lat,NS,lon\nA,10.5,S,20.5\nB,10.5,Z,20.5\n")
        .refuses("inspect file", "line 3: `latitude_hemisphere` is `Z`");
    converted("station,side,lat,lon,elevation\nA,S,10.5,20.5,9\n").warns("`side`");
    file("station,lat,NS,lon,EW\nA,-10.5,N,20.5,E\n")
        .refuses("convert file --to csv", "line 2: `latitude` is negative");
}

#[test]
fn a_depth_under_another_name_is_read_or_named() {
    let events = |name: &str| file(&format!("time,lat,lon,{name},mag\n2020-03-14T10:00:00,10.1,20.2,8,2\n"));
    assert_eq!(convert(&events("Profondeur"), "file").without_warning().cells("depth_km"), ["8.00000"]);
    let unknown = events("Syvyys (m)");
    convert(&unknown, "file").warns("`Syvyys (m)`");
    run(&unknown, "seismicity file").warns("`Syvyys (m)`");
    assert_eq!(convert(&unknown, "file --column depth=Syvyys(m)").cells("depth_km"), ["0.00800"]);
}

#[test]
fn inspect_shows_what_each_column_became() {
    let scratch = file("Sta,Lat,Lon,H,Owner\nA,10.5,20.5,9,us\n");
    let facts: Value = serde_json::from_str(&scratch.run("inspect file --json --column elevation_m=H")).unwrap();
    let read_as: Vec<&Value> = facts["columns"].as_array().unwrap().iter().map(|column| &column["read_as"]).collect();
    assert_eq!(json!(read_as), json!(["station", "latitude", "longitude", "elevation", null]));
    assert!(scratch.run("inspect file").contains("`H`: not used"));
    convert(&scratch, "file --column hight=H").warns("could change the meaning are not used (`H`)");
}

#[test]
fn ordinary_tables_are_read() {
    let scratch = case("ordinary-tables-refused");
    assert_eq!(convert(&scratch, "wide.csv").without_warning().picks(), P_AND_S);
    let scrtdd = convert(&scratch, "rtdd.csv").without_warning();
    assert_eq!(scrtdd.cells("station phase time uncertainty_s"), ["XX.KAV1 Pg 2020-03-14T10:00:03.210000Z 0.05"]);
    assert_eq!(convert(&scratch, "dated.csv").without_warning().cells("time"), ["2020-03-14T10:00:03.210000Z"]);
    assert_eq!(convert(&scratch, "--stations index.csv").cells("station latitude")[0], "XX.KAV1 10.300000");

    let travel_times = "event,origin_time,station,tp,ts,p_weight\n1,2020-03-14T10:00:00.43,KAV1,2.78,5.11,0.5\n\
        1,2020-03-14T10:00:00.43,KAV2,NaN,,1\n";
    let printed = converted(travel_times);
    assert_eq!(printed.picks(), P_AND_S);
    assert_eq!(printed.cells("weight"), ["0.5", "1"]);
    let indexed =
        ",station,phase,time,weight_class\n7,KAV1,P,2020-03-14T10:00:03.21,0\n7,KAV1,S,2020-03-14T10:00:05.54,3\n";
    assert_eq!(converted(indexed).cells("event weight"), ["7 1", "7 0.25"]);
}

#[test]
fn eqtransformers_detections_are_counted_as_unassociated() {
    let scratch = file(
        "file_name,network,station,station_lat,station_lon,event_start_time,\
         p_arrival_time,p_probability,s_arrival_time\n\
         a,XX,KAV1 ,10.1,20.2,2020-03-14 10:00:03,2020-03-14 10:00:03.21,0.9,\n\
         b,XX,KAV1 ,10.1,20.2,2020-03-14 11:00:03,2020-03-14 11:00:03.21,0.9,2020-03-14 11:00:05.54\n",
    );
    scratch.refuses("convert file --to csv", "its 3 picks belong to no event");
}

#[test]
fn koeris_monthly_lists_have_depths_and_turkish_times() {
    let scratch = case("koeri-depth-column");
    run(&scratch, "seismicity list.txt --set select.max_depth_km=30 --out out");
    let kept: Vec<_> =
        scratch.table("out/kept.csv").iter().map(|row| (row.text("time").to_owned(), row.number("depth_km"))).collect();
    assert_eq!(kept, [("2021-03-01T09:00:00.000000Z".into(), 5.0), ("2021-03-01T08:00:00.000000Z".into(), 12.0)]);
    let rows = ["2012.01.10", "2012.07.10", "2015.11.01", "2017.01.10"]
        .map(|day| format!("{day} 12:00:00\t38.1\t37.2\t5.0\t2.1\tA\n"));
    let times = converted(&format!("Oluş zamanı\tEnlem\tBoylam\tDer\tMag\tYer\n{}", rows.concat())).cells("time");
    assert_eq!(times.iter().map(|time| &time[11..13]).collect::<Vec<_>>(), ["10", "09", "09", "09"]);
}

#[test]
fn a_dip_direction_is_a_right_angle_from_the_strike() {
    let scratch = case("unread-formats");
    scratch
        .write("strikes.csv", "strike,dip,rake\n0,60,-90\n10,55,-80\n180,45,-95\n350,65,-100\n170,50,-85\n5,40,-70\n");
    assert_eq!(scratch.run("stress dip_direction.csv"), scratch.run("stress strikes.csv"));
}

#[test]
fn ranks_that_share_a_table_name_its_unused_columns_once() {
    let scratch = Scratch::new();
    scratch.run("synthetic --events 40 --station-count 20 --width-km 40 --amplitude-percent 0 --out s");
    let picks = scratch.read("s/picks.csv");
    // The ranks share only large files.
    let padded = format!("{:.400}", 0.25);
    let widened = picks
        .lines()
        .enumerate()
        .map(|(row, line)| format!("{line},{}\n", if row == 0 { "clock_offset" } else { &padded }));
    scratch.write("picks.csv", widened.collect::<String>());
    let output = scratch
        .output(2, "locate --picks picks.csv --stations s/stations.csv --model s/model.csv --out out --no-figures");
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(log.contains("the ranks shared the reading") && log.matches("`clock_offset`").count() == 1, "{log}");
}

#[test]
fn a_finer_time_an_interval_and_a_rejection_are_warned_of() {
    for (title, cell) in [("refined", "2020-03-14T10:00:03.25"), ("s_minus_p", "2.1"), ("review", "rejected")] {
        converted(&format!("event,station,phase,time,{title}\n1,KAV1,P,2020-03-14T10:00:03.2,{cell}\n"))
            .warns(&format!("`{title}`"));
    }
}

#[test]
fn seconds_and_minutes_under_any_title_are_warned_of() {
    converted("event,station,phase,time,saniye\n1,KAV1,P,2020-03-14 10:00,3.2\n").warns("`saniye`");
    converted("station,lat,dakika,lon,dk,elev\nKAV1,10,6.5,20,12.3,400\n").warns("`dakika`, `dk`");
}
