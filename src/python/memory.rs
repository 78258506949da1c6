//! The allocator, and when it gives memory back to the system.
//!
//! A large run frees and takes gigabytes again and again. mimalloc reuses them, where the system's allocator
//! would have every page cleared and mapped anew. On macOS a second copy of it, such as PyArrow's, would crash.
#![allow(unsafe_code)]

#[cfg(not(target_os = "macos"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Has freed memory kept only for so long as the same step may want it again. mimalloc's own second is as long as
/// a whole stage of a run, whose leavings would then lie under the next one's peak: a tenth more in all.
pub fn keep_briefly() {
    // SAFETY: the module is being imported, so none of its threads reads the option yet.
    #[cfg(not(target_os = "macos"))]
    unsafe {
        /// mimalloc's `mi_option_purge_delay`, which the bindings leave out.
        const PURGE_DELAY: libmimalloc_sys::mi_option_t = libmimalloc_sys::mi_option_use_numa_nodes - 1;
        const MILLISECONDS: std::ffi::c_long = 25;
        libmimalloc_sys::mi_option_set_default(PURGE_DELAY, MILLISECONDS)
    }
}

/// Gives freed memory back now. mimalloc does so only while it is in use, and the analyses' arrays, which NumPy
/// allocates, would else come on top of the sampler's peak.
pub fn release() {
    // SAFETY: any thread may call this at any time, and it touches no memory that is in use.
    #[cfg(not(target_os = "macos"))]
    unsafe {
        libmimalloc_sys::mi_collect(true)
    }
}
