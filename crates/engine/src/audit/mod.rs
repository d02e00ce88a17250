//! Auditors. They judge reservations from where the nodes truly are, and share no code with the protocols or the MACs.

mod load;
mod schedule;
mod slots;

use airhop_model::Duration;

pub use load::{LoadAudit, NodeLoad};
pub use schedule::ScheduleAudit;
pub use slots::SlotAudit;

/// The time between two audits.
pub(crate) const INTERVAL: Duration = Duration::from_millis(100);
