use druzy_codec::{FieldType, PdxField, PdxInstance, WriteData, code, values_equal};
use druzy_peer::catalog::{Blob, Definition};
use proptest::prelude::*;

use super::rewrite::enum_object;
use super::*;

const BOX: i32 = 1;
const RED: i32 = 1;
/// Three bytes longer in a value, and of another site.
const WIDE_RED: i32 = 0x0201_0000;
const OTHER_BOX: i32 = 7;

fn box_type() -> PdxType {
    let fields = [
        ("label", FieldType::ByteArray),
        ("inner", FieldType::Object),
        ("size", FieldType::Int),
        ("more", FieldType::ObjectArray),
    ];
    PdxType::new("Box", true, fields.map(|(name, kind)| PdxField::new(name, kind)).into()).unwrap()
}

fn saved(kind: DefinitionKind, id: i32, identity: Vec<u8>, content: Vec<u8>) -> SavedDefinition {
    SavedDefinition { kind, id, identity: Blob(identity.into()), content: Blob(content.into()) }
}

fn typed(id: i32, pdx_type: &PdxType) -> SavedDefinition {
    saved(DefinitionKind::PdxType, id, pdx_type.identity(), pdx_type.serialize(id))
}

fn constant(id: i32, name: &str) -> SavedDefinition {
    let constant = PdxEnum { class_name: "Colour".into(), name: name.into(), ordinal: 0 };
    saved(DefinitionKind::PdxEnum, id, constant.identity(), constant.serialize())
}

fn stranger(id: i32) -> SavedDefinition {
    typed(id, &PdxType::new(format!("Stranger{id}"), true, Vec::new()).unwrap())
}

fn into(saved: &[SavedDefinition], live: Vec<SavedDefinition>) -> Result<Translation, Error> {
    let live = live.into_iter().map(|SavedDefinition { kind, id, identity, content }| {
        Arc::new(Definition { kind, id, identity, content, version: 1 })
    });
    let mut translation = Translation::default();
    translation.rehearse(saved, &View { definitions: Arc::new(live.collect()), ..View::default() })?;
    Ok(translation)
}

fn boxes_into(live: Vec<SavedDefinition>) -> Translation {
    into(&[typed(BOX, &box_type()), constant(RED, "RED")], live).unwrap()
}

/// Into a cluster that has both under other ids, and their ids for something else.
fn clashing() -> Translation {
    boxes_into(vec![
        stranger(BOX),
        constant(RED, "BLUE"),
        typed(OTHER_BOX, &box_type()),
        constant(WIDE_RED, "RED"),
    ])
}

fn object(bytes: Vec<u8>) -> Value {
    Value { form: ValueForm::Object, bytes: bytes.into() }
}

#[derive(Clone, Debug)]
enum Shape {
    Red,
    /// A byte array that looks like ids, and must not change.
    Decoy(usize),
    /// A `DataSerializable` object with these bytes.
    Opaque(Vec<u8>),
    Collection(u8, Vec<Shape>),
    Box(usize, Box<Shape>, Vec<Shape>),
}

impl Shape {
    fn encode(&self, ids: (i32, i32)) -> Vec<u8> {
        let decoy = |length: usize| {
            let mut out = Vec::new();
            let pattern = [code::PDX_ENUM, 0, RED as u8, code::PDX, 0, 0, 0, 0, 0, 0, 0, BOX as u8];
            out.put_byte_array(&pattern.into_iter().cycle().take(length).collect::<Vec<_>>());
            out
        };
        let sequence = |tag: u8, items: &[Shape]| {
            let each = if [code::HASH_MAP, code::TREE_MAP].contains(&tag) { 2 } else { 1 };
            let mut out = Vec::new();
            out.put_array_length(items.len());
            match tag {
                code::OBJECT_ARRAY => out.put_class("java.lang.Object"),
                code::TREE_MAP | code::TREE_SET => out.extend(enum_object(ids.1)),
                _ => {}
            }
            out.extend(items.iter().flat_map(|item| item.encode(ids).repeat(each)));
            out
        };
        match self {
            Self::Red => enum_object(ids.1),
            Self::Decoy(length) => [vec![code::BYTE_ARRAY], decoy(*length)].concat(),
            Self::Opaque(bytes) => [&[code::INSTANTIATED_BYTE, 9], &bytes[..]].concat(),
            Self::Collection(tag, items) => [vec![*tag], sequence(*tag, items)].concat(),
            Self::Box(label, inner, more) => {
                let fields =
                    [decoy(*label), inner.encode(ids), vec![0; 4], sequence(code::OBJECT_ARRAY, more)];
                let mut out = Vec::new();
                PdxInstance::write(&mut out, ids.0, &box_type(), &fields).unwrap();
                out
            }
        }
    }

    fn boxed(self) -> Self {
        Self::Box(0, self.into(), Vec::new())
    }

    fn saved(&self) -> Value {
        object(self.encode((BOX, RED)))
    }

    fn moved(&self) -> Value {
        object(self.encode((OTHER_BOX, WIDE_RED)))
    }
}

