//! `check`, `locate`, `min1d` and `relocate` on synthetic studies whose times are computed here, in closed form.

mod check;
mod double;
mod locate;
mod minimum;
mod study;
