//! Turns events into JSON, as the REST API does.

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use druzy_codec::KeyForm;
use druzy_codec::json::{RenderError, render_key, render_value};
use druzy_events::dispatch::Delivery;
use druzy_grid::form_of;
use druzy_oql::{Datum, ErrorKind, Projection, Row, Types};
use druzy_peer::data::{ChangeKind, Event, Payload};

use crate::change::{Change, Shown};
use crate::listener::Failure;

/// Of one value, and of a batch of several events.
const MAX_JSON_BYTES: usize = 64 << 20;

#[derive(Default)]
pub struct Rendered {
    pub changes: Vec<Change>,
    /// The events that the projection fails on, by index.
    pub rejected: Vec<(usize, String)>,
    /// It may come out better once the type registry is refreshed.
    pub lacks_types: bool,
}

pub fn render(
    batch: Vec<Delivery>,
    projection: Option<&Projection>,
    types: &dyn Types,
) -> Result<Rendered, Failure> {
    let mut renderer = Renderer { projection, types, lacks_types: false, json_bytes: 0 };
    let mut rendered = Rendered::default();
    for (index, delivery) in batch.into_iter().enumerate() {
        match renderer.change(delivery) {
            Ok(change) => rendered.changes.push(change),
            Err(reason) => rendered.rejected.push((index, format!("the projection failed: {reason}"))),
        }
        if index > 0 && renderer.json_bytes > MAX_JSON_BYTES {
            return Err(Failure::Content("the batch is too large as JSON".into()));
        }
    }
    Ok(Rendered { lacks_types: renderer.lacks_types, ..rendered })
}

/// Appends `"name":JSON`, or `"nameBase64":"..."`.
pub fn write_member(name: &str, shown: &Shown, out: &mut String) {
    match shown {
        Shown::Json(json) => out.extend([&quoted(name), ":", json]),
        Shown::Serialized(bytes) => {
            out.extend([&quoted(&format!("{name}Base64")), ":\""]);
            BASE64_STANDARD.encode_string(bytes, out);
            out.push('"');
        }
    }
}

pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

struct Renderer<'a> {
    projection: Option<&'a Projection>,
    types: &'a dyn Types,
    lacks_types: bool,
    json_bytes: usize,
}

impl Renderer<'_> {
    fn change(&mut self, delivery: Delivery) -> Result<Change, String> {
        let event = &delivery.event;
        let value = self.value(event)?;
        let callback_argument = event.callback_argument.as_ref().map(|argument| self.payload(argument));
        Ok(Change { key: self.key(&event.key), value, callback_argument, delivery })
    }

    fn key(&mut self, stored: &Bytes) -> Shown {
        let (key, types) = (KeyForm::from_stored(stored), self.types);
        match (self.json(|text| render_key(key.clone(), types, text, MAX_JSON_BYTES)), key) {
            (Ok(json), _) => json,
            (Err(_), KeyForm::Object(bytes)) => Shown::Serialized(Bytes::copy_from_slice(bytes)),
            (Err(_), KeyForm::Text(_)) => Shown::Serialized(stored.clone()),
        }
    }

    fn value(&mut self, event: &Event) -> Result<Option<Shown>, String> {
        Ok(match (&event.value, self.projection) {
            _ if event.kind() == ChangeKind::Destroy => None,
            (None, _) => Some(Shown::Json("null".into())),
            (Some(value), None) => Some(self.payload(value)),
            (Some(value), Some(projection)) => Some(self.projected(projection, &event.key, value)?),
        })
    }

    fn payload(&mut self, payload: &Payload) -> Shown {
        let types = self.types;
        self.json(|text| render_value((form_of(payload), &payload.bytes), types, text, MAX_JSON_BYTES))
            .unwrap_or_else(|_| Shown::Serialized(payload.bytes.clone()))
    }

    /// The whole value never stands in for a projection, which may be there to hold fields back.
    fn projected(&mut self, projection: &Projection, key: &[u8], value: &Payload) -> Result<Shown, String> {
        let types = self.types;
        let row = Row::new(key, form_of(value), &value.bytes).and_then(|row| projection.apply(&row, types));
        self.lacks_types |= row.as_ref().is_err_and(|error| error.kind() == ErrorKind::UnknownType);
        let Datum::Struct(names, columns) = row.map_err(|error| error.to_string())? else {
            return Err("it gave no columns".into());
        };
        let mut object = String::from("{");
        for (place, (name, column)) in names.iter().zip(columns).enumerate() {
            let shown = match (self.json(|text| column.render_json(types, text, MAX_JSON_BYTES)), column) {
                (Ok(json), _) => json,
                (Err(_), Datum::Object(bytes)) => Shown::Serialized(bytes.into()),
                (Err(error), _) => return Err(format!("{name} cannot be shown as JSON: {error}")),
            };
            object.extend((place > 0).then_some(','));
            write_member(name, &shown, &mut object);
            if object.len() > MAX_JSON_BYTES {
                return Err(RenderError::TooLong.to_string());
            }
        }
        Ok(Shown::Json(object + "}"))
    }

    fn json(
        &mut self,
        write: impl FnOnce(&mut String) -> Result<(), RenderError>,
    ) -> Result<Shown, RenderError> {
        let mut text = String::new();
        let written = write(&mut text);
        self.lacks_types |= matches!(&written, Err(RenderError::Decode(error)) if error.is_unknown_type());
        written?;
        self.json_bytes += text.len();
        Ok(Shown::Json(text))
    }
}
