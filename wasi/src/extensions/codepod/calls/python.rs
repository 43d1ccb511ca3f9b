//! The network and the extensions. A failure is an answer too.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{AnswerLength, Call};
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::extensions::codepod::guest::Guest;
use crate::resource::Size;
use crate::system::CallResult;

#[derive(Deserialize)]
struct Invocation {
    extension: String,
    method: String,
    #[serde(default)]
    args: Value,
}

impl Call<'_> {
    pub(crate) fn host_network_fetch(&mut self, request: Buffer, out: Buffer) -> AnswerLength {
        self.answer_json("host_network_fetch", request, out, |guest, request| {
            guest.services.client.fetch(&mut guest.wasi, request)
        })
    }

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

    pub(crate) fn host_is_extension(&mut self, name: Buffer) -> CallResult<ReturnValue<Size>> {
        let name = str::from_utf8(self.memory.get(name.0));
        Ok(ReturnValue(
            name.is_ok_and(|name| self.ctx.services.extensions.contains_key(name)).into(),
        ))
    }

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
