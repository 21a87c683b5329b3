//! Hides the wait for memory in loops over independent rows.

/// How many rows ahead of the one at hand such a loop fetches.
pub(crate) const AHEAD: usize = 12;

/// Starts loading `item` into the cache.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(item: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the instruction belongs to SSE, which every x86-64 processor has, and it is only a
    // hint: it neither reads nor faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

/// The same, if there is an item.
#[inline(always)]
pub(crate) fn prefetch_any<T>(item: Option<&T>) {
    if let Some(item) = item {
        prefetch(item);
    }
}
