//! The imports through which codepod's Python fetches URLs and calls the embedder's extensions.
//!
//! An *extension* is a function that the embedder has registered under a name. Requests and answers
//! are JSON, and a request that fails gets an answer too, not an error code:
//!
//! ```text
//! request   {"extension":"math","method":"add","args":{"a":1,"b":2}}
//! answer    {"ok":true,"result":"3"}
//! or        {"error":"there is no extension \"math\"","ok":false}
//! ```
//!
//! `self.ctx` is the calling guest. A call with an `out` buffer goes through
//! [`answer`](Call::answer). That returns the length of the answer to the guest, and stores the
//! answer in `out` if it fits.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{AnswerLength, Call};
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::extensions::codepod::guest::Guest;
use crate::resource::Size;
use crate::system::CallResult;

/// The JSON request of `host_extension_invoke`.
#[derive(Deserialize)]
struct Invocation {
    extension: String,
    method: String,
    #[serde(default)]
    args: Value,
}

impl Call<'_> {
    /// Makes an HTTP or HTTPS request to a granted address, and answers with the response's status,
    /// headers and body.
    pub(crate) fn host_network_fetch(&mut self, request: Buffer, out: Buffer) -> AnswerLength {
        self.answer_json("host_network_fetch", request, out, |guest, request| {
            guest.services.client.fetch(&mut guest.wasi, request)
        })
    }

    /// Calls a method of an extension, and answers with its output.
    pub(crate) fn host_extension_invoke(&mut self, request: Buffer, out: Buffer) -> AnswerLength {
        self.answer_json(
            "host_extension_invoke",
            request,
            out,
            |guest, Invocation { extension, method, args }| {
                guest.wasi.waiter.check_interrupt()?;
                let invoke = guest
                    .services
                    .extensions
                    .get(&extension)
                    .ok_or_else(|| format!("there is no extension {extension:?}"));
                let result = invoke.and_then(|invoke| invoke(&method, &args.to_string()));
                Ok(result.map(|result| json!({ "ok": true, "result": result })))
            },
        )
    }

    /// Returns 1 if the embedder has registered an extension with this name, and otherwise 0.
    pub(crate) fn host_is_extension(&mut self, name: Buffer) -> CallResult<ReturnValue<Size>> {
        let names = || self.ctx.services.extensions.keys();
        let name = self.memory.get_at_most(name.0, names().map(String::len).max().unwrap_or(0));
        Ok(ReturnValue(name.is_some_and(|name| names().any(|it| it.as_bytes() == &*name)).into()))
    }

    /// Parses `request` as JSON, and answers with the value that `work` returns. If the request is
    /// malformed, or if `work` returns an error message, the answer is `"ok": false` with the
    /// message.
    fn answer_json<R: DeserializeOwned>(
        &mut self,
        call: &'static str,
        request: Buffer,
        out: Buffer,
        work: impl FnOnce(&mut Guest, R) -> CallResult<Result<Value, String>>,
    ) -> AnswerLength {
        self.answer((call, self.copy_request(request)?), out, |call, request| {
            let answer = match serde_json::from_slice(request) {
                Ok(request) => work(call.ctx, request)?,
                Err(error) => Err(format!("the request is malformed: {error}")),
            };
            Ok(answer.unwrap_or_else(|error| json!({ "ok": false, "error": error })).to_string())
        })
    }
}
