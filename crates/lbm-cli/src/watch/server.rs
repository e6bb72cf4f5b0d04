//! The HTTP server of the live page. It answers one request on each connection.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use lbm::Error;

use super::state::{Shared, View};

const MAX_CONNECTIONS: usize = 32;
const MAX_REQUEST_BYTES: usize = 32 * 1024;
const PATIENCE: Duration = Duration::from_secs(5);
const HTML: &str = "text/html; charset=utf-8";
const HEADERS: &str = "Connection: close\r\nCache-Control: no-store\r\nReferrer-Policy: same-origin\r\n\
    X-Content-Type-Options: nosniff\r\n\
    Content-Security-Policy: default-src 'self'; img-src 'self' data:; frame-ancestors 'none'\r\n";

struct Server {
    port: u16,
    token: String,
    state: Arc<Shared>,
}

struct Response {
    status: &'static str,
    kind: &'static str,
    body: Arc<[u8]>,
}

impl Response {
    fn of(kind: &'static str, body: impl Into<Arc<[u8]>>) -> Self {
        Self { status: "200 OK", kind, body: body.into() }
    }

    fn refusal(status: &'static str, reason: &str) -> Self {
        Self { status, ..Self::of("text/plain; charset=utf-8", reason.as_bytes()) }
    }
}

/// Serves the page on the loopback interface until the process ends, and gives its address.
pub(super) fn start(port: u16, state: Arc<Shared>) -> Result<String, Error> {
    let failed = |error: &dyn std::fmt::Display| {
        Error::Failed(format!("cannot serve the live page: {error}"))
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| match port {
        0 => failed(&error),
        _ => Error::Input(format!(
            "cannot listen on port {port}: {error}; choose another with --watch-port"
        )),
    })?;
    let port = listener.local_addr().map_err(|error| failed(&error))?.port();
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(|error| failed(&error))?;
    let token = format!("{:032x}", u128::from_le_bytes(random));
    let address = format!("http://127.0.0.1:{port}/{token}/");
    let server = Arc::new(Server { port, token, state });
    let listen = move || {
        for stream in listener.incoming() {
            // Each thread holds the server, and a browser keeps idle connections in reserve.
            if let Ok(stream) = stream
                && Arc::strong_count(&server) <= MAX_CONNECTIONS
            {
                let server = Arc::clone(&server);
                // A client that goes away, or gets no thread, is no concern of the run.
                let _ = thread::Builder::new().spawn(move || server.serve(stream));
            } else {
                thread::sleep(Duration::from_millis(10));
            }
        }
    };
    thread::Builder::new().name("watch".into()).spawn(listen).map_err(|error| failed(&error))?;
    Ok(address)
}

/// It takes as long wherever the first difference is.
fn is_same_secret(given: &str, secret: &str) -> bool {
    let difference = given.bytes().zip(secret.bytes()).fold(0, |sum, (a, b)| sum | (a ^ b));
    given.len() == secret.len() && std::hint::black_box(difference) == 0
}

impl Server {
    fn serve(&self, mut stream: TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        let (mut bytes, mut length, began) = (vec![0; MAX_REQUEST_BYTES], 0, Instant::now());
        let Response { status, kind, body } = loop {
            match stream.read(&mut bytes[length..])? {
                count if count == 0 || began.elapsed() > PATIENCE => return Ok(()),
                count => length += count,
            }
            let mut headers = [httparse::EMPTY_HEADER; 64];
            let mut request = httparse::Request::new(&mut headers);
            match request.parse(&bytes[..length]) {
                Ok(httparse::Status::Complete(_)) => break self.answer(&request),
                Ok(httparse::Status::Partial) if length < bytes.len() => {}
                _ => {
                    break Response::refusal(
                        "400 Bad Request",
                        "the request is malformed or too long",
                    );
                }
            }
        };
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n{HEADERS}\r\n",
            body.len()
        );
        stream.write_all(&[head.as_bytes(), &body].concat())
    }

    /// Another name for this machine may be one that a web site has pointed here.
    fn is_own_host(&self, host: &str) -> bool {
        let (name, port) = host.split_once(':').unwrap_or((host, "80"));
        ["127.0.0.1", "localhost"].contains(&name) && port.parse() == Ok(self.port)
    }

    fn answer(&self, request: &httparse::Request) -> Response {
        let values = |name: &str| -> Vec<_> {
            let headers = request.headers.iter().filter(|it| it.name.eq_ignore_ascii_case(name));
            headers.map(|header| String::from_utf8_lossy(header.value)).collect()
        };
        let is_own_origin =
            |origin: &str| origin.strip_prefix("http://").is_some_and(|it| self.is_own_host(it));
        if !matches!(&values("host")[..], [host] if self.is_own_host(host))
            || !values("origin").iter().all(|origin| is_own_origin(origin))
        {
            let reason =
                format!("this page is served at 127.0.0.1:{0} and localhost:{0} only", self.port);
            return Response::refusal("403 Forbidden", &reason);
        }
        let target = request.path.and_then(|path| path.strip_prefix('/')?.split_once('/'));
        let Some((_, target)) = target.filter(|(token, _)| is_same_secret(token, &self.token))
        else {
            return Response::refusal(
                "403 Forbidden",
                "use the whole address that `lbm run --watch` printed",
            );
        };
        let (name, query) = target.split_once('?').unwrap_or((target, ""));
        let response = match request.method {
            Some("GET") => self.get(name, query),
            Some("POST") => self.command(name),
            _ => None,
        };
        response
            .unwrap_or_else(|| Response::refusal("404 Not Found", "there is no such thing here"))
    }

    fn get(&self, name: &str, query: &str) -> Option<Response> {
        let mut state = self.state.lock();
        Some(match name {
            "" => Response::of(HTML, &include_bytes!("page.html")[..]),
            "page.css" => Response::of("text/css", &include_bytes!("page.css")[..]),
            "page.js" => Response::of("text/javascript", &include_bytes!("page.js")[..]),
            "picture" => Response::of("image/png", state.frame.as_ref()?.picture.clone().ok()?),
            "charts" => Response::of(HTML, state.frame.as_ref()?.charts.clone()),
            "state" => {
                if !query.is_empty() {
                    let fields = state.status.as_ref().map_or(&[][..], |status| &status.fields);
                    let Some(view) = view_in(query, fields) else {
                        let reason = "expected field=N&axis=N&layer=N, with the place of a field in the status";
                        return Some(Response::refusal("400 Bad Request", reason));
                    };
                    state.wanted = Some(view);
                }
                state.wants_status = true;
                Response::of("application/json", state.to_json().into_bytes())
            }
            _ => return None,
        })
    }

    fn command(&self, name: &str) -> Option<Response> {
        let mut state = self.state.lock();
        match name {
            "pause" => state.must_pause = true,
            "resume" => state.must_pause = false,
            "stop" => state.must_stop = true,
            "checkpoint" if state.status.as_ref().is_some_and(|it| !it.keeps_checkpoints) => {
                return Some(Response::refusal(
                    "409 Conflict",
                    "the run was started with --no-checkpoint",
                ));
            }
            "checkpoint" => state.must_save = true,
            _ => return None,
        }
        state.wants_status = true;
        Some(Response::of("application/json", state.to_json().into_bytes()))
    }
}

fn view_in(query: &str, fields: &[String]) -> Option<View> {
    let number = |key: &str| -> Option<usize> {
        query.split('&').find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='))?.parse().ok()
    };
    Some(View {
        field: fields.get(number("field")?)?.clone(),
        slice: (number("axis")?, number("layer")?),
    })
}
