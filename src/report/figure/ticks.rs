//! Round places on an axis, and their labels.

use jiff::civil::DateTime;

use crate::catalog::Time;
use crate::geo::wrap_degrees;

/// A place on an axis and its label. A minor tick has none.
pub(super) type Tick = (f64, String);

/// The least of 1, 2 and 5 times a power of ten that is no less than `rough`.
pub fn round_step(rough: f64) -> f64 {
    let power = 10f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|m| m * power).find(|step| *step >= rough * (1.0 - 1e-9)).unwrap_or(10.0 * power)
}

/// A number for people: so many decimals, a true minus sign, and no "-0".
pub fn number(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    if value < 0.0 && digits.bytes().any(|digit| digit > b'0') { format!("−{digits}") } else { digits }
}

fn multiples([low, high]: [f64; 2], step: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-9).ceil();
    let last = (high / step + 1e-9).floor();
    (0..(last - first + 1.0).clamp(0.0, 1000.0) as usize).map(move |i| (first + i as f64) * step)
}

fn decimals_of(step: f64) -> usize {
    (-(step.log10() + 1e-9).floor()).max(0.0) as usize
}

fn power_of_ten(exponent: i32) -> String {
    let raised = |digit: char| digit.to_digit(10).and_then(|d| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(d as usize)).unwrap_or('⁻');
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}

/// At most about `most` ticks, at least `least_step` apart.
pub(super) fn linear(range: [f64; 2], most: f64, least_step: f64) -> Vec<Tick> {
    let step = round_step((range[1] - range[0]) / most).max(least_step);
    let exponent = range[0].abs().max(range[1].abs()).log10().floor() as i32;
    let label = |value: f64| {
        if (-4..6).contains(&exponent) || value == 0.0 {
            return number(value, if (-4..6).contains(&exponent) { decimals_of(step) } else { 0 });
        }
        let unit = 10f64.powi(exponent);
        format!("{}×{}", number(value / unit, decimals_of(step / unit)), power_of_ten(exponent))
    };
    multiples(range, step).map(|value| (value, label(value))).collect()
}

pub(super) fn logarithmic(range: [f64; 2], most: f64) -> Vec<Tick> {
    let [low, high] = range.map(|end| end.log10().clamp(-300.0, 300.0));
    if high - low < 0.8 {
        return linear(range, most, 0.0);
    }
    let every = ((high - low) / most).ceil() as i32;
    let plain = low > -4.0 && high < 5.0;
    let between = plain && 3.0 * (high - low) <= most.max(4.0);
    let mut ticks = Vec::new();
    for exponent in low.floor() as i32..=high.ceil() as i32 {
        for digit in 1..if every > 1 { 2 } else { 10 } {
            let value = f64::from(digit) * 10f64.powi(exponent);
            let label = match (digit == 1 && exponent % every == 0) || (between && matches!(digit, 2 | 5)) {
                true if plain => number(value, (-exponent).max(0) as usize),
                true => power_of_ten(exponent),
                false => String::new(),
            };
            ticks.extend((low - 1e-9..=high + 1e-9).contains(&value.log10()).then_some((value, label)));
        }
    }
    ticks
}

/// Degrees with the letters of their hemispheres, negative first.
pub(super) fn degrees(range: [f64; 2], most: f64, hemispheres: [&str; 2]) -> Vec<Tick> {
    let rough = (range[1] - range[0]) / most;
    let step = if rough > 10.0 { 30.0 * (rough / 30.0).ceil() } else { round_step(rough) };
    let label = |value: f64| {
        let angle = wrap_degrees(value);
        let between = angle.abs() > step / 2.0 && angle.abs() < 180.0 - 1e-9;
        let side = if between { hemispheres[usize::from(angle > 0.0)] } else { "" };
        format!("{}°{side}", number(angle.abs(), decimals_of(step)))
    };
    multiples(range, step).map(|value| (value, label(value))).collect()
}

/// Calendar ticks for seconds since 1970.
pub(super) fn calendar(range: [f64; 2], most: f64) -> Vec<Tick> {
    const DAY: f64 = 86_400.0;
    let civil = |seconds: f64| -> DateTime { Time::from_unix_microseconds(0).plus(seconds).civil() };
    let tick = |seconds: f64, pattern: &str| (seconds, civil(seconds).strftime(pattern).to_string());
    let rough = (range[1] - range[0]) / most;
    if rough > 14.0 * DAY {
        let months = rough / (30.44 * DAY);
        let step = [1.0, 2.0, 3.0, 6.0].into_iter().find(|step| *step >= months);
        let step = step.unwrap_or_else(|| 12.0 * round_step(months / 12.0).max(1.0));
        let month_of = |seconds| 12.0 * f64::from(civil(seconds).year()) + f64::from(civil(seconds).month() - 1);
        return multiples(range.map(month_of), step)
            .filter_map(|month| {
                Time::from_day(month.div_euclid(12.0) as i32, month.rem_euclid(12.0) as i32 + 1, 1, 0.0)
            })
            .map(|time| time.unix_microseconds() as f64 / 1e6)
            .filter(|seconds| *seconds >= range[0])
            .map(|seconds| tick(seconds, if step < 12.0 { "%Y-%m" } else { "%Y" }))
            .collect();
    }
    let within_a_day = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200].map(f64::from);
    let mut steps = within_a_day.into_iter().chain([1.0, 2.0, 4.0, 7.0].map(|days| days * DAY));
    let step = steps.find(|step| *step >= rough).unwrap_or(14.0 * DAY);
    let pattern = |seconds: f64| match seconds.rem_euclid(DAY) == 0.0 {
        true => "%Y-%m-%d",
        false if step < 60.0 => "%H:%M:%S",
        false => "%H:%M",
    };
    multiples(range, step).map(|seconds| tick(seconds, pattern(seconds))).collect()
}
