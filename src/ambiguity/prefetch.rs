//! Asking for memory before it is needed.

/// Whether reads at random are likely to wait for memory. Where they do not, asking ahead costs more than it saves.
#[inline(always)]
pub(crate) fn outgrows_cache(values: &[f64]) -> bool {
    size_of_val(values) >= 2 << 20
}

/// Starts to bring an element into the cache, if there is one.
#[inline(always)]
pub(crate) fn prefetch<T>(slice: &[T], index: usize) {
    let address = slice.as_ptr().wrapping_add(index);
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    #[expect(
        unsafe_code,
        reason = "stable Rust has no safe prefetch, and a plain read would stall"
    )]
    // SAFETY: the target has SSE, and a prefetch reads nothing and faults at no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    _ = address;
}
