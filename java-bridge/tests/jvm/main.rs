//! The Java library on a real JVM, and the plug-in in a real PRISM.

#![cfg(unix)]

mod library;
mod plugin;
mod support;
