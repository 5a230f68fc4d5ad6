//! Work on the stones that a field has laid, on the host.

mod joint_closing;
mod laid;
pub mod pairing;
mod retoning;
pub mod stretching;

pub use joint_closing::{can_close, close_joints, joint_flaws};
pub use laid::window_centre;
pub use retoning::Retoning;
