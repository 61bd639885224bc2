//! `cargo bench`: ray bending, matrix assembly and LSQR steps, on a synthetic study of 100,000 picks.

use anatomo::bench::{MatrixForm, SyntheticStudy};
use divan::Bencher;

const EVENTS: usize = 4000;
const FORMS: [MatrixForm; 2] = [MatrixForm::ByRay, MatrixForm::ByCell];
const LSQR_STEPS: usize = 10;

thread_local! {
    static STUDY: SyntheticStudy = SyntheticStudy::new(EVENTS);
}

fn main() {
    divan::main();
}

/// The items that are counted are rays.
#[divan::bench(args = SyntheticStudy::instruction_sets(), sample_count = 10)]
fn ray_bending(bencher: Bencher, instruction_set: &str) {
    STUDY.with(|study| bencher.counter(study.rays()).bench_local(study.bending(instruction_set)));
}

/// The items that are counted are rays.
#[divan::bench(args = FORMS, sample_count = 20)]
fn assembly(bencher: Bencher, form: MatrixForm) {
    STUDY.with(|study| bencher.counter(study.rays()).bench_local(study.assembly(form)));
}

/// The items that are counted are steps.
#[divan::bench(args = FORMS, sample_count = 20)]
fn lsqr_steps(bencher: Bencher, form: MatrixForm) {
    STUDY.with(|study| study.with_lsqr(form, LSQR_STEPS, |steps| bencher.counter(LSQR_STEPS).bench_local(steps)));
}
