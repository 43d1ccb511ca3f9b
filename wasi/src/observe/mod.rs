//! The reports that an embedder can get about what a guest does.
//!
//! This layer only defines and collects the reports. It lies near the bottom because the layers
//! above all add to them: [`crate::os`] notes each system call, [`crate::system`] each check of
//! rights, and [`crate::bind`] each read of the guest's memory.
//!
//! | File | Holds |
//! | --- | --- |
//! | `call_record` | The report of one finished call, which is also one line of a trace. |
//! | `call_details` | The log of the steps inside the current call, kept for each thread. |
//! | `refusal` | The report of a call that failed for lack of a grant, a right or budget. |
//! | `quote` | Escapes a guest's text, so that it is safe to print. |

pub(crate) mod call_details;
pub(crate) mod call_record;
pub(crate) mod quote;
pub(crate) mod refusal;
