//! Large arrays that the ranks of one computer share, in an MPI shared-memory window. The velocity model is held this
//! way, so that it takes memory once for each computer and not once for each rank.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ops::Deref;

use mpi::ffi;
use mpi::raw::AsRaw;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::World;

/// Values that every rank reads and none changes.
///
/// Dropping values from [`World::fill_shared`] is collective, and must happen before the [`World`] is dropped.
pub struct SharedValues(Storage);

enum Storage {
    Own(Vec<f32>),
    Window { window: ffi::MPI_Win, start: *const f32, length: usize },
}

impl World {
    /// Collective: an array of `rows` rows of `width` values, with one copy for each computer. The ranks of a computer
    /// divide the rows between them and call `fill` on each. A row starts as zeros.
    pub fn fill_shared(&self, rows: usize, width: usize, mut fill: impl FnMut(usize, &mut [f32])) -> SharedValues {
        let length = rows * width;
        let Some(node) = self.link.as_ref().map(|link| &link.node).filter(|node| node.size() > 1 && length > 0) else {
            let mut values = vec![0.0; length];
            values.chunks_exact_mut(width.max(1)).enumerate().for_each(|(row, values)| fill(row, values));
            return values.into();
        };
        let rank = node.rank() as usize;
        let size = node.size() as usize;
        let mut start: *mut f32 = std::ptr::null_mut();
        // SAFETY: the node's first rank allocates `length` values and every rank asks for their address. MPI's default
        // error handler ends the job if either call fails, so `window` and `start` are set afterwards.
        let window = unsafe {
            let mut window = MaybeUninit::uninit();
            let mut bytes = if rank == 0 { 4 * length } else { 0 } as ffi::MPI_Aint;
            let mut unit = 4;
            let address = (&raw mut start).cast::<c_void>();
            ffi::MPI_Win_allocate_shared(
                bytes,
                unit,
                ffi::RSMPI_INFO_NULL,
                node.as_raw(),
                address,
                window.as_mut_ptr(),
            );
            let window = window.assume_init();
            ffi::MPI_Win_shared_query(window, 0, &mut bytes, &mut unit, address);
            ffi::MPI_Win_fence(0, window);
            window
        };
        for row in rows * rank / size..rows * (rank + 1) / size {
            // SAFETY: the row lies in the window, no other rank touches it before the fence, and it is zeroed before
            // a reference to it exists.
            let values = unsafe {
                start.add(row * width).write_bytes(0, width);
                std::slice::from_raw_parts_mut(start.add(row * width), width)
            };
            fill(row, values);
        }
        // SAFETY: the window is open. The fence makes every rank's rows visible to the others.
        unsafe { ffi::MPI_Win_fence(0, window) };
        node.barrier();
        SharedValues(Storage::Window { window, start, length })
    }
}

impl From<Vec<f32>> for SharedValues {
    fn from(values: Vec<f32>) -> Self {
        Self(Storage::Own(values))
    }
}

impl Deref for SharedValues {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        match self.0 {
            Storage::Own(ref values) => values,
            // SAFETY: the window lives as long as `self`, and nobody writes to it after `fill_shared`.
            Storage::Window { start, length, .. } => unsafe { std::slice::from_raw_parts(start, length) },
        }
    }
}

impl Drop for SharedValues {
    fn drop(&mut self) {
        if let Storage::Window { window, .. } = &mut self.0 {
            // SAFETY: the window is open and no reference into it outlives `self`.
            unsafe { ffi::MPI_Win_free(window) };
        }
    }
}
