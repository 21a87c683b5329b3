//! The JSON API, and the one gate that every request passes.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{DefaultBodyLimit, FromRequest, Path, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Extension, Json, Router};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::access::{Grant, admit};
use crate::server::Shared;
use crate::store::{self, Revised};
use crate::{Cause, Job, Page, Refusal, Task, Workbook, page};

const BODY_BYTES: usize = 1 << 20;
const BODY_TIME: Duration = Duration::from_secs(30);
const USUAL_PAGE: usize = 100;
const LARGEST_PAGE: usize = 10_000;

/// Nothing is loaded from elsewhere, and no text can become a script or a style.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

type Reply = Result<Json<Value>, Refusal>;

/// The body of a request for a worker. Each route reads the fields that it needs.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Question {
    workbook: Workbook,
    query: Option<String>,
    statement: Option<usize>,
    sources: Option<Vec<String>>,
    id: Option<String>,
    answer: Option<u64>,
    offset: usize,
    limit: Option<usize>,
    sort: usize,
    descending: bool,
    row: String,
    verdicts: bool,
    stage: String,
    kind: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Cancellation {
    id: String,
}

/// A JSON body, of which any fault is a [`Refusal`].
struct Sent<T>(T);

pub(crate) fn all(shared: Arc<Shared>) -> Router {
    let missing = async || Refusal::new(Cause::NotFound, "no route has this path and method");
    Router::new()
        .route("/", get(async || page::file("index.html")))
        .route("/{file}", get(async |Path(name): Path<String>| page::file(&name)))
        .route("/api/session", get(session))
        .route("/api/workbook", get(open).put(save))
        .route("/api/cancel", post(cancel))
        .route("/api/{task}", post(ask))
        .fallback(missing)
        .method_not_allowed_fallback(missing)
        .layer(DefaultBodyLimit::max(BODY_BYTES))
        .layer(from_fn_with_state(shared.clone(), gate))
        .with_state(shared)
}

async fn gate(State(shared): State<Arc<Shared>>, mut request: Request, next: Next) -> Response {
    let is_public = page::has(request.uri().path());
    let mut response = match admit(shared.settings.access.as_ref(), request.headers(), is_public) {
        Ok(grant) => {
            request.extensions_mut().insert(grant);
            next.run(request).await
        }
        Err(refusal) => refusal.into_response(),
    };
    response.headers_mut().extend(
        [
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::CACHE_CONTROL, "no-store"),
        ]
        .map(|(name, value)| (name, HeaderValue::from_static(value))),
    );
    response
}

async fn session(State(shared): State<Arc<Shared>>, Extension(grant): Extension<Grant>) -> Reply {
    let program = &shared.settings.program;
    let examples = if program.is_some() { Vec::new() } else { page::examples() };
    let version = env!("CARGO_PKG_VERSION");
    Ok(Json(
        json!({ "version": version, "program": program, "user": grant.user, "examples": examples }),
    ))
}

async fn open(State(shared): State<Arc<Shared>>, Extension(grant): Extension<Grant>) -> Reply {
    let path = shared.settings.workbook_of(grant.user.as_deref());
    Ok(Json(json!(tokio::task::block_in_place(|| store::open(&path))?)))
}

async fn save(
    State(shared): State<Arc<Shared>>,
    Extension(grant): Extension<Grant>,
    Sent(edited): Sent<Revised>,
) -> Reply {
    let path = shared.settings.workbook_of(grant.user.as_deref());
    Ok(Json(json!({ "revision": tokio::task::block_in_place(|| store::save(&path, edited))? })))
}

async fn cancel(
    State(shared): State<Arc<Shared>>,
    Extension(grant): Extension<Grant>,
    Sent(Cancellation { id }): Sent<Cancellation>,
) -> Reply {
    Ok(Json(json!({ "cancelled": shared.workers.cancel(&(grant.user, id)) })))
}

/// Every route that needs a worker.
async fn ask(
    State(shared): State<Arc<Shared>>,
    Extension(grant): Extension<Grant>,
    Path(route): Path<String>,
    Sent(question): Sent<Question>,
) -> Result<Response, Refusal> {
    let Question { workbook, query, statement, offset, sort, descending, .. } = question;
    let task = match &*route {
        "check" => Task::Check { verdicts: question.verdicts },
        "query" => Task::Query,
        "hits" => Task::Hits,
        "cost" => Task::Cost,
        "csv" => Task::Csv,
        "why" => Task::Why(question.row),
        "show" => Task::Show(question.stage),
        "graph" => Task::Graph(question.kind),
        _ => return Err(Refusal::new(Cause::NotFound, "no route has this path")),
    };
    let job = Job { task, workbook, query, statement, sources: grant.sources(question.sources)? };
    let page = Page { offset, limit: question.limit.unwrap_or(USUAL_PAGE), sort, descending };
    if page.limit > LARGEST_PAGE {
        return Err(Refusal::new(
            Cause::Request,
            format!("a page has at most {LARGEST_PAGE} rows"),
        ));
    }
    let (workers, name) = (&shared.workers, question.id.map(|id| (grant.user.clone(), id)));
    let work = async {
        Ok(match job.task {
            Task::Query => {
                Json(workers.page((grant.user, job), question.answer, page).await?).into_response()
            }
            Task::Csv => download(workers.file(&job).await?),
            _ => Json(workers.once(&job).await?).into_response(),
        })
    };
    workers.limited(name, work).await
}

fn download(mut file: std::fs::File) -> Response {
    let chunks = std::iter::from_fn(move || {
        let mut chunk = Vec::new();
        let count = (&mut file).take(1 << 16).read_to_end(&mut chunk);
        count.map(|count| (count > 0).then(|| Bytes::from(chunk))).transpose()
    });
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"answer.csv\""),
    ];
    (headers, Body::from_stream(futures_util::stream::iter(chunks))).into_response()
}

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Sent<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, state: &S) -> Result<Self, Refusal> {
        match tokio::time::timeout(BODY_TIME, Json::from_request(request, state)).await {
            Ok(Ok(Json(body))) => Ok(Sent(body)),
            Ok(Err(fault)) if fault.status() == StatusCode::PAYLOAD_TOO_LARGE => Err(Refusal::new(
                Cause::TooLarge,
                format!("a request has at most {} MiB", BODY_BYTES >> 20),
            )),
            Ok(Err(fault)) => Err(Refusal::new(Cause::Request, fault.body_text())),
            Err(_) => Err(Refusal::new(Cause::Request, "the request's body came too slowly")),
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = match self.cause {
            Cause::Request => StatusCode::BAD_REQUEST,
            Cause::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Cause::Token => StatusCode::UNAUTHORIZED,
            Cause::Forbidden => StatusCode::FORBIDDEN,
            Cause::NotFound => StatusCode::NOT_FOUND,
            Cause::Stale => StatusCode::CONFLICT,
            Cause::Program | Cause::NoAnswer | Cause::Limit | Cause::Cancelled => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            Cause::Busy => StatusCode::SERVICE_UNAVAILABLE,
            Cause::Server => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let challenge =
            (self.cause == Cause::Token).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (status, challenge, Json(json!({ "error": self }))).into_response()
    }
}
