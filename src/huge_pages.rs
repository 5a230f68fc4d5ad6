//! The command's allocator, which asks Linux for huge pages under large images.
//!
//! Most distributions give them only on request. They spare an image its page faults, and a search most of its misses of
//! the TLB: a fifth of a 2K job.

use std::alloc::{GlobalAlloc, Layout, System};

const PAGE: usize = 4096;
/// A smaller block holds no huge page.
const HUGE_PAGE: usize = 2 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    if bytes >= HUGE_PAGE && !block.is_null() {
        let first_page = block.map_addr(|address| address / PAGE * PAGE);
        // SAFETY: the advice changes no contents, and a system that does not know it only returns an error.
        unsafe { libc::madvise(first_page.cast(), bytes + block.addr() % PAGE, libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: every call goes to the system's allocator as it came, and so does every block.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
