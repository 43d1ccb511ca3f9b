mod failure;
pub(crate) mod signals;
pub(crate) mod watchdog;

pub(crate) use self::failure::*;
