//! Square systems of stencils, by the method Bi-CGSTAB of van der Vorst (1992), SIAM Journal on Scientific and
//! Statistical Computing 13, 631-644. The variables have the names of the paper's symbols.

use super::Stencil;
use crate::stats::dot;

/// The residual falls to this fraction of the right side. The smoothest part of the solution needs so small a one.
const TOLERANCE: f64 = 1e-4;
const MOST_STEPS: usize = 500;

/// The values on which each stencil gives its part of `right`. Stencil `i` must have its largest value in column `i`.
/// There is no communication.
pub fn solve_stencils(stencils: &[Stencil], right: &[f64]) -> Vec<f64> {
    // Each equation is divided by its diagonal element.
    let diagonal: Vec<f64> =
        stencils.iter().map(|stencil| stencil.entries().fold(0.0, |most, (_, value)| value.max(most))).collect();
    let multiply = |x: &[f64]| -> Vec<f64> {
        let product = |stencil: &Stencil| stencil.entries().map(|(column, value)| value * x[column]).sum::<f64>();
        stencils.iter().zip(&diagonal).map(|(stencil, diagonal)| product(stencil) / diagonal).collect()
    };
    let first_r: Vec<f64> = right.iter().zip(&diagonal).map(|(right, diagonal)| right / diagonal).collect();
    let mut x = vec![0.0; right.len()];
    let mut r = first_r.clone();
    let mut p = first_r.clone();
    let mut rho = dot(&r, &r);
    let small_enough = TOLERANCE * TOLERANCE * rho;
    for _ in 0..MOST_STEPS {
        let v = multiply(&p);
        let alpha = rho / dot(&first_r, &v);
        if dot(&r, &r) <= small_enough || !alpha.is_finite() {
            break;
        }
        add_multiple(&mut x, alpha, &p);
        add_multiple(&mut r, -alpha, &v);
        let t = multiply(&r);
        let omega = dot(&t, &r) / dot(&t, &t);
        if !omega.is_finite() {
            break;
        }
        add_multiple(&mut x, omega, &r);
        add_multiple(&mut r, -omega, &t);
        let next_rho = dot(&first_r, &r);
        let beta = (next_rho / rho) * (alpha / omega);
        p.iter_mut().zip(r.iter().zip(&v)).for_each(|(p, (r, v))| *p = r + beta * (*p - omega * v));
        rho = next_rho;
    }
    x
}

fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_load_dies_away_as_the_closed_form_says() {
        // On a line, `x - 16 x'' = δ` has the solution `ratio^|i| / sqrt(65)`.
        let stencil = |node: usize| {
            let beside = [node.wrapping_sub(1), node + 1].into_iter().filter(|&other| other < 201);
            Stencil::new(201, beside.map(|other| (other, -16.0)).chain([(node, 33.0)]))
        };
        let stencils: Vec<Stencil> = (0..201).map(stencil).collect();
        let load: Vec<f64> = (0..201).map(|node| f64::from(node == 100)).collect();
        let ratio = (33.0 - 65f64.sqrt()) / 32.0;
        for (node, found) in solve_stencils(&stencils, &load).into_iter().enumerate() {
            assert!((found - ratio.powi(node.abs_diff(100) as i32) / 65f64.sqrt()).abs() < 1e-4, "node {node}");
        }
    }
}
