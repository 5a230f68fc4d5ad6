//! A way to the session that a page shows, whether that is in a server or in a worker.

use std::rc::Rc;

use serde_json::{Value, json};

use crate::common::browser::Browser;
use crate::common::site::Site;
use crate::common::studio::Studio;

pub enum Link {
    Server(Studio),
    Worker(Rc<Browser>, Site),
}

impl Link {
    pub fn get(&self, path: &str) -> Value {
        match self {
            Self::Server(studio) => studio.get(path),
            Self::Worker(browser, _) => carried(browser, path, json!({}), "response.json()"),
        }
    }

    pub fn edit(&self, edit: Value) {
        match self {
            Self::Server(studio) => drop(studio.edit(edit)),
            Self::Worker(browser, _) => {
                let options = json!({ "method": "POST", "body": json!({ "edit": edit }).to_string() });
                assert_eq!(carried(browser, "api/edit", options, "response.ok || response.text()"), true);
            }
        }
    }

    pub fn bytes(&self, path: &str) -> Vec<u8> {
        match self {
            Self::Server(studio) => studio.bytes(path),
            Self::Worker(browser, _) => {
                let text =
                    carried(browser, path, json!({}), "response.bytes().then((bytes) => bytes.toHex())");
                let byte = |digits: &[u8]| u8::from_str_radix(str::from_utf8(digits).unwrap(), 16).unwrap();
                text.as_str().unwrap().as_bytes().chunks(2).map(byte).collect()
            }
        }
    }

    pub fn server(&mut self) -> &mut Studio {
        let Self::Server(studio) = self else { panic!("the site has no server") };
        studio
    }

    pub fn site(&self) -> &Site {
        let Self::Worker(_, site) = self else { panic!("the server has no site") };
        site
    }
}

/// Through the page's own transport.
fn carried(browser: &Browser, path: &str, options: Value, reading: &str) -> Value {
    let path = json!(path.strip_prefix("api/").unwrap());
    browser.eval(&format!("window.transport.carry({path}, {options}).then((response) => {reading})"))
}
