//! Tests of the distributed schedule.
