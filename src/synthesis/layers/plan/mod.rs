//! Deciding how each source's layer is made, before any is. Nothing here looks at a pixel.
//!
//! `decision` has the rules, and is the file to read to learn what will happen to some sources. It knows a source
//! by its `traits`, and brings built ones to one size by `common_scale`. `mixing` tells the mix what follows
//! from how the layers were made.

mod common_scale;
mod decision;
mod mixing;
mod steps;
mod traits;

pub use common_scale::{follower_scale, is_crosswise};
pub use decision::{Request, plan, plan_joining};
pub use mixing::{Division, LayerFacts, Mixing};
pub use steps::{Attempt, GroupPlan, Joints, LeaderPlan, Participant, Plan};
pub use traits::{Relation, Traits, rows};
