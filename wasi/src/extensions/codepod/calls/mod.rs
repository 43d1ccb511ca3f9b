//! One method for each import of codepod, and the protocol by which they return an answer.
//!
//! The methods get arguments that [`crate::bind`] has already checked: a [`Buffer`] lies inside the
//! guest's memory, `self.memory`. `self.ctx` is the calling [`Guest`].
//!
//! | File | Holds |
//! | --- | --- |
//! | `process` | A shell's commands: those that it is given, and the tools that it starts. |
//! | `files` | A shell's access to files. |
//! | `python` | Python's access to the network and to the embedder's extensions. |
//!
//! # The buffer protocol
//!
//! A guest cannot know how long an answer will be. It passes a buffer `out`, and the call returns
//! the full length of the answer. If that is more than the buffer holds, nothing is stored, and the
//! guest repeats the call with a larger buffer:
//!
//! ```text
//! host_spawn(request, 4096 bytes)  ->  5000    runs the tool, stores nothing, keeps the answer
//! host_spawn(request, 5000 bytes)  ->  5000    stores the kept answer
//! ```
//!
//! The second call must not run the tool again, so [`answer`](Call::answer) keeps an answer that
//! did not fit. Only the guest's very next host call can claim it, and only with the same request.
//! After any other call, the answer could be out of date.

mod files;
mod process;
mod python;

use super::guest::{Guest, PendingAnswer};
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::resource::Errno::EFBIG;
use crate::resource::Size;
use crate::system::CallResult;

/// One call of an import by a guest. It is the `self` of every method that serves an import.
type Call<'a> = crate::bind::Call<'a, Guest>;

/// The result of a call with an `out` buffer: the full length of its answer, stored or not.
type AnswerLength = CallResult<ReturnValue<Size>>;

impl Call<'_> {
    /// Serves one call of the buffer protocol. `call` is the import's name, and `work` computes the
    /// answer from `request`. `work` is skipped if this call repeats one whose answer did not fit.
    fn answer<A: Into<Vec<u8>>>(
        &mut self,
        (call, request): (&'static str, Vec<u8>),
        out: Buffer,
        work: impl FnOnce(&mut Self, &[u8]) -> CallResult<A>,
    ) -> AnswerLength {
        // The waiter counts the host calls that have ended, which gives this call a number.
        let call_number = self.ctx.wasi.waiter.progress;
        let answer = match self.ctx.pending_answer.take() {
            Some(kept)
                if (kept.call, kept.call_number, &kept.request)
                    == (call, call_number, &request) =>
            {
                kept.answer
            }
            _ => work(self, &request)?.into(),
        };
        // The guest would take a negative length for an error code.
        let len = i32::try_from(answer.len()).or(Err(EFBIG))?;
        if answer.len() <= out.0.len() {
            self.memory.set(out.0, &answer);
        } else {
            self.ctx.pending_answer =
                Some(PendingAnswer { call, request, call_number: call_number + 1, answer });
        }
        Ok(ReturnValue(len.cast_unsigned()))
    }

    /// Copies a request out of the guest's memory. Fails with `EFBIG` if it exceeds 64 MiB.
    fn copy_request(&self, buffer: Buffer) -> CallResult<Vec<u8>> {
        Ok(self.memory.get_at_most(buffer.0, 8 * super::MAX_DATA_SIZE).ok_or(EFBIG)?.into_owned())
    }
}
