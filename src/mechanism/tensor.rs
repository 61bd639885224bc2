//! Moment tensors: their two usual bases, size, principal axes and source type.

use serde::{Deserialize, Serialize};

use super::{Axes, Matrix, Plane, eigen};

/// In N m, on the axes of Global CMT and QuakeML: r up, t south, p east.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct MomentTensor {
    pub mrr: f64,
    pub mtt: f64,
    pub mpp: f64,
    pub mrt: f64,
    pub mrp: f64,
    pub mtp: f64,
}

/// Percentages whose absolute values sum to 100 (Vavryčuk, 2015). `iso` is positive for an explosion, and `clvd`
/// where the major dipole is a tension.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Shares {
    pub iso: f64,
    pub dc: f64,
    pub clvd: f64,
}

/// The moment magnitude of a scalar moment in N m, in IASPEI's standard form.
pub fn mw_of_moment(moment: f64) -> f64 {
    (moment.log10() - 9.1) / 1.5
}

/// The scalar moment in N m.
pub fn moment_of_mw(mw: f64) -> f64 {
    10f64.powf(1.5 * mw + 9.1)
}

impl MomentTensor {
    /// From Mrr, Mtt, Mpp, Mrt, Mrp, Mtp.
    pub fn from_rtp([mrr, mtt, mpp, mrt, mrp, mtp]: [f64; 6]) -> Self {
        Self { mrr, mtt, mpp, mrt, mrp, mtp }
    }

    /// Mrr, Mtt, Mpp, Mrt, Mrp, Mtp.
    pub fn rtp(&self) -> [f64; 6] {
        [self.mrr, self.mtt, self.mpp, self.mrt, self.mrp, self.mtp]
    }

    /// From Mnn, Mee, Mdd, Mne, Mnd, Med: Aki and Richards's Mxx, Myy, Mzz, Mxy, Mxz, Myz.
    pub fn from_ned([nn, ee, dd, ne, nd, ed]: [f64; 6]) -> Self {
        Self { mrr: dd, mtt: nn, mpp: ee, mrt: nd, mrp: -ed, mtp: -ne }
    }

    /// Mnn, Mee, Mdd, Mne, Mnd, Med.
    pub fn ned(&self) -> [f64; 6] {
        [self.mtt, self.mpp, self.mrr, -self.mtp, self.mrt, -self.mrp]
    }

    /// From a symmetric matrix on north, east and down.
    pub fn from_matrix(m: &Matrix) -> Self {
        Self::from_ned([m.m11, m.m22, m.m33, m.m12, m.m13, m.m23])
    }

    /// On north, east and down.
    pub fn matrix(&self) -> Matrix {
        let [nn, ee, dd, ne, nd, ed] = self.ned();
        Matrix::new(nn, ne, nd, ne, ee, ed, nd, ed, dd)
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::from_rtp(self.rtp().map(|component| component * factor))
    }

    /// The scalar moment of Silver and Jordan (1982): the root of half the sum of the nine squared elements.
    pub fn moment(&self) -> f64 {
        self.matrix().norm() / std::f64::consts::SQRT_2
    }

    pub fn mw(&self) -> f64 {
        mw_of_moment(self.moment())
    }

    /// Along P, B and T: the least first.
    pub fn eigenvalues(&self) -> [f64; 3] {
        eigen(&self.matrix()).0
    }

    /// They are arbitrary where eigenvalues coincide.
    pub fn axes(&self) -> Axes {
        let [p, b, t] = eigen(&self.matrix()).1;
        Axes { p, b, t }
    }

    /// The nodal planes of the best double couple, the steeper first.
    pub fn planes(&self) -> [Plane; 2] {
        self.axes().planes()
    }

    /// NaN for a tensor of zeros.
    pub fn shares(&self) -> Shares {
        let [p, b, t] = self.eigenvalues();
        let skew = t + p - 2.0 * b;
        let iso = (p + b + t) / 3.0;
        let dc = 0.5 * (t - p - skew.abs()).max(0.0);
        let clvd = 2.0 * skew / 3.0;
        let percent = 100.0 / (iso.abs() + dc + clvd.abs());
        Shares { iso: iso * percent, dc: dc * percent, clvd: clvd * percent }
    }
}
