//! [`Call`], through which a function reaches the guest's context and objects, and [`run_call`],
//! which does the steps that surround every call.

use std::ffi::OsString;
use std::fmt::Display;

use interp::Error;
use interp::component::__private::Value;
use interp::component::{Lower, Resource, ResourceTable};

use super::failure::Outcome;
use super::function::Function;
use super::{Own, trace};
use crate::observe::call_details::Recording;
use crate::observe::refusal::reported_path;
use crate::resource::{Fd, lock};
use crate::system::objects::Objects;
use crate::system::wait::{Watch, is_blocked_call};
use crate::system::{CallError, CallResult, WasiCtx};

/// One call of a function of WASI 0.2. The methods for waiting are in `io/poll.rs`.
pub(in crate::preview2) struct Call<'a> {
    pub(in crate::preview2) ctx: &'a mut WasiCtx,
    // The next two are the parts of the context's `Objects`.
    pub(in crate::preview2) table: &'a mut ResourceTable,
    pub(in crate::preview2) watch: &'a mut Watch,
    function: &'static Function,
    /// The descriptor and the paths that a report of a refusal would name.
    fd: Option<Fd>,
    paths: Vec<OsString>,
    /// If the call is traced: the text of the call with its arguments, and the log of its steps.
    trace: Option<(String, Recording)>,
}

/// Runs one call, with the tracing and the reporting that surround it. This function is compiled
/// for each row, so it leaves the work to others that are not generic.
pub(in crate::preview2) fn run_call<Params: Lower, O: Outcome<Result: Lower>>(
    ctx: &mut WasiCtx,
    function: &'static Function,
    params: Params,
    body: fn(&mut Call<'_>, Params) -> O,
) -> Result<O::Result, Error> {
    let objects = ctx.objects.clone();
    let objects = &mut *lock(&objects);
    let mut call = Call::begin(ctx, objects, function, &params)?;
    let outcome = body(&mut call, params).finish(&call);
    call.end(outcome.as_ref().map(|result| result as &dyn Traced))?;
    outcome
}

/// A value that the trace can describe. Unlike [`Lower`], this trait has trait objects.
trait Traced {
    fn value(&self) -> Value;
}

impl<T: Lower> Traced for T {
    fn value(&self) -> Value {
        self.lower()
    }
}

impl<'a> Call<'a> {
    fn begin(
        ctx: &'a mut WasiCtx,
        Objects { table, watch }: &'a mut Objects,
        function: &'static Function,
        params: &dyn Traced,
    ) -> Result<Self, Error> {
        ctx.waiter.begin_call()?;
        ctx.take_descriptors()?;
        let is_traced = !ctx.call_listeners.is_empty();
        let trace = is_traced.then(|| (trace::call(function, params.value()), Recording::start()));
        Ok(Self { ctx, table, watch, function, fd: None, paths: Vec::new(), trace })
    }

    fn end(self, outcome: Result<&dyn Traced, &Error>) -> Result<(), Error> {
        // A call that was suspended so that other guests can run gets its line when it finishes.
        if let Some((mut line, recording)) = self.trace
            && !outcome.is_err_and(is_blocked_call)
        {
            if let (Ok(result), [shape]) = (outcome, self.function.results) {
                line += &format!(" -> {}", trace::result(self.function, result.value(), shape));
            }
            self.ctx.report_call(line, recording.finish());
        }
        self.ctx.put_descriptors_back();
        if outcome.is_ok() { self.ctx.waiter.end_call(true) } else { Ok(()) }
    }
}

/// The objects behind handles. An error of these methods is a trap.
impl Call<'_> {
    pub(in crate::preview2) fn push<T: Send + 'static>(&mut self, object: T) -> CallResult<Own<T>> {
        Ok(Own(self.table.push(object)?))
    }

    /// Adds an object that the guest must drop before it drops `parent`.
    pub(in crate::preview2) fn push_child<T: Send + 'static, Parent: 'static>(
        &mut self,
        object: T,
        parent: &Resource<Parent>,
    ) -> CallResult<Own<T>> {
        Ok(Own(self.table.push_child(object, parent)?))
    }

    /// Takes an object out of the table. Fails if it still has children.
    pub(in crate::preview2) fn delete<T: 'static>(&mut self, handle: Own<T>) -> CallResult<T> {
        Ok(self.table.delete(handle.0)?)
    }

    /// The destructor of an object that has nothing to close.
    pub(in crate::preview2) fn discard<T: 'static>(&mut self, handle: Own<T>) -> CallResult {
        self.delete(handle).map(drop)
    }
}

/// Refusals and traps.
impl Call<'_> {
    /// Notes the descriptor on which the call is made, in place of any that was noted before.
    pub(in crate::preview2) fn note_fd(&mut self, fd: Fd) {
        self.fd = Some(fd);
    }

    /// Notes a path or a network address that the call is about.
    pub(in crate::preview2) fn note_path(&mut self, path: impl Display) {
        if self.ctx.refusal_observer.is_some() {
            self.paths.push(reported_path(path.to_string().as_bytes()));
        }
    }

    /// Tells the embedder of `error`, if that is a refusal. A function needs this only for an error
    /// that it does not return.
    pub(in crate::preview2) fn report_if_refused(&self, error: &CallError) {
        let paths = self.paths.iter().cloned();
        self.ctx.report_if_refused(self.function.label(), self.fd, paths, error);
    }

    /// Returns the name of the grant without which the function's package fails with `ENOSYS`.
    pub(super) fn needed_grant(&self) -> Option<&'static str> {
        match self.function.interface.split_once('/')?.0 {
            "wasi:clocks" => Some("clock"),
            "wasi:random" => Some("random"),
            _ => None,
        }
    }

    /// Returns the error that stops a guest. `what` continues a sentence whose subject is the
    /// function, as in "needs at least one pollable".
    pub(in crate::preview2) fn trap(&self, what: impl Display) -> Error {
        Error::msg(format_args!("`{}` {what}", self.function.label()))
    }
}
