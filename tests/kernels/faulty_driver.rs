//! A stand-in for Linux's Vulkan loader, which `faults.rs` compiles as a library of its own. It shows the
//! first adapter twice, as a discrete GPU, and does what `MOTEX_FAULT` says, such as `reset 3`:
//!
//! - `reset N`: the device is lost during the Nth wait, as under a watchdog.
//! - `lose N`: the device is lost at the Nth submission.
//! - `drop N`: the Nth submission runs none of its commands, and reports success.
//! - `starve N`: the Nth allocation fails, and all later ones.
//! - `refuse N`: the first N devices cannot be created.

use std::ffi::{CStr, c_char, c_void};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

type Handle = *mut c_void;
type Lookup = unsafe extern "C" fn(Handle, *const c_char) -> Handle;

const OUT_OF_DEVICE_MEMORY: i32 = -2;
const INITIALIZATION_FAILED: i32 = -3;
const DEVICE_LOST: i32 = -4;
const DISCRETE_GPU: u32 = 2;

unsafe extern "C" {
    fn dlopen(path: *const c_char, flags: i32) -> Handle;
    fn dlsym(library: Handle, name: *const c_char) -> Handle;
}

#[repr(C)]
#[derive(Clone, Copy)]
struct Submission {
    head: [usize; 5],
    command_buffers: u32,
    tail: [usize; 3],
}

static REAL: Mutex<Vec<(String, usize)>> = Mutex::new(Vec::new());
static IS_LOST: AtomicBool = AtomicBool::new(false);

/// Counts one more occasion, and tells whether this fault is due.
fn is_due(fault: &str, rule: fn(u32, u32) -> bool) -> bool {
    static OCCASIONS: AtomicU32 = AtomicU32::new(0);
    let wish = std::env::var("MOTEX_FAULT").unwrap_or_default();
    let number = wish.strip_prefix(fault).and_then(|number| number.trim().parse().ok());
    number.is_some_and(|number| rule(OCCASIONS.fetch_add(1, SeqCst) + 1, number))
}

fn is_lost_by(fault: &str) -> bool {
    let is_now = is_due(fault, |now, wanted| now == wanted);
    IS_LOST.fetch_or(is_now, SeqCst) || is_now
}

/// Each body gets the loader's own function as `real`.
macro_rules! wrappers {
    ($($($name:literal)|+ => $own:ident($real:ident; $($argument:ident: $kind:ty),*) -> $result:ty $body:block)*) => {
        $(unsafe extern "C" fn $own($($argument: $kind),*) -> $result {
            let address = REAL.lock().unwrap().iter().find(|known| known.0 == stringify!($own)).unwrap().1;
            // SAFETY: the signatures are Vulkan's, and the caller keeps to its rules.
            unsafe {
                let $real = std::mem::transmute::<usize, unsafe extern "C" fn($($kind),*) -> $result>(address);
                $body
            }
        })*

        fn wrapped(name: &CStr, real: Handle) -> Handle {
            let (key, own) = match name.to_str() {
                $(Ok($($name)|+) if !real.is_null() => (stringify!($own), $own as Handle),)*
                _ => return real,
            };
            REAL.lock().unwrap().push((key.into(), real as usize));
            own
        }
    };
}

wrappers! {
    "vkGetDeviceProcAddr" => look_up(real; device: Handle, name: *const c_char) -> Handle {
        wrapped(CStr::from_ptr(name), real(device, name))
    }
    "vkEnumeratePhysicalDevices" => list(real; instance: Handle, count: *mut u32, out: *mut Handle) -> i32 {
        if !out.is_null() {
            real(instance, &mut 1, out);
            *out.add(1) = *out;
        }
        *count = 2;
        0
    }
    "vkGetPhysicalDeviceProperties" => describe(real; adapter: Handle, out: *mut [u32; 5]) -> () {
        real(adapter, out);
        (*out)[4] = DISCRETE_GPU;
    }
    "vkGetPhysicalDeviceProperties2" | "vkGetPhysicalDeviceProperties2KHR" => describe_more(real; adapter: Handle, out: *mut [u32; 9]) -> () {
        real(adapter, out);
        (*out)[8] = DISCRETE_GPU;
    }
    "vkCreateDevice" => create(real; adapter: Handle, wish: Handle, allocator: Handle, out: Handle) -> i32 {
        if is_due("refuse", |now, last| now <= last) { INITIALIZATION_FAILED } else { real(adapter, wish, allocator, out) }
    }
    "vkAllocateMemory" => allocate(real; device: Handle, wish: Handle, allocator: Handle, out: Handle) -> i32 {
        if is_due("starve", |now, first| now >= first) { OUT_OF_DEVICE_MEMORY } else { real(device, wish, allocator, out) }
    }
    "vkWaitSemaphores" | "vkWaitSemaphoresKHR" => wait(real; device: Handle, wish: Handle, timeout: u64) -> i32 {
        let result = real(device, wish, timeout);
        if is_lost_by("reset") { DEVICE_LOST } else { result }
    }
    "vkQueueSubmit" => submit(real; queue: Handle, count: u32, first: *const Submission, fence: u64) -> i32 {
        if is_lost_by("lose") {
            DEVICE_LOST
        } else if count == 1 && is_due("drop", |now, wanted| now == wanted) {
            real(queue, 1, &Submission { command_buffers: 0, ..*first }, fence)
        } else {
            real(queue, count, first, fence)
        }
    }
}

/// # Safety
/// As for Vulkan's function of this name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vkGetInstanceProcAddr(instance: Handle, name: *const c_char) -> Handle {
    let folders = [format!("lib/{}-linux-gnu", std::env::consts::ARCH), "lib64".into(), "lib".into()];
    // SAFETY: the paths end in a zero, and the symbol has this signature in every loader.
    unsafe {
        let open = |folder: &String| dlopen(format!("/usr/{folder}/libvulkan.so.1\0").as_ptr().cast(), 2);
        let loader = folders.iter().map(open).find(|library| !library.is_null()).unwrap();
        let real = std::mem::transmute::<Handle, Lookup>(dlsym(loader, c"vkGetInstanceProcAddr".as_ptr()));
        wrapped(CStr::from_ptr(name), real(instance, name))
    }
}
