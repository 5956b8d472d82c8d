//! Plans in seven formats, loaded into one model and checked by one set of rules.
