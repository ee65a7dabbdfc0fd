//! Reaching a broker, or starting a private one.
