//! The threads that share the parts of a loop, and their workspaces.
#![allow(unsafe_code)]

use super::kernels;
use super::watch::{INTERVAL, Watch};
use super::workspace::Workspace;
use crate::shared::abi::{Context, Status};
use dsmooth_kernels::Threads;
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::ffi::{c_int, c_void};
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, RecvTimeoutError};

const OK: c_int = Status::Ok as c_int;

/// Runs one part of a loop, whose arguments are `words`.
type Task = unsafe extern "C" fn(words: *const c_void, part: i64, context: *mut Extended) -> c_int;

/// The ABI's context, and after it what code compiled for this process needs to have a loop shared out, to poll,
/// and to run a kernel. `llvm/support.mlir` and `c/support.c` have the same layout.
#[repr(C)]
pub(super) struct Extended {
    pub(super) context: Context,
    spread: unsafe extern "C" fn(*mut Self, Task, *const c_void, i64) -> c_int,
    /// Null on the threads of the team itself, which do not share out their own loops.
    team: *mut c_void,
    /// When this is set, a poll calls the function below.
    due: *const AtomicBool,
    poll: unsafe extern "C" fn(*mut Self) -> c_int,
    kernel: unsafe extern "C" fn(*mut Self, usize, *const u64, bool) -> c_int,
    /// Null on the threads of the team, and if the call cannot be stopped.
    watch: *const c_void,
}

/// The flag of a call that cannot be stopped.
static NEVER: AtomicBool = AtomicBool::new(false);

/// Threads to help the calling one, started when they are first needed. With the process that started them.
#[derive(Debug, Default)]
pub(super) struct Pool(Option<(u32, ThreadPool)>);

/// What the helpers have for one call.
pub(super) struct Team<'a, 'w> {
    pub(super) pool: &'a mut Pool,
    /// How many there may be.
    pub(super) size: usize,
    pub(super) workspaces: &'a mut Vec<Workspace>,
    pub(super) watch: Option<&'a Watch<'w>>,
    /// The most bytes that each may have.
    pub(super) limit: usize,
    /// The most that have had a part at once.
    pub(super) busy: usize,
    /// The most bytes that any has asked for.
    pub(super) peak: usize,
}

/// One part, on its way to a thread and back.
struct Job {
    context: Extended,
    words: *const c_void,
    status: c_int,
}

// SAFETY: parts touch disjoint memory or only read it, and each has a context and a workspace of its own.
unsafe impl Send for Job {}

impl Extended {
    fn new(workspace: &mut Workspace, limit: usize, due: &AtomicBool) -> Self {
        let (block, capacity) = workspace.block();
        let context = Context::new(block, capacity.min(limit));
        Self {
            context,
            spread,
            team: std::ptr::null_mut(),
            due,
            poll,
            kernel: kernels::run,
            watch: std::ptr::null(),
        }
    }

    pub(super) fn of_caller(workspace: &mut Workspace, limit: usize, team: &mut Team<'_, '_>) -> Self {
        let due = team.watch.map_or(&NEVER, |watch| &watch.due);
        let watch = team.watch.map_or(std::ptr::null(), |watch| std::ptr::from_ref(watch).cast());
        Self { team: std::ptr::from_mut(team).cast(), watch, ..Self::new(workspace, limit, due) }
    }

    /// The team, unless this thread is running a part of a loop.
    ///
    /// # Safety
    ///
    /// The call that this context was made for has not ended.
    pub(super) unsafe fn team(&mut self) -> Option<&mut Team<'_, '_>> {
        // SAFETY: the team outlives the call, and only this context leads to it.
        unsafe { self.team.cast::<Team<'_, '_>>().as_mut() }
    }
}

impl Pool {
    /// At least `count` threads, or none if the system refuses them.
    fn start(&mut self, count: usize) -> Option<&ThreadPool> {
        let process = std::process::id();
        let serves = |(owner, threads): &(u32, ThreadPool)| {
            *owner == process && threads.current_num_threads() >= count
        };
        if !self.0.as_ref().is_some_and(serves) {
            *self = Self(ThreadPoolBuilder::new().num_threads(count).build().ok().map(|it| (process, it)));
        }
        self.0.as_ref().map(|(_, threads)| threads)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        // Threads that a fork left behind cannot be told to end, and may have been holding a lock.
        std::mem::forget(self.0.take_if(|(owner, _)| *owner != std::process::id()));
    }
}

