//! Writing Nordic and Nordic2, with times to the millisecond.

use super::NAME_COMMENT;
use crate::catalog::{Code, Event, Network, Time};
use crate::error::{Result, ensure};
use crate::formats::fields::{calendar, class_of, is_digits, midnight, rounded};
use crate::formats::table::push_line;
use crate::geo::wrap_degrees;

const TITLES: [&str; 2] = [
    " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7",
    " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7",
];

/// `codes` has a code of at most five letters for each station number.
pub fn write(events: &[Event], network: &Network, codes: &[String], is_nordic2: bool) -> Result<String> {
    let mut text = String::new();
    for event in events {
        let reference = event.reference.expect("events are dated before they are written");
        let start = rounded(event.first_arrival().filter(|_| event.position.is_none()).unwrap_or(reference), 3);
        push_headers(&mut text, event, start);
        push_line!(text, "{}", TITLES[usize::from(is_nordic2)]);
        for pick in &event.picks {
            let time = rounded(reference.plus(pick.time_s), 3);
            ensure!(
                time.since(start).abs() < 43_000.0,
                "event {} has a pick over 12 hours away, which Nordic cannot hold",
                event.name
            );
            let ([.., hour, minute], second) = calendar(time);
            let hour = hour + if midnight(time) > start { 24 } else { 0 };
            let code = &codes[pick.station as usize];
            let phase = pick.phase.name();
            let class = class_of(pick.weight);
            let line = if is_nordic2 {
                let Code { network, location, .. } = Code::of(network.name(pick.station));
                let [network, location] =
                    [network, location].map(|part| if part.is_ascii() && part.len() <= 2 { part } else { "" });
                format!(" {code:5}    {network:2}{location:2}  {phase:8}{class} {hour:02}{minute:02} {second:6.3}")
            } else {
                format!(" {code:5}    {phase:4}{class}   {hour:2}{minute:2}{second:6.3}")
            };
            push_line!(text, "{line:80}");
        }
        push_line!(text, "{:80}", "");
    }
    Ok(text)
}

/// The first line's tenths of a second are cut, not rounded, so that it has the same minute as the line of type H.
fn push_headers(text: &mut String, event: &Event, time: Time) {
    let ([year, month, day, hour, minute], second) = calendar(time);
    let when = format!(" {year:4} {month:2}{day:2} {hour:02}{minute:02}");
    let tenths = (10.0 * second + 1e-6).floor() / 10.0;
    let place = event.position.map(|p| (p.latitude, wrap_degrees(p.longitude), p.depth_km));
    let rough = place
        .map(|(latitude, longitude, depth)| format!("{latitude:7.3}{longitude:8.3}{depth:5.1}"))
        .unwrap_or_default();
    let size = event.magnitude.map(|magnitude| format!("{magnitude:4.1}L")).unwrap_or_default();
    push_line!(text, "{when} {tenths:4.1} L {rough:32}{size:24}1");
    if let Some((latitude, longitude, depth)) = place {
        push_line!(text, "{:79}H", format!("{when} {second:6.3} {latitude:9.5} {longitude:10.5} {depth:8.3}"));
    }
    let by_time = format!("{year:04}{month:02}{day:02}{hour:02}{minute:02}{:02}", second as u8);
    let id = if event.name.len() == 14 && is_digits(&event.name) { &event.name } else { &by_time };
    push_line!(text, "{:57}ID:{id:19}I", " ACTION:NEW");
    if *id != event.name {
        let name = event.name.replace(|c: char| !c.is_ascii() || c.is_control(), "_");
        push_line!(text, "{:79.79}3", format!("{NAME_COMMENT}{name}"));
    }
}
