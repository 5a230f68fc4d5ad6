//! Work on the stones that a field has laid, on the host.

mod dealing;
mod joint_closing;
mod laid;
mod retoning;

pub use dealing::Dealing;
pub use joint_closing::{can_close, close_joints, joint_flaws};
pub use retoning::Retoning;
