//! From the runs in a store to `runs.csv` and `summary.csv`.

use airhop_metrics::{glob_match, to_csv, unmet_expectations};
use airhop_web::Estimate;
use indexmap::IndexSet;
use serde_json::Value;

use crate::folder::write_atomically;
use crate::statistics::estimate;
use crate::store::{PLOTS, TABLES};
use crate::{Error, Plan, Store, report};

/// Numbers that describe a run and do not measure it.
const NOT_MEASURED: [&str; 3] = ["format", "duration_s", "warmup_s"];

/// The summary fields of all runs of a sweep.
pub struct Results<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) fields: IndexSet<String>,
    /// Each run's values by field, or `None` if the run is missing. A row may be shorter than `fields`.
    rows: Vec<Option<Vec<Value>>>,
    /// Whether each run met its expectations.
    passed: Vec<bool>,
    /// A message for each expectation that a run did not meet, and for each run in which an awaited app failed.
    pub unmet: Vec<String>,
}

impl<'a> Results<'a> {
    /// Reads the summary of each planned run from the store. A run that cannot be read counts as missing.
    pub fn load(plan: &'a Plan, store: &Store) -> Self {
        let mut results =
            Self { plan, fields: IndexSet::new(), rows: Vec::new(), passed: Vec::new(), unmet: Vec::new() };
        for (index, run) in plan.runs.iter().enumerate() {
            let found = store.read(&run.name);
            let mut failures =
                found.as_ref().map(|fields| unmet_expectations(&run.expectations, fields)).unwrap_or_default();
            if let Some(apps) = found.as_ref().and_then(|fields| fields.0.get("failed_apps")) {
                failures.insert(0, format!("the awaited app {apps} failed; see runs/{}/apps", run.name));
            }
            results.passed.push(failures.is_empty());
            results.unmet.extend(failures.iter().map(|failure| format!("with {}: {failure}", plan.describe(index))));

            let prefixes: Vec<_> = run.named_flows.iter().map(|flow| format!("flows.{flow}.")).collect();
            let is_wanted = |name: &String| {
                let is_default = !name.starts_with("nodes.")
                    && (!name.starts_with("flows.") || prefixes.iter().any(|prefix| name.starts_with(prefix)));
                let is_a_key = name == "seed" || plan.sweep.axes.iter().any(|axis| axis.key == *name);
                !is_a_key
                    && (is_default
                        || plan
                            .sweep
                            .fields
                            .iter()
                            .chain(&plan.sweep.plot)
                            .any(|pattern| pattern == name || glob_match(pattern, name)))
            };
            let row = found.map(|fields| {
                let mut row = Vec::new();
                for (name, value) in fields.0.into_iter().filter(|(name, _)| is_wanted(name)) {
                    let column = results.fields.insert_full(name).0;
                    row.resize(row.len().max(column + 1), Value::Null);
                    row[column] = value;
                }
                row
            });
            results.rows.push(row);
        }
        results
    }

    /// Returns the number of runs that have no results.
    pub fn missing(&self) -> usize {
        self.rows.iter().filter(|row| row.is_none()).count()
    }

    pub(crate) fn value(&self, run: usize, field: usize) -> &Value {
        self.rows[run].as_ref().and_then(|row| row.get(field)).unwrap_or(&Value::Null)
    }

    /// A field in each of a setting's runs, by seed. True counts as 1.
    pub(crate) fn samples(&self, setting: usize, field: usize) -> impl Iterator<Item = Option<f64>> {
        let seeds = self.plan.seeds.len();
        (setting * seeds..(setting + 1) * seeds)
            .map(move |run| self.value(run, field))
            .map(|value| value.as_f64().or(value.as_bool().map(f64::from)))
    }

    pub(crate) fn estimate(&self, setting: usize, field: usize) -> Option<Estimate> {
        estimate(&self.samples(setting, field).flatten().collect::<Vec<_>>())
    }

    fn keys(&self) -> Vec<String> {
        self.plan.sweep.axes.iter().map(|axis| axis.key.clone()).collect()
    }

    fn runs_csv(&self) -> String {
        let mut heading = self.keys();
        heading.extend(["seed", "status", "folder"].map(str::to_owned).into_iter().chain(self.fields.iter().cloned()));
        let seeds = &self.plan.seeds;
        let row = |run: usize| {
            let status = if self.rows[run].is_none() {
                "failed"
            } else if self.passed[run] {
                "ok"
            } else {
                "unmet"
            };
            let mut row = self.plan.labels(run / seeds.len());
            row.extend([
                seeds[run % seeds.len()].to_string(),
                status.to_owned(),
                format!("runs/{}", self.plan.runs[run].name),
            ]);
            row.extend((0..self.fields.len()).map(|field| match self.value(run, field) {
                Value::Null => String::new(),
                Value::String(text) => text.clone(),
                other => other.to_string(),
            }));
            row
        };
        to_csv([heading].into_iter().chain((0..self.rows.len()).map(row)))
    }

    fn summary_csv(&self) -> String {
        let is_measured = |&field: &usize| {
            !NOT_MEASURED.contains(&&*self.fields[field])
                && ![".path", ".refused"].iter().any(|text| self.fields[field].ends_with(text))
                && (0..self.rows.len()).all(|run| !self.value(run, field).is_string())
        };
        let measured: Vec<_> = (0..self.fields.len()).filter(is_measured).collect();
        let mut heading = self.keys();
        heading.push("runs".to_owned());
        heading.extend(
            measured.iter().flat_map(|&field| {
                ["mean", "ci95", "n"].map(|statistic| format!("{}.{statistic}", self.fields[field]))
            }),
        );
        let row = |(setting, runs): (usize, &[Option<Vec<Value>>])| {
            let mut row = self.plan.labels(setting);
            row.push(runs.iter().flatten().count().to_string());
            for &field in &measured {
                let estimate = self.estimate(setting, field);
                // Twelve digits, since the last few of a quantile may differ between machines.
                let text = |number: Option<f64>| {
                    number
                        .map(|number| format!("{number:.11e}").parse().unwrap_or(number).to_string())
                        .unwrap_or_default()
                };
                row.extend([
                    text(estimate.map(|estimate| estimate.mean)),
                    text(estimate.and_then(|estimate| estimate.error)),
                ]);
                row.push(self.samples(setting, field).flatten().count().to_string());
            }
            row
        };
        to_csv([heading].into_iter().chain(self.rows.chunks(self.plan.seeds.len()).enumerate().map(row)))
    }

    /// Writes the two tables, the report and its charts.
    pub fn write(&self, store: &Store) -> Result<(), Error> {
        if self.missing() == 0 {
            store.remove_unfinished();
        }
        let texts = [self.runs_csv(), self.summary_csv(), report::page(self)];
        let write = || {
            for (name, text) in TABLES.iter().zip(&texts) {
                write_atomically(&store.folder, name, text)?;
            }
            store.clear_plots()?;
            let folder = store.folder.join(PLOTS);
            std::fs::create_dir_all(&folder)?;
            for (name, text) in report::plots(self) {
                write_atomically(&folder, &name, &text)?;
            }
            Ok(())
        };
        write().map_err(Error::writing(&store.folder))
    }

    /// Formats the main figures of each setting as a table for a terminal.
    pub fn table(&self) -> String {
        report::text(self)
    }
}
