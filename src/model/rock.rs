//! What rock is possible: the `[rock]` settings of the commands that solve for Vp and Vs.

use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure};

/// A model is pressed against a bound when it comes within this factor of it.
const MARGIN: f64 = 1.03;

/// The bounds of Vp/Vs. Below 1.41 Poisson's ratio would be negative, and even dry quartzite has nearly 1.5.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rock {
    pub min_vp_vs: f64,
    pub max_vp_vs: f64,
}

impl Default for Rock {
    fn default() -> Self {
        Self { min_vp_vs: 1.45, max_vp_vs: 5.0 }
    }
}

impl Rock {
    pub fn check(&self) -> Result<()> {
        ensure!(
            1.2 <= self.min_vp_vs && MARGIN * MARGIN * self.min_vp_vs < self.max_vp_vs && self.max_vp_vs <= 20.0,
            "rock.min_vp_vs and rock.max_vp_vs must lie between 1.2 and 20, the second at least 7% above the first"
        );
        Ok(())
    }

    pub fn bounds(&self) -> [f64; 2] {
        [self.min_vp_vs, self.max_vp_vs]
    }

    /// The ratios, a little inside the bounds, beyond which a prior pushes back.
    pub fn likely(&self) -> [f64; 2] {
        [self.min_vp_vs * MARGIN, self.max_vp_vs / MARGIN]
    }

    /// A warning if more than one in fifty of these sampled `ratios` are at a bound. `places` says what they are.
    pub fn objection(&self, ratios: &[f64], places: &str) -> Option<String> {
        let [low, high] = self.likely();
        let percent = |is_pressed: &dyn Fn(f64) -> bool| {
            let count = ratios.iter().filter(|&&ratio| is_pressed(ratio)).count();
            (50 * count > ratios.len()).then(|| 100.0 * count as f64 / ratios.len() as f64)
        };
        let too_low = percent(&|ratio| ratio <= low).map(|percent| {
            format!(
                "the picks press Vp/Vs against its lower bound, rock.min_vp_vs = {}, in {percent:.0}% of {places}. No rock \
                 is under 1.41, where Poisson's ratio is negative. The likely cause is bad picks: S picks that are too \
                 early or mislabelled, or false associations. `anatomo check` draws their Wadati diagram",
                self.min_vp_vs
            )
        });
        too_low.or(percent(&|ratio| ratio >= high).map(|percent| {
            format!(
                "the picks press Vp/Vs against its upper bound, rock.max_vp_vs = {}, in {percent:.0}% of {places}. The \
                 likely cause is late or mislabelled S picks; over soft sediment, raise the bound",
                self.max_vp_vs
            )
        }))
    }
}

/// `bounds`, widened to take in a ratio that the user's own model has.
pub fn taking_in([low, high]: [f64; 2], ratio: f64) -> [f64; 2] {
    [low.min(ratio), high.max(ratio)]
}
