//! The names of arrivals, and the ways through crust and mantle that they stand for.

use serde::{Deserialize, Serialize};

use super::Wave;

/// The name of an arrival. Stored files hold the numbers of these values, so new ones go at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Phase {
    P,
    Pg,
    Pb,
    Pn,
    S,
    Sg,
    Sb,
    Sn,
    PmP,
    SmS,
}

/// The way that a ray takes with respect to the Moho.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default, Serialize, Deserialize)]
pub enum Route {
    /// Whichever way is fastest. It is the only route in a model without a Moho, and from a source below the Moho.
    #[default]
    First,
    /// The fastest way that stays in the crust: Pg and Sg.
    Crust,
    /// The fastest way through the mantle: Pn and Sn.
    Mantle,
    /// Reflected from the top of the Moho: PmP and SmS.
    Reflected,
}

impl Phase {
    pub const ALL: [Phase; 10] =
        [Self::P, Self::Pg, Self::Pb, Self::Pn, Self::S, Self::Sg, Self::Sb, Self::Sn, Self::PmP, Self::SmS];

    /// In either case; `P*` is Pb. `None` for any other reading, such as pP or an amplitude.
    pub fn parse(name: &str) -> Option<Phase> {
        let name = match name {
            "P*" | "p*" => "Pb",
            "S*" | "s*" => "Sb",
            other => other,
        };
        Self::ALL.into_iter().find(|phase| phase.name().eq_ignore_ascii_case(name))
    }

    /// The name of a wave that takes a route.
    pub fn of(wave: Wave, route: Route) -> Self {
        match route {
            Route::First => [Self::P, Self::S][wave],
            Route::Crust => [Self::Pg, Self::Sg][wave],
            Route::Mantle => [Self::Pn, Self::Sn][wave],
            Route::Reflected => [Self::PmP, Self::SmS][wave],
        }
    }

    pub fn name(self) -> &'static str {
        ["P", "Pg", "Pb", "Pn", "S", "Sg", "Sb", "Sn", "PmP", "SmS"][self as usize]
    }

    pub fn wave(self) -> Wave {
        match self {
            Self::P | Self::Pg | Self::Pb | Self::Pn | Self::PmP => Wave::P,
            Self::S | Self::Sg | Self::Sb | Self::Sn | Self::SmS => Wave::S,
        }
    }

    pub fn route(self) -> Route {
        match self {
            Self::P | Self::S => Route::First,
            Self::Pg | Self::Pb | Self::Sg | Self::Sb => Route::Crust,
            Self::Pn | Self::Sn => Route::Mantle,
            Self::PmP | Self::SmS => Route::Reflected,
        }
    }

    pub fn is_reflection(self) -> bool {
        self.route() == Route::Reflected
    }
}

impl From<Wave> for Phase {
    fn from(wave: Wave) -> Self {
        Self::of(wave, Route::First)
    }
}
