//! What metadata say of one channel over one span of time, and how that is matched to a trace.

use crate::catalog::Time;
use crate::geo::Position;
use crate::signal::{Codes, Orientation, Response, Trace};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Channel {
    /// The channel is empty for a station as a whole, and all are empty if only `file_name` tells.
    pub codes: Codes,
    /// Of a pole-zero file that does not name its channel inside.
    pub file_name: Option<String>,
    pub start: Option<Time>,
    pub end: Option<Time>,
    pub position: Option<Position>,
    pub orientation: Option<Orientation>,
    pub response: Option<Response>,
}

impl Channel {
    /// How closely this names the trace's channel at the trace's middle, higher being closer; `None` if it does not.
    pub fn match_with(&self, trace: &Trace) -> Option<u8> {
        let own = &self.codes;
        let other = &trace.codes;
        let time = trace.start.plus(trace.end().since(trace.start) / 2.0);
        if self.start.is_some_and(|start| time < start) || self.end.is_some_and(|end| time >= end) {
            return None;
        }
        if let Some(name) = &self.file_name {
            return match_name(name, other);
        }
        let network = own.network == other.network || own.network.is_empty() || other.network.is_empty();
        match (network && own.station == other.station, own.channel.as_str()) {
            (true, "") => Some(0),
            (true, channel) if channel == other.channel && own.location == other.location => Some(4),
            // SAC files often lose the location code.
            (true, channel) if channel == other.channel && other.location.is_empty() => Some(3),
            _ => None,
        }
    }
}

/// Names such as `SAC_PZs_NZ_CRLZ_HHZ_10`, `BK.CMB.00.BHZ.pz` and ISOLA's `LIENZHHZ.pz`.
fn match_name(name: &str, codes: &Codes) -> Option<u8> {
    let has = |code: &str| !code.is_empty() && name.split(['.', '_', '-']).any(|word| word.eq_ignore_ascii_case(code));
    let joined = |band: &str| has(&format!("{}{band}{}", codes.station, codes.component().unwrap_or(' ')));
    if has(&codes.station) && has(&codes.channel) || joined(&codes.instrument().channel) {
        Some(1 + u8::from(has(&codes.location)))
    } else {
        // ISOLA calls every channel BH.
        (joined("BH") && name.to_lowercase().ends_with(".pz")).then_some(0)
    }
}
