//! The threads that share the parts of a loop, and their workspaces.
#![allow(unsafe_code)]

use super::Workspace;
use crate::abi::{Context, Status};
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;

/// Runs one part of a loop, whose arguments are `words`.
type Task = unsafe extern "C" fn(words: *const c_void, part: i64, context: *mut Extended) -> c_int;

/// The ABI's context, and after it what code compiled for threads calls to have a loop run.
#[repr(C)]
pub(super) struct Extended {
    pub(super) context: Context,
    spread: unsafe extern "C" fn(*mut Self, Task, *const c_void, i64) -> c_int,
    /// Null on the threads of the team itself, which do not share out their own loops.
    team: *mut c_void,
}

/// Threads to help the calling one, started when they are first needed.
#[derive(Debug)]
pub(super) struct Pool {
    helpers: usize,
    /// With the process that started them.
    threads: OnceLock<(u32, Option<ThreadPool>)>,
}

/// What the helpers have for one call.
pub(super) struct Team<'a> {
    pub(super) pool: &'a Pool,
    pub(super) workspaces: &'a mut Vec<Workspace>,
    /// The most bytes that each may have.
    pub(super) limit: usize,
    /// The most that any has asked for.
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
    pub(super) fn new(workspace: &mut Workspace, limit: usize, team: Option<&mut Team<'_>>) -> Self {
        let (block, capacity) = workspace.block();
        let team = team.map_or(std::ptr::null_mut(), |team| std::ptr::from_mut(team).cast());
        Self { context: Context::new(block, capacity.min(limit)), spread, team }
    }
}

impl Pool {
    pub(super) fn new(threads: usize) -> Self {
        Self { helpers: threads.saturating_sub(1), threads: OnceLock::new() }
    }

    pub(super) fn helpers(&self) -> usize {
        self.helpers
    }

    /// None if the system refuses the threads, or if they were left behind by a fork.
    fn start(&self) -> Option<&ThreadPool> {
        let start = || (std::process::id(), ThreadPoolBuilder::new().num_threads(self.helpers).build().ok());
        let (owner, threads) = self.threads.get_or_init(start);
        threads.as_ref().filter(|_| *owner == std::process::id())
    }
}

/// Runs every part, and gives the status of the first that fails.
unsafe extern "C" fn spread(caller: *mut Extended, task: Task, words: *const c_void, parts: i64) -> c_int {
    // SAFETY: generated code passes on the context that it was given, whose team outlives the call. It is taken
    // out meanwhile, so that a loop inside the first part does not find it.
    let team = unsafe { std::ptr::replace(&raw mut (*caller).team, std::ptr::null_mut()) };
    // SAFETY: the task is generated for these words.
    let run_here = |part| unsafe { task(words, part, caller) };
    // SAFETY: as above.
    let helped = unsafe { team.cast::<Team<'_>>().as_mut() }.filter(|_| parts > 1);
    let status = match helped.and_then(|team| Some((team.pool.start()?, team))) {
        None => (0..parts).map(run_here).find(|&status| status != Status::Ok as c_int).unwrap_or_default(),
        Some((threads, team)) => {
            let mut jobs = team.jobs(words, parts as usize - 1);
            let own = threads.in_place_scope(|scope| {
                for (part, job) in (1..).zip(&mut jobs) {
                    scope.spawn(move |_| job.run(task, part));
                }
                run_here(0)
            });
            team.peak = jobs.iter().map(|job| job.context.context.peak as usize).fold(team.peak, usize::max);
            let failed = jobs.iter().find(|job| own == Status::Ok as c_int && job.status != own);
            // SAFETY: every part has finished, so nothing else is using the caller's context.
            failed
                .inspect(|job| unsafe { (*caller).context.fail_as(&job.context.context) })
                .map_or(own, |job| job.status)
        }
    };
    // SAFETY: as above.
    unsafe { (*caller).team = team };
    status
}

impl Team<'_> {
    fn jobs(&mut self, words: *const c_void, count: usize) -> Vec<Job> {
        self.workspaces.resize_with(count.max(self.workspaces.len()), Workspace::default);
        let job = |workspace| Job { context: Extended::new(workspace, self.limit, None), words, status: 0 };
        self.workspaces.iter_mut().take(count).map(job).collect()
    }
}

impl Job {
    fn run(&mut self, task: Task, part: i64) {
        // SAFETY: the task is generated for these words, which its caller keeps alive until all parts are done.
        self.status = unsafe { task(self.words, part, &raw mut self.context) };
    }
}
