//! [`ProxyPre`]: a component that answers HTTP requests, as the world `wasi:http/proxy` describes.

use std::fmt;

use interp::component::types::ComponentItem;
use interp::component::{ComponentExportIndex, InstancePre, Type};
use interp::{Error, Store};

use super::IncomingRequest;
use crate::http::{Exchange, Fields, Responder};
use crate::preview2::table::Own;
use crate::resource::lock;
use crate::system::{CallResult, WasiCtx};

/// The lookup of an export accepts any compatible version.
const HANDLER: &str = "wasi:http/incoming-handler@0.2.0";

type Arguments = (Own<IncomingRequest>, Own<Responder>);

/// A linked component that exports `wasi:http/incoming-handler`. It makes a fresh instance for each
/// request, so that no request can see or spoil the state of another.
///
/// ```no_run
/// use std::net::TcpListener;
///
/// use interp::component::{Component, Linker};
/// use interp::{Engine, Store};
/// use interp_wasi::WasiCtx;
/// use interp_wasi::preview2::{self, http::ProxyPre, http::Server};
///
/// let engine = Engine::default();
/// let component = Component::new(&engine, std::fs::read("app.wasm")?)?;
/// let mut linker = Linker::new(&engine);
/// preview2::add_to_linker(&mut linker, |ctx| ctx)?;
/// let proxy = ProxyPre::new(linker.instantiate_pre(&component)?, |ctx| ctx)?;
///
/// Server::new(TcpListener::bind("127.0.0.1:8080")?).run(move |exchange| {
///     // Each request has its own store, and so its own grants and budgets.
///     let mut store = Store::new(&engine, WasiCtx::default());
///     if let Err(error) = proxy.handle(&mut store, exchange) {
///         eprintln!("{error}");
///     }
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ProxyPre<T> {
    instance_pre: InstancePre<T>,
    handle: ComponentExportIndex,
    ctx: fn(&mut T) -> &mut WasiCtx,
}

impl<T: 'static> ProxyPre<T> {
    /// Finds the component's function `handle`. `ctx` finds the context in the data of a store, as
    /// it does for [`add_to_linker`](crate::preview2::add_to_linker).
    ///
    /// # Errors
    ///
    /// Fails if the component does not export that function, or if the function does not take two
    /// owned handles.
    pub fn new(
        instance_pre: InstancePre<T>,
        ctx: fn(&mut T) -> &mut WasiCtx,
    ) -> Result<Self, Error> {
        let component = instance_pre.component();
        let interface = component.get_export_index(None, HANDLER);
        let export = interface.and_then(|it| component.get_export(Some(&it), "handle"));
        let Some((ComponentItem::ComponentFunc(ty), handle)) = export else {
            let message = "the component exports no `handle` of `wasi:http/incoming-handler@0.2`";
            return Err(Error::msg(message));
        };
        // Which resource types the handles have is known only in an instance.
        let takes_handles = ty.params().map(|(_, it)| matches!(it, Type::Own(_))).eq([true; 2]);
        if !takes_handles || ty.results().len() > 0 {
            return Err(Error::msg("`handle` of `wasi:http/incoming-handler` has the wrong type"));
        }
        Ok(Self { instance_pre, handle, ctx })
    }

    /// Instantiates the component in `store`, and lets it answer `exchange`. The response streams
    /// to the client while the guest runs. A store keeps its instances, so use a new one each time.
    ///
    /// # Errors
    ///
    /// Fails if the guest traps or exits. If it returns without having given a whole response, the
    /// error is a [`ResponseError`](super::ResponseError). In each case the client gets the status
    /// 500 if no response has begun, and an unfinished body is cut off so that the client can tell.
    pub fn handle(&self, store: &mut Store<T>, exchange: Exchange) -> Result<(), Error> {
        let responder = exchange.responder.clone();
        let called = self.instance_pre.instantiate(&mut *store).and_then(|instance| {
            let handle = instance.get_typed_func::<Arguments, ()>(&*store, self.handle)?;
            let arguments = arguments((self.ctx)(store.data_mut()), exchange);
            handle.call(store, arguments.map_err(|error| error.into_error())?)
        });
        let answered = responder.finish();
        called.and(answered.map_err(Error::host))
    }
}

/// Puts the two halves of `exchange` into the guest's table of objects.
fn arguments(ctx: &WasiCtx, Exchange { request, responder }: Exchange) -> CallResult<Arguments> {
    let request = IncomingRequest {
        method: request.method,
        authority: request.authority.map(|it| it.to_string()),
        path_with_query: request.path_with_query,
        headers: Fields::received(&request.headers, &ctx.held_bytes)?.into(),
        body: Some(request.body),
    };
    let table = &mut lock(&ctx.objects).table;
    Ok((Own(table.push(request)?), Own(table.push(responder)?)))
}

impl<T> fmt::Debug for ProxyPre<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProxyPre").finish_non_exhaustive()
    }
}
