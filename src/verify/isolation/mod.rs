//! What keeps a copy of the project from running the user's code, for each ecosystem whose packages lie in the checkout.

pub mod cargo;
pub mod node;
pub mod python;
