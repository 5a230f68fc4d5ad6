//! Running a job without the GIL, until it ends or Python is interrupted.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use motex::job::Choice;
use motex::{Cancel, Error, Settings};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

const SIGNAL_CHECKS: Duration = Duration::from_millis(40);

/// Keeps a job's notes and progress, until Python's own thread asks for them.
#[derive(Clone, Default)]
pub struct Listener {
    notes: Arc<Mutex<Vec<String>>>,
    /// The bits of the running job's share done.
    done: Arc<AtomicU64>,
}

impl Listener {
    pub fn attached(&self, settings: Settings) -> Settings {
        let (listener, done) = (self.clone(), self.done.clone());
        settings
            .on_note(move |note| listener.note(note))
            .on_progress(move |share| done.store(share.to_bits(), Ordering::Relaxed))
    }

    pub fn note(&self, note: &str) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(note.into());
    }

    pub fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut self.notes.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// An exception in the callback stops the job.
    pub fn run<T: Send + 'static>(
        &self,
        python: Python<'_>,
        on_progress: Option<&Py<PyAny>>,
        job: impl FnOnce(Cancel) -> motex::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let report =
            |done: f64| on_progress.iter().try_for_each(|callback| callback.call1(python, (done,)).map(drop));
        self.done.store(0, Ordering::Relaxed);
        report(0.0)?;
        let result = run_watched(python, || report(f64::from_bits(self.done.load(Ordering::Relaxed))), job)?;
        report(1.0).map(|()| result)
    }
}

/// Each job has threads of its own, so that a forked process can run one too.
pub fn run<T: Send + 'static>(
    python: Python<'_>,
    job: impl FnOnce(Cancel) -> motex::Result<T> + Send + 'static,
) -> PyResult<T> {
    run_watched(python, || Ok(()), job)
}

/// `watch` is called on this thread while the job runs. Its error cancels the job.
fn run_watched<T: Send + 'static>(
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
