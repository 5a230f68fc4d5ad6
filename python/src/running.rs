//! Running a job without the GIL, until it ends or Python is interrupted.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use motex::job::Choice;
use motex::{Cancel, Error};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

const SIGNAL_CHECKS: Duration = Duration::from_millis(40);

/// Each job has threads of its own, so that a forked process can run one too.
pub fn run<T: Send + 'static>(
    python: Python<'_>,
    job: impl FnOnce(Cancel) -> motex::Result<T> + Send + 'static,
) -> PyResult<T> {
    run_watched(python, || Ok(()), job)
}

/// `watch` is called on this thread while the job runs. Its error cancels the job.
pub fn run_watched<T: Send + 'static>(
    python: Python<'_>,
    watch: impl Fn() -> PyResult<()>,
    job: impl FnOnce(Cancel) -> motex::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (cancel, (sender, mut receiver)) = (Cancel::new(), mpsc::channel());
    let threads =
        rayon::ThreadPoolBuilder::new().build().map_err(|cause| PyOSError::new_err(cause.to_string()))?;
    let flag = cancel.clone();
    std::thread::spawn(move || sender.send(threads.install(|| job(flag))).ok());
    loop {
        let receiver = &mut receiver;
        match python.detach(move || receiver.recv_timeout(SIGNAL_CHECKS)) {
            Ok(outcome) => return outcome.map_err(exception),
            Err(RecvTimeoutError::Timeout) => {
                python.check_signals().and_then(|()| watch()).inspect_err(|_| cancel.cancel())?
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("something went wrong in motex"));
            }
        }
    }
}

pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    match (&error, error.to_string()) {
        (Error::Setting(_) | Error::Content { .. } | Error::Transport(_), message) => {
            PyValueError::new_err(message)
        }
        (Error::Read { .. } | Error::Write { .. }, message) => PyOSError::new_err(message),
        (Error::Memory { .. }, message) => PyMemoryError::new_err(message),
        (_, message) => PyRuntimeError::new_err(message),
    }
}

/// By its word on the command line.
pub fn choice<T: Choice>(word: &str) -> PyResult<T> {
    T::from_word(word).map_err(PyValueError::new_err)
}

pub fn bytes(python: Python<'_>, numbers: &[impl bytemuck::Pod]) -> Py<PyByteArray> {
    PyByteArray::new(python, bytemuck::cast_slice(numbers)).unbind()
}
