//! Everything that is known of the work, for the person who comes back to it, the pull request and the reviewer.

mod page;
mod summary;

pub use summary::Summary;
