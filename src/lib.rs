mod error;
mod limits;
mod store;
mod syntax;
