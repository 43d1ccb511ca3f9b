//! The three imports that older agentOS guests have under the same name but with fewer parameters.
//!
//! The older `path_mode` and `chmod` take no directory, and the older `net_getaddrinfo` takes no
//! address family. When a module imports one of them with the type given here, `process.rs` links
//! this row in place of the one in `imports.rs`. In a row, `name as method` picks the method under
//! `calls/`, and `name[len]` is two parameters, an address and a length.

use super::calls::{Address, Follow};
use super::imports::or_zero;
use super::process::Process;
use crate::bind::guest_memory::Pointer;
use crate::bind::import_table;
use crate::resource::AnyPath;

import_table! {
    Process;

    "host_fs" {
        path_mode as path_mode_in_cwd(path[path_len]: AnyPath, follow: Follow) => or_zero;
        chmod as chmod_in_cwd(path[path_len]: AnyPath, mode: u32);
    }

    "host_net" {
        net_getaddrinfo as net_getaddrinfo_of_any_family(host[host_len]: Address,
            port[port_len]: Address, json: Pointer, json_len: Pointer);
    }
}
