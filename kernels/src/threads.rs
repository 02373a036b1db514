//! The threads that a kernel runs on.

use crate::Stop;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon_core::ThreadPool;

/// Fewer multiplications than this take less time than waking threads does.
const WORTH_THREADS: usize = 1 << 22;

/// At least what faer reserves for a thread, which is twice the last-level cache.
const PACKING_BYTES: usize = 1 << 29;

/// The least size of a square product for which faer reserves that.
const PACKED_SIZE: usize = 17;

/// The runtime's threads, which are started only if a kernel asks.
pub trait Threads {
    /// A pool, and how many of its threads may work while the calling one waits. None if there is only that one.
    fn start(&mut self) -> Option<(&ThreadPool, usize)>;

    /// Whether the caller wants the call stopped. Asking may be slow.
    fn should_stop(&self) -> bool;
}

pub(crate) fn run(
    threads: Option<&mut (dyn Threads + '_)>,
    multiplications: usize,
    work: impl Send + FnOnce(Par) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let started = threads.filter(|_| multiplications >= WORTH_THREADS).and_then(|threads| threads.start());
    let mut work = Some(work);
    // Through a pointer, so that the work is compiled once.
    let work: &mut (dyn Send + FnMut(Par) -> _) = &mut |par| work.take().expect("it runs once")(par);
    match started {
        Some((pool, count)) if pool.broadcast(|_| can_pack()).into_iter().all(|can| can) => {
            pool.install(|| work(Par::rayon(count)))
        }
        _ if can_pack() => work(Par::Seq),
        _ => Err(Stop::Declined),
    }
}

/// faer packs the operands of products in a block that it keeps for each thread, and aborts if it cannot have that.
/// So this looks for room first, and then has faer take it.
fn can_pack() -> bool {
    thread_local! {
        static HAS_BLOCK: bool = {
            let has_room = std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(PACKING_BYTES).is_ok();
            has_room.then(multiply_zeros).is_some()
        };
    }
    HAS_BLOCK.try_with(|has| *has).unwrap_or(false)
}

fn multiply_zeros() {
    let [zeros, mut product] = [[0.0; PACKED_SIZE * PACKED_SIZE]; 2];
    let zeros = MatRef::from_row_major_slice(&zeros, PACKED_SIZE, PACKED_SIZE);
    let product = MatMut::from_row_major_slice_mut(&mut product, PACKED_SIZE, PACKED_SIZE);
    matmul(product, Accum::Replace, zeros, zeros, 1.0, Par::Seq);
}
