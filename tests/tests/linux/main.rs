//! What depends on Linux's system calls. No test here scrambles the locality hints of the process.

#![cfg(target_os = "linux")]

mod locality;
mod lost_fence;
mod sandbox;
