//! Huge pages for large arrays, which one core then reads up to twice as fast in a virtual machine.

/// Smaller arrays would lose more by clearing whole huge pages than they gain.
const LEAST_BYTES: usize = 32 << 20;

/// Empties a vector and makes room for `count` values if it can, with some to spare for the next use. Pages that stay
/// unused take no memory.
pub fn reserve_huge<T>(values: &mut Vec<T>, count: usize) {
    values.clear();
    if values.capacity() >= count {
        return;
    }
    *values = Vec::new();
    if values.try_reserve_exact(count + count / 4).is_ok() && values.capacity() * size_of::<T>() >= LEAST_BYTES {
        ask_for_huge(values.spare_capacity_mut());
    }
}

/// It acts on memory that has not been touched yet.
pub fn ask_for_huge<T>(memory: &mut [T]) {
    #[cfg(target_os = "linux")]
    // SAFETY: the range covers the pages of the slice, and the advice changes no content.
    unsafe {
        let before = memory.as_ptr().addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let start = memory.as_mut_ptr().wrapping_byte_sub(before);
        libc::madvise(start.cast(), before + size_of_val(memory), libc::MADV_HUGEPAGE);
    }
    let _ = memory;
}
