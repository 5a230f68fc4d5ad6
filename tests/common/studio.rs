//! A running `motex studio`, and plain requests to it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use serde_json::Value;

use super::Desk;

/// Ends with the test, however that ends.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub struct Studio {
    pub url: String,
    agent: ureq::Agent,
    process: Running,
}

pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into()
}

impl Studio {
    pub fn start(desk: &Desk, arguments: &str) -> Self {
        let mut process = Running(
            desk.command(&format!("studio --no-open --quiet {arguments}"))
                .stdout(Stdio::piped())
                .spawn()
                .unwrap(),
        );
        let url = BufReader::new(process.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { url, agent: agent(), process }
    }

    pub fn request(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> (u16, Vec<u8>) {
        let request = ureq::http::Request::builder().method(method).uri(format!("{}{path}", self.url));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let mut response = self.agent.run(request.body(body).unwrap()).unwrap();
        (response.status().as_u16(), response.body_mut().with_config().read_to_vec().unwrap())
    }

    pub fn post(&self, path: &str, recipe: &Value) -> (u16, Vec<u8>) {
        self.request("POST", path, &[("content-type", "application/json")], recipe.to_string().as_bytes())
    }

    /// Returns the state after it.
    pub fn edit(&self, edit: Value) -> Value {
        let (status, answer) = self.post("api/edit", &serde_json::json!({ "edit": edit }));
        assert_eq!(status, 200, "{}", String::from_utf8_lossy(&answer));
        serde_json::from_slice(&answer).unwrap()
    }

    pub fn bytes(&self, path: &str) -> Vec<u8> {
        let (status, bytes) = self.request("GET", path, &[], &[]);
        assert_eq!(status, 200, "{}", String::from_utf8_lossy(&bytes));
        bytes
    }

    pub fn port(&self) -> &str {
        self.url.trim_end_matches('/').rsplit(':').next().unwrap()
    }

    /// As Ctrl-C does.
    pub fn interrupt(&mut self) {
        assert!(
            std::process::Command::new("kill")
                .args(["-INT", &self.process.0.id().to_string()])
                .status()
                .unwrap()
                .success()
        );
        assert!(self.process.0.wait().unwrap().success());
    }

    pub fn get(&self, path: &str) -> Value {
        serde_json::from_slice(&self.request("GET", path, &[], &[]).1).unwrap()
    }
}
