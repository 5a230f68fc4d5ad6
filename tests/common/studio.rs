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
    _process: Running,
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
        Self { url, agent: agent(), _process: process }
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

    pub fn get(&self, path: &str) -> Value {
        serde_json::from_slice(&self.request("GET", path, &[], &[]).1).unwrap()
    }
}
