//! End-to-end tests: the `airhop` binary, used as a person would use it.

mod app_figures;
mod authoring;
mod capture;
mod commands;
mod control;
mod daemons;
mod figures;
mod guest;
mod guest_faults;
mod kernel_settings;
mod lifecycle;
mod metrics;
mod monitoring;
mod privilege;
mod release_1;
mod replay;
mod reservations;
mod schedule;
mod service;
mod shell;
mod streams;
mod support;
mod sweep;
mod timing;
mod traffic;
mod view;
