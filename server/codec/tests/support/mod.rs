#![allow(dead_code, clippy::unwrap_used, reason = "each test file uses a part of this")]

use std::sync::Arc;

use druzy_codec::{FieldType, PdxEnum, PdxField, PdxInstance, PdxType, TypeRegistry, WriteData};

pub fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<u8> = text.bytes().filter(u8::is_ascii_hexdigit).collect();
    digits.chunks(2).map(|pair| u8::from_str_radix(std::str::from_utf8(pair).unwrap(), 16).unwrap()).collect()
}

pub fn string(text: &str) -> Vec<u8> {
    let mut out = Vec::new();
    out.put_string(text);
    out
}

#[derive(Default)]
pub struct Registry {
    pub types: Vec<(i32, Arc<PdxType>)>,
    pub enums: Vec<(i32, Arc<PdxEnum>)>,
}

impl Registry {
    /// Registers a type for these fields and returns an instance of it. A name ending in `!` is an
    /// identity field.
    pub fn instance(&mut self, class_name: &str, fields: &[(&str, FieldType, &[u8])]) -> Vec<u8> {
        let describe = |&(name, field_type, _): &(&str, FieldType, &[u8])| PdxField {
            is_identity: name.ends_with('!'),
            ..PdxField::new(name.trim_end_matches('!'), field_type)
        };
        let pdx_type = PdxType::new(class_name, true, fields.iter().map(describe).collect()).unwrap();
        let id = self.types.len() as i32;
        let mut out = Vec::new();
        let values: Vec<_> = fields.iter().map(|field| field.2).collect();
        PdxInstance::write(&mut out, id, &pdx_type, &values).unwrap();
        self.types.push((id, Arc::new(pdx_type)));
        out
    }
}

impl TypeRegistry for Registry {
    fn pdx_type(&self, id: i32) -> Option<Arc<PdxType>> {
        self.types.iter().find(|entry| entry.0 == id).map(|entry| entry.1.clone())
    }

    fn pdx_enum(&self, id: i32) -> Option<Arc<PdxEnum>> {
        self.enums.iter().find(|entry| entry.0 == id).map(|entry| entry.1.clone())
    }
}

// What a Geode 1.15.1 JVM wrote for some objects of ours.

/// A `Serializable` with a superclass, an enum, an array, a class, a list, a `LocalDate` and back references.
pub const JAVA_OBJECT: &str =
    "2caced00057372000756244f72646572005fc6539379f6b20200054c0005636f6c6f727400094c5624436f6c
    6f723b5b0006636f756e74737400025b494c00046b696e647400114c6a6176612f6c616e672f436c6173733b
    4c00046d6f72657400104c6a6176612f7574696c2f4c6973743b4c00046e616d657400124c6a6176612f6c61
    6e672f537472696e673b7872000656244261736512cfb0892ee54bfa0200014a000269647870000000000000
    00077e7200075624436f6c6f7200000000000000001200007872000e6a6176612e6c616e672e456e756d0000
    0000000000001200007870740003524544757200025b494dba602676eab2a502000078700000000200000001
    00000002767200106a6176612e6c616e672e537472696e67a0f0a4387a3bb3420200007870737200136a6176
    612e7574696c2e41727261794c6973747881d21d99c7619d03000149000473697a6578700000000477040000
    000474000161737200116a6176612e6c616e672e496e746567657212e2a0a4f781873802000149000576616c
    7565787200106a6176612e6c616e672e4e756d62657286ac951d0b94e08b0200007870000000037371007e00
    0600000000000000077372000d6a6176612e74696d652e536572955d84ba1b2248b20c000078707707030000
    07e40102787871007e0012";
pub const PDX_TYPE_ID: i32 = 0x8f_1d76;
pub const PDX_TYPE: &str =
    "2d2b5700256f72672e6170616368652e67656f64652e7064782e696e7465726e616c2e506478547970655700
    034b657901008f1d7600000002075700016e0000000000000000040000000000000000005700017300000001
    000000000900000004ffffffff005700047a65726f000000020000000005fffffff600000001005700016800
    0000030000000003fffffffe00000001005700016f00000004000000010a0000000000000001005700026f61
    00000005000000021400000000000000020057000164000000060000000207fffffff8ffffffff00";
pub const PDX_VALUE: &str =
    "5d00000045008f1d76fffffff92a000368c3a9000000000000000000033a0000000000000005022b5700106a
    6176612e6c616e672e4f626a6563745700017839000000013ff80000000000001d14";

pub fn registry_with_sample() -> Registry {
    let pdx_type = Arc::new(PdxType::parse(&hex(PDX_TYPE)).unwrap());
    Registry { types: vec![(PDX_TYPE_ID, pdx_type)], ..Registry::default() }
}
