//! Failures, and the status that each gets.

use std::fmt::Display;
use std::io;

use axum::http::header::{ALLOW, RETRY_AFTER, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use oxigraph::sparql::{QueryEvaluationError, UpdateEvaluationError};
use oxigraph::store::StorageError;

use crate::database::Error;
use crate::diagnostic::naming_flags;
use crate::load::LoadErrorKind;
use crate::serialize::Unrepresentable;
use crate::text;

/// A request that failed. It is answered with its message as plain text.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(super) struct HttpError {
    status: StatusCode,
    message: String,
    allowed_methods: Option<&'static str>,
}

impl HttpError {
    pub(super) fn new(status: StatusCode, message: impl Display) -> Self {
        Self {
            status,
            message: message.to_string(),
            allowed_methods: None,
        }
    }

    pub(super) fn bad_request(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(super) fn forbidden(message: impl Display) -> Self {
        Self::new(StatusCode::FORBIDDEN, message)
    }

    pub(super) fn not_found(message: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, message)
    }

    pub(super) fn unavailable(message: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    pub(super) fn internal(message: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }

    pub(super) fn wrong_method(method: &Method, allowed: &'static str) -> Self {
        let message = format!("{method} is not allowed here; use {allowed}");
        Self {
            allowed_methods: Some(allowed),
            ..Self::new(StatusCode::METHOD_NOT_ALLOWED, message)
        }
    }

    pub(super) fn wrong_content_type(given: &str, expected: &str) -> Self {
        let message = match given {
            "" => format!("the request has no Content-Type; use {expected}"),
            _ => format!("the Content-Type {given} is not supported here; use {expected}"),
        };
        Self::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message)
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        // The message quotes the user's text, and `curl` prints it on a terminal.
        let body = format!("{}\n", text::escape_lines(self.message.trim_end()));
        let mut response = (self.status, body).into_response();
        let mut set = |name, value| {
            let value = HeaderValue::from_static(value);
            response.headers_mut().insert(name, value);
        };
        set(X_CONTENT_TYPE_OPTIONS, "nosniff");
        match (self.status, self.allowed_methods) {
            (_, Some(methods)) => set(ALLOW, methods),
            (StatusCode::SERVICE_UNAVAILABLE, _) => set(RETRY_AFTER, "1"),
            (StatusCode::UNAUTHORIZED, _) => set(WWW_AUTHENTICATE, "Bearer"),
            _ => {}
        }
        // For the log.
        response.extensions_mut().insert(self);
        response
    }
}

impl From<Error> for HttpError {
    fn from(error: Error) -> Self {
        let status = match &error {
            Error::Query(_) | Error::Grammar(_) | Error::Strict(_) => StatusCode::BAD_REQUEST,
            Error::Data(error) => match error.kind() {
                LoadErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
                _ => StatusCode::BAD_REQUEST,
            },
            Error::Disabled { .. } | Error::ReadOnly => StatusCode::FORBIDDEN,
            Error::Timeout { .. }
            | Error::MemoryLimit { .. }
            | Error::Cancelled
            | Error::Outdated => StatusCode::SERVICE_UNAVAILABLE,
            Error::Backend(_) | Error::Storage(_) => StatusCode::INTERNAL_SERVER_ERROR,
            Error::Evaluation(error) => match error {
                QueryEvaluationError::Service(_) => StatusCode::BAD_GATEWAY,
                QueryEvaluationError::Dataset(_) | QueryEvaluationError::Unexpected(_) => {
                    StatusCode::INTERNAL_SERVER_ERROR
                }
                _ => StatusCode::BAD_REQUEST,
            },
            Error::Update(error) => match error {
                UpdateEvaluationError::Service(_) => StatusCode::BAD_GATEWAY,
                UpdateEvaluationError::Storage(_) | UpdateEvaluationError::Unexpected(_) => {
                    StatusCode::INTERNAL_SERVER_ERROR
                }
                _ => StatusCode::BAD_REQUEST,
            },
        };
        Self::new(status, naming_flags(error))
    }
}

impl From<QueryEvaluationError> for HttpError {
    fn from(error: QueryEvaluationError) -> Self {
        Error::from(error).into()
    }
}

impl From<StorageError> for HttpError {
    fn from(error: StorageError) -> Self {
        Error::Storage(error).into()
    }
}

/// Serialisers hand back as an I/O error what they refuse, and whatever stopped their writer.
impl From<io::Error> for HttpError {
    fn from(error: io::Error) -> Self {
        match error.downcast::<Unrepresentable>() {
            Ok(refusal) => Self::new(StatusCode::NOT_ACCEPTABLE, refusal),
            Err(error) => error.downcast().unwrap_or_else(Self::internal),
        }
    }
}
