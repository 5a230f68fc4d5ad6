/// Why a measure, a set of weights or a problem was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The points or masses do not form a measure.
    #[error("{0}")]
    Measure(String),
    /// The weights are not one non-negative number per source.
    #[error("{0}")]
    Weights(String),
    /// The measures, the plan or the solver do not fit together.
    #[error("{0}")]
    Mismatch(String),
    /// The work was stopped through its [`Cancel`](crate::Cancel).
    #[error("cancelled")]
    Cancelled,
}

pub(super) fn go_on(cancel: &crate::Cancel) -> Result<(), Error> {
    if cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
}
