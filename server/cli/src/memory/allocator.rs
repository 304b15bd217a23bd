//! The allocator, and what it and the system say of the process's memory.

use std::ffi::CStr;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::ptr;

use druzy_peer::ProcessMemory;

#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

/// Few arenas and prompt purging keep resident memory close to what is in use.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "jemalloc reads this symbol as a pointer to a C string, which it is")]
#[unsafe(export_name = "_rjem_malloc_conf")]
static ALLOCATOR_OPTIONS: &u8 =
    &c"narenas:4,background_thread:true,max_background_threads:1,dirty_decay_ms:1000,muzzy_decay_ms:0"
        .to_bytes()[0];

pub struct Process {
    /// Only Linux has it. Elsewhere the allocator's own estimate stands in.
    status: Option<File>,
    servers: u64,
}

impl Process {
    pub fn shared_by(servers: u64) -> Self {
        Self { status: File::open("/proc/self/status").ok(), servers }
    }

    fn anonymous_bytes(&self) -> Option<u64> {
        let mut text = [0; 4096];
        let length = self.status.as_ref()?.read_at(&mut text, 0).ok()?;
        let line =
            text[..length].split(|&byte| byte == b'\n').find_map(|line| line.strip_prefix(b"RssAnon:"))?;
        str::from_utf8(line).ok()?.trim().strip_suffix(" kB")?.parse::<u64>().ok()?.checked_mul(1024)
    }
}

impl ProcessMemory for Process {
    fn resident_bytes(&self) -> u64 {
        self.anonymous_bytes().unwrap_or_else(|| {
            refresh_statistics();
            statistic(c"stats.resident")
        })
    }

    fn used_bytes(&self) -> u64 {
        refresh_statistics();
        let resident = self.resident_bytes();
        let kept = statistic(c"stats.arenas.4096.pdirty") * statistic(c"arenas.page");
        // Pages that were never touched are not resident, whether they are kept or allocated.
        resident.saturating_sub(kept).max(statistic(c"stats.allocated").min(resident))
    }

    fn release(&self) {
        // 4096 stands for every arena.
        control(c"arena.4096.purge", None::<&mut u64>, None);
    }

    fn servers(&self) -> u64 {
        self.servers
    }
}

fn refresh_statistics() {
    control(c"epoch", None, Some(&mut 1u64));
}

fn statistic(name: &CStr) -> u64 {
    let mut value = 0usize;
    control(name, Some(&mut value), None);
    value as u64
}

/// `T` is a whole number. An unknown name, or one of another size, changes nothing.
#[expect(unsafe_code, reason = "jemalloc has only a C interface for this")]
fn control<T: Copy>(name: &CStr, read: Option<&mut T>, write: Option<&mut T>) {
    let (mut read_length, write_length) = (size_of::<T>(), write.as_ref().map_or(0, |_| size_of::<T>()));
    let read_length = if read.is_some() { &raw mut read_length } else { ptr::null_mut() };
    let [read, write] =
        [read, write].map(|value| value.map_or(ptr::null_mut(), |value| ptr::from_mut(value).cast()));
    // SAFETY: the name ends in a zero, and each pointer is null or valid for the length that goes with it.
    unsafe { tikv_jemalloc_sys::mallctl(name.as_ptr(), read, read_length, write, write_length) };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_is_counted_when_it_is_touched_and_until_it_is_released() {
        const SIZE: u64 = 64 << 20;
        let process = Process::shared_by(1);
        let (resident, used) = (process.resident_bytes(), process.used_bytes());
        let blocks = std::hint::black_box(vec![vec![1u8; 1 << 20]; (SIZE >> 20) as usize]);
        assert!(process.resident_bytes() > resident + SIZE * 3 / 4);
        assert!(process.used_bytes() > used + SIZE * 3 / 4);
        drop(blocks);
        assert!(process.used_bytes() < used + SIZE / 4);
        process.release();
        assert!(process.resident_bytes() < resident + SIZE / 4);
    }
}
