//! A run's statistics in the forms that people and programs read: the summary, the time series as CSV, the timeline of
//! the live view and the report, and Prometheus's text format.

mod csv_export;
mod emodel;
mod expect;
mod exposition;
mod fields;
mod schedule_status;
mod summary;
mod table;
mod timeline;
mod timing;
mod voice_quality;
mod warnings;

pub use csv_export::{series_csv, to_csv};
pub use expect::{check_expectations, unmet_expectations};
pub use exposition::{History, exposition};
pub use fields::{Fields, Unit, glob_match};
pub use schedule_status::ScheduleStatus;
pub use summary::{AppResults, HostSummary, Summary};
pub use table::{Align, Table, format_columns, human_rate, human_time};
pub use timeline::{Frame, Timeline};
pub use timing::Timing;
pub use warnings::flow_warnings;
