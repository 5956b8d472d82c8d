//! What the work changed, and which files are work at all. Everything that asks either question asks here.

mod added_lines;
mod change_set;
mod classifier;
mod during_run;
mod versions;

pub use added_lines::{AddedLine, AddedLines, present_source};
pub use change_set::{ChangeSet, ChangedFile};
pub use classifier::{Classifier, FileClass};
pub use during_run::DuringRun;
pub use versions::{FileVersions, Skip, is_written_code, present_bytes};
