//! Summary statistics of values that one rank holds. `cluster` has the ones that span ranks.

/// The standard deviation of a normal distribution over its median absolute deviation.
pub const SIGMA_PER_MAD: f64 = 1.482_602_218_505_602;

/// The value below which `fraction` of `values` lie, interpolated between neighbours. `None` if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let position = fraction.clamp(0.0, 1.0) * values.len().checked_sub(1)? as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    let above = rest.iter().copied().min_by(f64::total_cmp).filter(|_| position.fract() > 0.0);
    Some(above.map_or(below, |above| below + position.fract() * (above - below)))
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// The scalar product.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.into_iter().fold((0.0, 0usize), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / count as f64)
}

/// The least and the greatest value; infinities the wrong way round if there are none.
pub fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// Pearson's correlation. `None` if either side is constant.
pub fn correlation(pairs: &[(f64, f64)]) -> Option<f64> {
    let mean_a = mean(pairs.iter().map(|p| p.0))?;
    let mean_b = mean(pairs.iter().map(|p| p.1))?;
    let mut aa = 0.0;
    let mut ab = 0.0;
    let mut bb = 0.0;
    for (a, b) in pairs.iter().map(|(a, b)| (a - mean_a, b - mean_b)) {
        aa += a * a;
        ab += a * b;
        bb += b * b;
    }
    (aa > 0.0 && bb > 0.0).then(|| ab / (aa * bb).sqrt())
}

/// `value` to so many significant digits: for settings that the program chooses and people read.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value)
}

/// The greatest of 1 and the `steps`, times a power of ten, that is not above `value`. The steps lie between 1 and 10.
pub fn round_down(value: f64, steps: &[f64]) -> f64 {
    let power = 10f64.powf(value.log10().floor());
    let step = steps.iter().copied().filter(|step| step * power <= value).fold(1.0, f64::max);
    significant(step * power, 12)
}

/// `value` to so many decimals, and never a negative zero.
pub fn rounded(value: f64, decimals: i32) -> f64 {
    let unit = 10f64.powi(decimals);
    (value * unit).round() / unit + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate_between_neighbours() {
        assert_eq!(median([4.0, 1.0, 3.0, 2.0]), Some(2.5));
        assert_eq!(quantile([10.0, 0.0, 20.0], 0.75), Some(15.0));
        assert_eq!(median([1.0, 2.0, f64::INFINITY]), Some(2.0));
        assert_eq!(median([]), None);
    }

    #[test]
    fn values_round_down_to_the_given_steps() {
        assert_eq!([0.019, 0.03, 5.0, 999.0].map(|value| round_down(value, &[2.0, 5.0])), [0.01, 0.02, 5.0, 500.0]);
        assert_eq!(round_down(0.03, &[2.0, 2.5, 5.0]), 0.025);
    }

    #[test]
    fn correlation_of_a_line_is_its_sign() {
        assert!((correlation(&[(0.0, 5.0), (1.0, 3.0), (3.0, -1.0)]).unwrap() + 1.0).abs() < 1e-12);
        assert_eq!(correlation(&[(0.0, 1.0), (1.0, 1.0)]), None);
    }
}
