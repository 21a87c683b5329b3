//! The system's allocator, except that a worker that runs out of memory waits to be reported.
//!
//! One large request can pass the address-space limit between two looks at the memory in use.
//! Rust would abort, naming no rule and leaving temporary files behind.
//!
//! mimalloc is up to a fifth faster on the benchmark, but sets that grow leave its size classes
//! fragmented, which costs a tenth to two thirds more memory.

#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// A block of up to this many bytes is moved, and not resized. glibc resizes one under the lock of
/// the thread that first had it, and keeps it there, so threads that swap sets would come to share
/// their locks for good. A new block comes from the thread's own cache.
const SMALL: usize = 4096;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

static EXHAUSTED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static SUPERVISED: Cell<bool> = const { Cell::new(false) };
}

/// Promises that another thread watches [`is_exhausted`] on behalf of this one, and then exits.
pub(crate) fn supervise_this_thread() {
    SUPERVISED.set(true);
}

/// Whether a supervised thread was refused memory. It will never run again.
pub(crate) fn is_exhausted() -> bool {
    EXHAUSTED.load(Relaxed)
}

// SAFETY: every block comes from `System`, and goes back to it with the same layout.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that `System` needs.
        checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if layout.size().max(size) > SMALL {
            // SAFETY: as for `alloc`, and `block` came from `System`.
            return checked(unsafe { System.realloc(block, layout, size) });
        }
        // SAFETY: the caller promises that `size` is valid with this alignment, and that `block`
        // has `layout`. The new block is another one, and no more is copied than either holds.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        refused();
    }
    block
}

#[cold]
fn refused() {
    while SUPERVISED.get() {
        EXHAUSTED.store(true, Relaxed);
        std::thread::sleep(Duration::from_secs(1));
    }
}
