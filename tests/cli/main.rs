//! The real binary, as a user meets it.

mod barycenter;
mod blend;
#[path = "../common/mod.rs"]
mod common;
mod downloads;
mod every_flag;
mod files;
mod formats;
mod grid;
mod keeping;
mod leftovers;
mod masking;
mod materials;
mod meanings;
mod morph;
mod outputs;
mod photos;
mod projects;
mod releases;
mod repair;
mod usage;