fn any_shape() -> impl Strategy<Value = Shape> {
    use code::*;
    let tags = vec![ARRAY_LIST, LINKED_HASH_SET, HASH_MAP, TREE_MAP, TREE_SET, OBJECT_ARRAY];
    prop_oneof![Just(Shape::Red), (0..30usize).prop_map(Shape::Decoy)].prop_recursive(
        4,
        24,
        3,
        move |inner| {
            let items = prop::collection::vec(inner.clone(), 0..3);
            prop_oneof![
                (prop::sample::select(tags.clone()), items.clone())
                    .prop_map(|(tag, items)| Shape::Collection(tag, items)),
                // Around the size at which the offsets of fields take a second byte.
                (190..230usize, inner, items).prop_map(|(label, inner, more)| Shape::Box(
                    label,
                    inner.into(),
                    more
                )),
            ]
        },
    )
}

proptest! {
    #[test]
    fn a_value_comes_out_as_if_it_had_been_written_here(shape in any_shape()) {
        prop_assert_eq!(clashing().value(shape.saved()), Ok(shape.moved()));
        prop_assert_eq!(boxes_into(vec![stranger(9)]).value(shape.saved()), Ok(shape.saved()));
    }

    #[test]
    fn a_key_stays_the_same_key(shape in any_shape()) {
        let saved = Key::from_object(&shape.saved().bytes, &boxes_into(Vec::new())).unwrap();
        let key = clashing().key(saved.stored().clone()).unwrap();
        let moved = shape.moved();
        prop_assert_eq!(key.form(), KeyForm::Object(&moved.bytes));
        prop_assert_eq!((key.routing_hash(), &key), (saved.routing_hash(), &saved));
    }

    #[test]
    fn damaged_keys_and_values_cause_no_panic(shape in any_shape(), at in any::<prop::sample::Index>(), byte: u8) {
        let mut bytes = shape.saved().bytes.to_vec();
        let at = at.index(bytes.len());
        bytes[at] = byte;
        let translation = clashing();
        for bytes in [bytes.clone(), bytes[..at].to_vec(), [&[0xFF], &bytes[at..]].concat()] {
            let _ = (translation.key(bytes.clone().into()), translation.value(object(bytes)));
        }
    }
}

#[test]
fn ids_are_kept_unless_they_are_taken() {
    assert_eq!(boxes_into(Vec::new()).remapped(), 0);
    assert_eq!(boxes_into(vec![typed(BOX, &box_type()), typed(OTHER_BOX, &box_type())]).remapped(), 0);
    let translation = boxes_into(vec![stranger(BOX)]);
    assert_eq!(translation.remapped(), 1);
    let new_id = translation.ids[&(DefinitionKind::PdxType, BOX)];
    let [found, expected] = [
        translation.value(Shape::Red.boxed().saved()).unwrap().bytes.to_vec(),
        Shape::Red.boxed().encode((new_id, RED)),
    ];
    assert!(
        new_id != BOX
            && values_equal((ValueForm::Object, &found), (ValueForm::Object, &expected), &translation)
    );
}

#[test]
fn an_opaque_object_passes_only_if_it_cannot_hold_a_moved_id() {
    let harmless = Shape::Opaque(b"plain".to_vec());
    let listed = |opaque: &Shape| Shape::Collection(code::ARRAY_LIST, vec![Shape::Red, opaque.clone()]);
    for shape in [harmless.clone(), harmless.clone().boxed(), listed(&harmless)] {
        assert_eq!(clashing().value(shape.saved()), Ok(shape.moved()));
    }
    let hiding = Shape::Opaque(Shape::Decoy(0).boxed().saved().bytes.into());
    let before_an_id = Shape::Collection(code::ARRAY_LIST, vec![harmless, Shape::Red]);
    for shape in [hiding.clone(), hiding.clone().boxed(), listed(&hiding), before_an_id] {
        assert_eq!(clashing().value(shape.saved()), Err(Untranslatable::Hidden(1)));
        assert_eq!(boxes_into(vec![stranger(9)]).value(shape.saved()), Ok(shape.saved()));
    }
}

#[test]
fn what_nests_too_deeply_to_be_read_is_refused() {
    let deep = (0..200).fold(Shape::Red, |inner, _| Shape::Collection(code::ARRAY_LIST, vec![inner]));
    assert_eq!(clashing().value(deep.saved()), Err(Untranslatable::Hidden(RED)));
}

#[test]
fn an_undefined_id_does_not_take_on_a_meaning() {
    let dangling = object(Shape::Decoy(0).boxed().encode((9, RED)));
    assert_eq!(boxes_into(vec![stranger(9)]).value(dangling.clone()), Err(Untranslatable::Undefined(9)));
    assert_eq!(boxes_into(vec![stranger(8)]).value(dangling.clone()), Ok(dangling));
}

#[test]
fn a_key_whose_identity_fields_differ_here_is_refused() {
    let mut fields = box_type().fields().to_vec();
    fields[2].is_identity = true;
    let marked = boxes_into(vec![typed(BOX, &PdxType::new("Box", true, fields).unwrap())]);
    let key = Key::from_object(&Shape::Red.boxed().saved().bytes, &boxes_into(Vec::new())).unwrap();
    assert_eq!(marked.key(key.stored().clone()), Err(Untranslatable::OtherIdentity));
}

#[test]
fn an_instantiator_cannot_move() {
    let instantiator = |class: &str| saved(DefinitionKind::Instantiator, 5, class.into(), class.into());
    assert!(into(&[instantiator("A")], vec![instantiator("A")]).is_ok());
    let refused = into(&[instantiator("A")], vec![instantiator("B")]).err().unwrap();
    assert!(refused.to_string().contains("Instantiator id 5 belongs to another class"));
}
