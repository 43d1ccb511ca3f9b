//! One method for each import of codepod, and the way in which they return an answer.
//!
//! The methods get arguments that [`crate::bind`] has already checked. `self.ctx` is the calling
//! [`Guest`].
//!
//! | File | Holds |
//! | --- | --- |
//! | `process` | A shell's commands: those that it is given, and those that it starts. |
//! | `files` | A shell's access to files. |
//! | `python` | Python's access to the network and to the embedder's extensions. |

mod files;
mod process;
mod python;

use super::guest::{Guest, PendingAnswer};
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::resource::Errno::EFBIG;
use crate::resource::{Size, copy_some};
use crate::system::CallResult;

type Call<'a> = crate::bind::Call<'a, Guest>;

/// The length of an answer.
type AnswerLength = CallResult<ReturnValue<Size>>;

impl Call<'_> {
    /// Stores what `work` makes of the request, if it fits. If not, the guest's next call gets the same
    /// answer without the work, provided that it is the same request.
    fn answer<A: Into<Vec<u8>>>(
        &mut self,
        (call, request): (&'static str, Vec<u8>),
        out: Buffer,
        work: impl FnOnce(&mut Self, &[u8]) -> CallResult<A>,
    ) -> AnswerLength {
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
        let len = i32::try_from(answer.len()).or(Err(EFBIG))?;
        if answer.len() <= out.0.len() {
            copy_some(&mut self.memory.get_mut(out.0), &answer);
        } else {
            self.ctx.pending_answer =
                Some(PendingAnswer { call, request, call_number: call_number + 1, answer });
        }
        Ok(ReturnValue(len.cast_unsigned()))
    }

    /// A copy of the guest's bytes, within reason.
    fn copy_request(&self, buffer: Buffer) -> CallResult<Vec<u8>> {
        Ok(Some(self.memory.get(buffer.0))
            .filter(|bytes| bytes.len() <= 8 * super::MAX_DATA_SIZE)
            .ok_or(EFBIG)?
            .to_vec())
    }
}
