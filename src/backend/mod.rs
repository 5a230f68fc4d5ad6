mod cpu;
pub mod kernels;
pub use cpu::Cpu;
pub type Gpu = Cpu;
#[derive(Clone, Copy, Debug, Default)]
pub enum Backend {
    #[default]
    Cpu,
}
pub struct Traffic;
pub struct Engine;
impl Engine {
    pub fn open(_: Backend, _: std::sync::Arc<dyn Fn(&str) + Send + Sync>) -> crate::Result<Self> {
        Ok(Engine)
    }
    pub fn backend(&self) -> Backend {
        Backend::Cpu
    }
    pub fn traffic(&self) -> Option<Traffic> {
        None
    }
    pub fn run<T>(
        &self,
        _: impl FnOnce(&Gpu) -> crate::Result<T>,
        c: impl FnOnce(&Cpu) -> crate::Result<T>,
    ) -> crate::Result<T> {
        c(&Cpu::new())
    }
}