/// Fails if the call must stop. A helper's flag is set only then.
unsafe extern "C" fn poll(context: *mut Extended) -> c_int {
    // SAFETY: generated code passes on the context that it was given, whose watch outlives the call.
    let watch = unsafe { (*context).watch.cast::<Watch<'_>>().as_ref() };
    (if watch.is_none_or(Watch::poll) { Status::CheckFailed } else { Status::Ok }) as c_int
}

/// Runs every part, and gives the status of the first that fails.
unsafe extern "C" fn spread(caller: *mut Extended, task: Task, words: *const c_void, parts: i64) -> c_int {
    if parts == 1 {
        // SAFETY: the task is generated for these words. A kernel in it may have the team.
        return unsafe { task(words, 0, caller) };
    }
    // SAFETY: generated code passes on the context that it was given, whose team outlives the call. It is taken
    // out meanwhile, so that a loop inside the first part does not find it.
    let team = unsafe { std::ptr::replace(&raw mut (*caller).team, std::ptr::null_mut()) };
    // SAFETY: the task is generated for these words.
    let run_here = |part| unsafe { task(words, part, caller) };
    // SAFETY: as above.
    let helped = unsafe { team.cast::<Team<'_, '_>>().as_mut() }.filter(|_| parts > 1);
    let status = match helped.and_then(|team| team.run(task, words, parts, || run_here(0))) {
        None => (0..parts).map(run_here).find(|&status| status != OK).unwrap_or_default(),
        Some((OK, ref jobs)) if let Some(failed) = jobs.iter().find(|job| job.status != OK) => {
            // SAFETY: every part has finished, so nothing else is using the caller's context.
            unsafe { (*caller).context.fail_as(&failed.context.context) };
            failed.status
        }
        Some((own, _)) => own,
    };
    // SAFETY: as above.
    unsafe { (*caller).team = team };
    status
}

impl Team<'_, '_> {
    /// Runs the first part here and the others on the helpers, unless there are no threads. Gives the status of the
    /// first, and the others.
    fn run(
        &mut self,
        task: Task,
        words: *const c_void,
        parts: i64,
        first: impl FnOnce() -> c_int,
    ) -> Option<(c_int, Vec<Job>)> {
        let (count, watch) = (parts as usize - 1, self.watch);
        let threads = self.pool.start(self.size)?;
        self.workspaces.resize_with(count.max(self.workspaces.len()), Workspace::default);
        let stopped = watch.map_or(&NEVER, |watch| &watch.stopped);
        let job =
            |workspace| Job { context: Extended::new(workspace, self.limit, stopped), words, status: OK };
        let mut jobs: Vec<_> = self.workspaces.iter_mut().take(count).map(job).collect();
        let own = threads.in_place_scope(|scope| {
            // Nothing is sent: the channel closes when the last part ends.
            let (working, ended) = mpsc::channel::<()>();
            for (part, job) in (1..).zip(&mut jobs) {
                let working = working.clone();
                scope.spawn(move |_| {
                    job.run(task, part);
                    drop(working);
                });
            }
            drop(working);
            let own = first();
            while let Some(watch) = watch
                && ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout)
            {
                watch.ask();
            }
            own
        });
        self.busy = self.busy.max(count);
        self.peak = jobs.iter().map(|job| job.context.context.peak as usize).fold(self.peak, usize::max);
        let is_stopped = watch.is_some_and(Watch::is_stopped);
        Some((if is_stopped { Status::CheckFailed as c_int } else { own }, jobs))
    }
}

impl Threads for Team<'_, '_> {
    /// The calling thread only waits for a kernel, so the pool has one more in its place.
    fn start(&mut self) -> Option<(&ThreadPool, usize)> {
        let count = Some(self.size + 1).filter(|&count| count > 1)?;
        Some((self.pool.start(count)?, count))
    }

    fn should_stop(&self) -> bool {
        self.watch.is_some_and(Watch::ask)
    }
}

impl Job {
    fn run(&mut self, task: Task, part: i64) {
        // SAFETY: the task is generated for these words, which its caller keeps alive until all parts are done.
        self.status = unsafe { task(self.words, part, &raw mut self.context) };
    }
}
