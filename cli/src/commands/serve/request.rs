//! Runs the guest for one request, and reports how that has ended.
//!
//! Requests run at once and share stderr, so each has a number, and all that we have to say about
//! one goes into a single message:
//!
//! ```text
//! interp: request 7 (GET /report): trap: out of fuel
//! ```
//!
//! The query is left out, here and in the audit, because it often holds secrets.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use interp::MemoryBudget;
use interp_wasi::preview2::http::{Exchange, ResponseError};
use interp_wasi::{Usage, WasiCtx};
use serde_json::json;

use super::App;
use crate::commands::run::{self, audit};
use crate::guest::store;
use crate::policy::Ambient;
use crate::process::{Failure, eprint_line};
use crate::text::{printable, shorten_long_lines};

/// What becomes known about a request while it runs.
struct Request {
    number: u64,
    memory: MemoryBudget,
    usage: Option<Arc<Usage>>,
    fuel_burnt: Option<u64>,
    /// The words for the first of WASI's budgets that has run out.
    used_up: Arc<OnceLock<String>>,
}

impl App {
    pub(super) fn answer(&self, exchange: Exchange) {
        let start = Instant::now();
        let method = exchange.method().to_owned();
        let target = exchange.path_with_query().unwrap_or_default();
        let path = target.split_once('?').map_or(target, |(path, _)| path).to_owned();
        let mut request = Request {
            number: self.requests.fetch_add(1, Relaxed) + 1,
            memory: store::memory_budget(&self.policy),
            usage: None,
            fuel_burnt: None,
            used_up: Arc::default(),
        };
        let client_error = exchange.watch_client();
        self.running.fetch_add(1, Relaxed);
        let failure = self.run_guest(&mut request, exchange).err();
        self.running.fetch_sub(1, Relaxed);
        // Most guests trap when a read or a write fails, and the trap does not say why.
        let client_error = failure.as_ref().and_then(|_| client_error()).map(|it| it.to_string());
        let (how, message) = failure.as_ref().map(describe).unzip();

        self.audit.request(request.number, || {
            let Request { number, memory, usage, fuel_burnt, .. } = &request;
            json!({
                "event": "request",
                "request": number,
                "method": method,
                "path": path,
                "how": how.unwrap_or("return"),
                "message": message,
                "used": audit::used(&self.policy, start, *fuel_burnt, memory, usage.as_deref()),
            })
        });
        let too_much_memory = run::memory_refusal(&request.memory, &self.policy);
        let notes = [message, client_error, request.used_up.get().cloned(), too_much_memory];
        let notes = Vec::from_iter(notes.into_iter().flatten());
        if !notes.is_empty() {
            let (number, target) = (request.number, printable(&format!("{method} {path}")));
            let (target, notes) =
                (shorten_long_lines(&target), shorten_long_lines(&notes.join("; ")));
            let backtrace = match &failure {
                Some(Failure::Trap(error)) => error.backtrace().cloned().unwrap_or_default(),
                _ => Default::default(),
            };
            eprint_line(
                format!("interp: request {number} ({target}): {notes}\n{backtrace}").trim_end(),
            );
        }
    }

    fn run_guest(&self, request: &mut Request, exchange: Exchange) -> Result<(), Failure> {
        let ctx = self.wasi_context(request)?;
        request.usage = Some(ctx.usage().clone());
        let mut store = store::new(&self.engine, ctx, &request.memory, &self.policy)?;
        let _watched = match &self.deadlines {
            Some(deadlines) => Some(deadlines.watch(request.number, store.interrupt_handle()?)),
            None => None,
        };
        let outcome = self.proxy.handle(&mut store, exchange);
        let fuel = self.policy.budgets.fuel.zip(store.get_fuel().ok());
        request.fuel_burnt = fuel.map(|(initial, left)| initial - left);
        Ok(outcome?)
    }

    fn wasi_context(&self, request: &Request) -> Result<WasiCtx, Failure> {
        let mut builder = self.grants.clone().builder(&self.policy)?;
        // Requests cannot share one input in any useful way, and one that read it would hang.
        if self.policy.allow.contains(&Ambient::Stdin) {
            builder.stdin_bytes([]);
        }
        let number = request.number;
        self.options.add_trace(&mut builder, format!("[request {number}] "));
        let (audit, used_up) = (self.audit.clone(), request.used_up.clone());
        builder.on_refusal(move |refusal| {
            audit.refusal(refusal, Some(number));
            if let Some(budget) = refusal.budget {
                used_up.get_or_init(|| run::budget_refusal(budget, refusal));
            }
        });
        Ok(builder.build()?)
    }
}

/// Returns the audit's word for `failure`, and its message.
fn describe(failure: &Failure) -> (&'static str, String) {
    let message = match failure {
        Failure::Trap(error) if error.downcast_ref::<ResponseError>().is_some() => {
            return ("response", error.to_string());
        }
        Failure::Exit(status) => format!("the guest exited with status {status}"),
        Failure::Timeout => "timeout: the request took too long".into(),
        _ => failure.message().unwrap_or_default(),
    };
    (failure.audit_name(), message)
}
