//! The static site on a plain file host.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

const SUB_PATH: &str = "/tools/motex/";

/// What `.ci/release web` has built, if `MOTEX_SITE` names it.
pub fn folder() -> Option<PathBuf> {
    std::env::var_os("MOTEX_SITE").map(PathBuf::from).filter(|folder| folder.join("motex.wasm").is_file())
}

pub struct Site {
    pub url: String,
    pub is_up: Arc<AtomicBool>,
    /// The paths that were asked for in vain.
    pub missed: Arc<Mutex<Vec<String>>>,
}

impl Site {
    pub fn serve() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}{SUB_PATH}", listener.local_addr().unwrap());
        let site = Self { url, is_up: Arc::new(true.into()), missed: Arc::default() };
        let (is_up, missed) = (site.is_up.clone(), site.missed.clone());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (is_up, missed) = (is_up.clone(), missed.clone());
                std::thread::spawn(move || answer(&stream, &is_up, &missed));
            }
        });
        site
    }
}

fn answer(mut stream: &TcpStream, is_up: &AtomicBool, missed: &Mutex<Vec<String>>) -> Option<()> {
    let head: Vec<_> =
        BufReader::new(stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let path = head.first()?.split(' ').nth(1).filter(|_| is_up.load(Ordering::Relaxed))?;
    let name = path.strip_prefix(SUB_PATH).map(|name| if name.is_empty() { "index.html" } else { name });
    let Some((name, bytes)) = name.and_then(|name| Some((name, std::fs::read(folder()?.join(name)).ok()?)))
    else {
        missed.lock().unwrap().push(path.into());
        return stream.write_all(b"HTTP/1.0 404 Not Found\r\n\r\n").ok();
    };
    // As an old host has them, which knows nothing of WebAssembly. The browser's own cache must not pass for offline use.
    let kind = match Path::new(name).extension()?.to_str()? {
        "html" => "text/html",
        "js" => "text/javascript",
        "css" => "text/css",
        "svg" => "image/svg+xml",
        _ => "application/octet-stream",
    };
    let length = bytes.len();
    write!(stream, "HTTP/1.0 200 OK\r\ncontent-type: {kind}\r\ncontent-length: {length}\r\ncache-control: no-store\r\n\r\n").ok()?;
    stream.write_all(&bytes).ok()
}
