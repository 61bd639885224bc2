//! A pick's weight in QuakeML. The standard has only the arrival's `timeWeight`, so programs add weight classes in
//! extensions, or put them into `timeWeight` itself.

use super::OWN_NAMESPACE;
use crate::error::Result;
use crate::formats::Format;
use crate::formats::content::Content;
use crate::formats::fields::weight_of;
use crate::formats::text::number;
use crate::formats::xml::Node;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Weight {
    NotGiven,
    /// From our own extension.
    Own(f64),
    /// From 0, the best, to 4; 9 marks a wrong clock.
    Class(char),
    /// An arrival's, with the largest of its origin, since some locators scale their weights to a mean of 1.
    OfArrival {
        value: f64,
        largest: f64,
    },
    /// An extension that is called a weight, and holds no class.
    Unknown,
}

impl Weight {
    /// The class that ObsPy keeps from a Nordic file comes before the arrival's weight, which has been lowered for
    /// distance and misfit. Another program's class comes after it.
    pub fn of(pick: &Node, arrival: Option<&Node>, largest: f64) -> Result<Self> {
        let extensions = || pick.extensions.iter().chain(arrival.into_iter().flat_map(|arrival| &arrival.extensions));
        let named = |names: &[&str]| {
            extensions().find(|extension| names.contains(&&extension.name.to_lowercase().replace('_', "")[..]))
        };
        let weight = named(&["weight", "pickweight", "weightclass", "weightcode"]);
        if let Some(own) =
            weight.filter(|weight| weight.namespace == OWN_NAMESPACE).and_then(|own| number(own.text.trim()))
        {
            return Ok(Self::Own(own));
        }
        let nordic = named(&["nordicpickweight"]).and_then(|extension| class(&extension.text));
        let value = arrival.map(|arrival| arrival.number(&["timeWeight"])).transpose()?.flatten();
        let other = weight.map(|extension| extension.text.trim()).unwrap_or(pick.text(&["weight"]));
        Ok(match (nordic, value) {
            (Some(class), _) => Self::Class(class),
            (None, Some(value)) => Self::OfArrival { value, largest },
            _ if other.is_empty() => Self::NotGiven,
            _ => class(other).map_or(Self::Unknown, Self::Class),
        })
    }

    /// 1 is full, and 0 is unused.
    pub fn value(self) -> Result<f64> {
        match self {
            Self::NotGiven | Self::Unknown => Ok(1.0),
            Self::Own(value) => Ok(value),
            Self::Class(class) => weight_of(class),
            Self::OfArrival { value, largest } => Ok((value / largest).max(0.0)),
        }
    }
}

fn class(text: &str) -> Option<char> {
    as_class(number(text.trim())?)
}

fn as_class(value: f64) -> Option<char> {
    char::from_digit(value as u32, 10).filter(|_| value >= 0.0 && value.fract() == 0.0)
}

/// A pick whose arrival's weight may be a class: its event, its place there, and that class.
type Candidate = (usize, usize, char);

/// What the weights of a whole file show.
#[derive(Default)]
pub struct Weights {
    candidates: Vec<Candidate>,
    /// Whether some arrival has a weight that no class is.
    has_fractions: bool,
    classes: usize,
    unknown: usize,
}

impl Weights {
    /// Notes the weight of the pick that was added last.
    pub fn note(&mut self, weight: Weight, is_used: bool, label: &str, content: &mut Content) {
        match weight {
            Weight::OfArrival { value, .. } if is_used && !self.has_fractions => match as_class(value) {
                Some(class) => {
                    let event = content.catalog.events.len() - 1;
                    self.candidates.push((event, content.catalog.events[event].picks.len() - 1, class));
                }
                None => self.has_fractions = true,
            },
            Weight::Own(_) => self.has_fractions = true,
            Weight::Class(class) => {
                self.classes += 1;
                if class == '9' {
                    content.distrust_clock(label);
                }
            }
            Weight::Unknown => self.unknown += 1,
            _ => {}
        }
    }

    /// Before version 1.2.3, ObsPy put the classes of a Nordic file into `timeWeight`. They show as whole numbers of
    /// which some are above 1, or as nothing but zeros.
    pub fn settle(self, content: &mut Content) {
        let path = content.path.display().to_string();
        if self.classes > 0 {
            tracing::info!(
                "{path}: {} weights are from classes in another program's extension, where 0 is the best",
                self.classes
            );
        }
        if self.unknown > 0 {
            tracing::warn!(
                "{path}: {} picks have another program's `weight` that is no class; they get weight 1",
                self.unknown
            );
        }
        let highest = self.candidates.iter().map(|&(.., class)| class).max();
        if self.has_fractions || matches!(highest, None | Some('1')) || content.format != Format::Quakeml {
            return;
        }
        tracing::warn!(
            "{path}: the weights look like classes 0 to 4, and are read so: 0 is full weight and 4 is unused"
        );
        for (event, place, class) in self.candidates {
            let pick = &mut content.catalog.events[event].picks[place];
            pick.weight = weight_of(class).expect("it is a digit") as f32;
            if class == '9' {
                let label = content.catalog.labels.names()[pick.station as usize].clone();
                content.distrust_clock_in(event, &label);
            }
        }
    }
}
