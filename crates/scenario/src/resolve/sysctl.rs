//! Resolves `sysctl` into the settings of each node's kernel.

use std::sync::Arc;

use crate::Sysctls;
use crate::diagnostic::{Diagnostics, KeyPath};
use crate::spec::{SysctlEntry, SysctlSpec};

/// The `inherited` settings, and those of `spec` over them.
pub(super) fn sysctls(
    inherited: &Arc<Sysctls>,
    spec: &SysctlSpec,
    path: KeyPath,
    diagnostics: &mut Diagnostics,
) -> Arc<Sysctls> {
    let mut settings = inherited.clone();
    if !spec.is_empty() {
        add(Arc::make_mut(&mut settings), "", spec, &path, diagnostics);
    }
    settings
}

fn add(settings: &mut Sysctls, prefix: &str, spec: &SysctlSpec, path: &KeyPath, diagnostics: &mut Diagnostics) {
    for (key, entry) in spec {
        let name = format!("{prefix}{key}");
        let path = path.join(key);
        let value = match entry {
            SysctlEntry::Number(number) => number.to_string(),
            SysctlEntry::Text(text) => text.clone(),
            SysctlEntry::Group(group) => {
                add(settings, &format!("{name}."), group, &path, diagnostics);
                continue;
            }
        };
        let is_word = |part: &str| {
            !part.is_empty() && part.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-".contains(letter))
        };
        if !name.starts_with("net.") || !name.split('.').all(is_word) {
            diagnostics
                .error(path, format!("\"{name}\" is no setting of a node's network"))
                .hint("a node has its own only of those that start with \"net.\", such as net.ipv4.tcp_congestion_control")
                .at_key();
        } else if value.trim().is_empty() || value.contains(char::is_control) {
            diagnostics.error(path, "a value must be some text on one line");
        } else {
            settings.insert(name, value);
        }
    }
}
