//! Model files, logs and tables.
