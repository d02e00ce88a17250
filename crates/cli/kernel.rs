//! `airhop kernel`, which builds the kernel of the guest that runs apps in virtual time.

use std::path::Path;
use std::sync::atomic::Ordering;

use airhop_testbed::guest::{BuildStep, Kernel};

use crate::progress::{Progress, interrupt_flag};
use crate::{Failure, print, print_stderr};

pub(crate) fn kernel(source: Option<&Path>) -> Result<(), Failure> {
    let interrupted = interrupt_flag()?;
    let mut progress = None;
    let mut on_step = |step| match step {
        BuildStep::Note(sentence) => print_stderr(&sentence),
        BuildStep::Compiling(fraction) => {
            progress.get_or_insert_with(Progress::new).show(fraction, || format!("compiled {:.0}%", fraction * 100.0));
        }
    };
    let kernel = Kernel::find_or_build(source, &mut on_step, &|| interrupted.load(Ordering::Relaxed))?;
    drop(progress);
    print(&format!("{}\n", kernel.path().display()))
}
