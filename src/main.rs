//! The `anatomo` program: the library's command, with elementary functions that are the same on every processor.

fn main() -> std::process::ExitCode {
    anatomo::run(std::env::args_os())
}

/// The C library picks its sine, exponential and so on by the processor, and the variants differ in their last bits.
/// An inversion amplifies those, so a job that is requeued on other nodes would end with other digits.
///
/// `f64::sin` and its like call the C functions by name. The linker prefers definitions in the program, so these take
/// the place of the C library's. Exactly rounded functions, such as `sqrt`, `floor` and `fma`, need no replacement.
#[cfg(target_os = "linux")]
mod portable_maths {
    macro_rules! replace {
        ($float:ty: $($name:ident($($argument:ident),*)),*) => {$(
            #[unsafe(no_mangle)]
            extern "C" fn $name($($argument: $float),*) -> $float {
                libm::$name($($argument),*)
            }
        )*};
    }

    replace!(f64: sin(x), cos(x), tan(x), asin(x), acos(x), atan(x), atan2(y, x));
    replace!(f64: sinh(x), cosh(x), tanh(x), asinh(x), acosh(x), atanh(x), hypot(x, y), cbrt(x), pow(x, y));
    replace!(f64: exp(x), exp2(x), exp10(x), expm1(x), log(x), log2(x), log10(x), log1p(x), erf(x), erfc(x));
    replace!(f32: sinf(x), cosf(x), tanf(x), asinf(x), acosf(x), atanf(x), atan2f(y, x));
    replace!(f32: sinhf(x), coshf(x), tanhf(x), hypotf(x, y), cbrtf(x), powf(x, y));
    replace!(f32: expf(x), exp2f(x), exp10f(x), expm1f(x), logf(x), log2f(x), log10f(x), log1pf(x));

    /// The compiler joins the sine and the cosine of one angle into this call.
    #[unsafe(no_mangle)]
    extern "C" fn sincos(angle: f64, sine: &mut std::mem::MaybeUninit<f64>, cosine: &mut std::mem::MaybeUninit<f64>) {
        let both = libm::sincos(angle);
        sine.write(both.0);
        cosine.write(both.1);
    }

    #[unsafe(no_mangle)]
    extern "C" fn sincosf(angle: f32, sine: &mut std::mem::MaybeUninit<f32>, cosine: &mut std::mem::MaybeUninit<f32>) {
        let both = libm::sincosf(angle);
        sine.write(both.0);
        cosine.write(both.1);
    }
}
