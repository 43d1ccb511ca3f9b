//! `interp serve`: answers HTTP requests with a component that exports
//! `wasi:http/incoming-handler`.
//!
//! The component is loaded and linked once. Each request then is a small run of its own, with a
//! fresh instance and all the grants and budgets of the `Policy`, so whatever goes wrong in it ends
//! only that request. [`run`] goes through these steps:
//!
//! 1. Turn the options into a policy, and open the audit, as `interp run` does.
//! 2. Load and link the component, and open the grants, so that a mistake shows before we listen.
//! 3. Listen, and print the URL. Later messages go through a queue, so that none can block.
//! 4. Serve until `SIGINT` or `SIGTERM`, and let the requests that have begun finish.
//!
//! The other files of this folder are:
//!
//! - `options.rs`, which defines the command-line options.
//! - `request.rs`, which runs the guest for one request, and reports how that has ended.
//! - `deadlines.rs`, which enforces `--timeout`.

mod deadlines;
mod options;
mod request;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Instant;

use interp::Engine;
use interp_wasi::WasiCtx;
use interp_wasi::preview2::http::{ProxyPre, Server};
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};

use self::deadlines::Deadlines;
pub(super) use self::options::Options;
use super::run::audit::Audit;
use super::run::{self, RunOptions};
use crate::guest::grants::{self, Grants};
use crate::guest::program::Program;
use crate::guest::{component, store};
use crate::policy::Policy;
use crate::process::watchdog::{self, Cancellation};
use crate::process::{Failure, combine_with_save, eprint_line, stderr_queue};

/// All that the requests share.
struct App {
    options: Box<RunOptions>,
    policy: Policy,
    audit: Arc<Audit>,
    engine: Engine,
    proxy: ProxyPre<WasiCtx>,
    grants: Grants,
    /// Present if the policy has a timeout.
    deadlines: Option<Deadlines>,
    /// The number of requests that have begun.
    requests: Arc<AtomicU64>,
    /// The number of those that have not ended.
    running: Arc<AtomicU64>,
}

pub(super) fn run(options: Options) -> Result<(), Failure> {
    let start = Instant::now();
    let policy = options.policy()?;
    let audit = Arc::new(run::open_audit(&options.run.options, &policy, &[])?);
    let requests = Arc::<AtomicU64>::default();
    let outcome = serve(options, policy, audit.clone(), requests.clone());
    let end = outcome.as_ref().err().unwrap_or(&Failure::Exit(0));
    let used =
        json!({ "seconds": start.elapsed().as_secs_f64(), "requests": requests.load(Relaxed) });
    let recorded = audit.end(end.audit_name(), end.status(), end.message().as_deref(), &used);
    // A failure is reported here, while the queue is still being written.
    let outcome = combine_with_save(outcome, recorded.map_err(run::cannot_audit));
    let outcome = outcome.inspect_err(Failure::report);
    stderr_queue::finish();
    outcome.map_err(|failure| Failure::Exit(failure.status()))
}

fn serve(
    options: Options,
    policy: Policy,
    audit: Arc<Audit>,
    requests: Arc<AtomicU64>,
) -> Result<(), Failure> {
    let Options { listener, run } = options;
    let engine = Engine::new(&store::configure(run.options.engine.config(), &policy));
    let proxy = load(&engine, &policy, run.options.unknown_imports_trap)?;
    let mut grants = Grants::default();
    grants.builder(&policy)?.build()?;

    let socket = grants::bind(&listener.addr)?;
    let url = format!("http://{}/", socket.local_addr()?);
    let mut server = Server::new(socket);
    listener.limit(&mut server);
    let descriptor_limit = server.raise_descriptor_limit();
    // A shell starts a background job with `SIGINT` ignored. We handle it all the same, since that
    // is how a script starts a server, and it then stops the server with either signal.
    let running = Arc::<AtomicU64>::default();
    let (stop, still_running) = (server.stop_handle(), running.clone());
    watchdog::on_first_signal([SIGINT, SIGTERM], &Cancellation::default(), move || {
        stop.stop();
        // Until this time has passed, another signal would count as the same one.
        thread::sleep(watchdog::REPEAT_WINDOW);
        if still_running.load(Relaxed) > 0 {
            eprint_line("interp: waiting for the running requests; signal again to stop at once");
        }
    })?;
    let deadlines = policy.budgets.timeout.map(Deadlines::start).transpose()?;
    // A program that starts us reads the port from the first line, so the warnings come after it.
    eprint_line(format!("Serving HTTP on {url}"));
    stderr_queue::start()?;
    grants.print_warnings();
    if let Err(error) = descriptor_limit {
        eprint_line(format_args!(
            "interp: warning: {error}; raise `ulimit -n`, or lower --max-connections or \
             --max-requests"
        ));
    }

    let options = run.options;
    let app = App { options, policy, audit, engine, proxy, grants, deadlines, requests, running };
    Ok(server.run(move |exchange| app.answer(exchange))?)
}

/// Loads and links the component.
fn load(
    engine: &Engine,
    policy: &Policy,
    trap_unknown_imports: bool,
) -> Result<ProxyPre<WasiCtx>, Failure> {
    let Program::Component(component) = Program::load(engine, policy)? else {
        let message = "this is a core module, but `serve` needs a component that exports \
                       `wasi:http/incoming-handler@0.2`\n\
                       hint: a module that listens by itself runs with `interp --listen ADDR:PORT`";
        return Err(Failure::of_file(&policy.module, message));
    };
    let instance_pre = component::link(&component, trap_unknown_imports)?;
    ProxyPre::new(instance_pre, |ctx| ctx).map_err(|error| {
        let hint = "hint: `interp inspect` shows what it exports";
        Failure::of_file(&policy.module, format_args!("{error}\n{hint}"))
    })
}
