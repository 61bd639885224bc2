//! Whether the data demand an isotropic part.
//!
//! At long periods the isotropic part trades off against the depth and against errors of the velocity model. A full
//! tensor therefore always fits an ordinary earthquake a little better, at times by several standard errors, and with
//! the wrong depth and moment. So a constraint is given up only if it costs much of the fit, and not just surely some.

/// A constraint is ruled out if it raises the misfit by this many standard errors, and besides...
const LEAST_STANDARD_ERRORS: f64 = 3.0;
/// ...by this factor and by this percentage of the data's sum of squares...
const LEAST_RATIO: f64 = 1.25;
const LEAST_PERCENT: f64 = 4.0;
/// ...or, where the full tensor leaves next to nothing, by this factor.
const DECISIVE_RATIO: f64 = 3.0;
/// A shallow explosion radiates nearly the same waves as a vertical CLVD, and is by far the likelier of the two. So for
/// an isotropic part above this size it is enough that a double couple is ruled out.
const DOMINANT_PERCENT: f64 = 50.0;

/// The best sources under the three constraints, compared. Misfits are in percent of the data's sum of squares.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct IsotropicTest {
    pub full_misfit: f64,
    pub deviatoric_misfit: f64,
    pub double_couple_misfit: f64,
    /// The rise of the misfit that stands for one standard error.
    pub allowance: f64,
    /// Of the full tensor.
    pub iso_percent: f64,
}

impl IsotropicTest {
    /// By how many the full tensor fits better than a source with this misfit.
    pub fn standard_errors(&self, misfit: f64) -> f64 {
        ((misfit - self.full_misfit) / self.allowance).max(0.0).sqrt()
    }

    fn rules_out(&self, misfit: f64) -> bool {
        let ratio = misfit / self.full_misfit;
        let is_costly = ratio > DECISIVE_RATIO || (ratio > LEAST_RATIO && misfit - self.full_misfit > LEAST_PERCENT);
        is_costly && self.standard_errors(misfit) > LEAST_STANDARD_ERRORS
    }

    pub fn keeps(&self) -> bool {
        let is_dominant = self.iso_percent.abs() > DOMINANT_PERCENT;
        self.rules_out(self.deviatoric_misfit) || (is_dominant && self.rules_out(self.double_couple_misfit))
    }

    /// The decision and its grounds, for the log and the report.
    pub fn verdict(&self) -> String {
        let decision = match (self.keeps(), self.rules_out(self.deviatoric_misfit)) {
            (true, true) => "is kept, since the data demand it",
            (true, false) => "is kept, since no double couple fits, though a CLVD does about as well",
            (false, _) => "is not demanded by the data, so the tensor is deviatoric",
        };
        format!(
            "an isotropic part of {:.0}% {decision}: the misfit is {:.1}% with it, {:.1}% without, and {:.1}% for a \
             double couple",
            self.iso_percent, self.full_misfit, self.deviatoric_misfit, self.double_couple_misfit
        )
    }
}
