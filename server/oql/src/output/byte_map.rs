use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64;

/// A map from bytes that is looked up for every row, so it has a quick hash.
pub struct ByteMap<V>(HashTable<(Box<[u8]>, V)>);

impl<V> Default for ByteMap<V> {
    fn default() -> Self {
        Self(HashTable::new())
    }
}

impl<V> ByteMap<V> {
    /// About the memory that a pair takes in the table.
    pub fn weight_of(key: &[u8]) -> usize {
        2 * size_of::<(Box<[u8]>, V)>() + key.len()
    }

    pub fn get_mut(&mut self, key: &[u8]) -> Option<&mut V> {
        self.0.find_mut(xxh3_64(key), |(held, _)| **held == *key).map(|(_, value)| value)
    }

    /// The key must be new.
    pub fn insert(&mut self, key: &[u8], value: V) -> &mut V {
        &mut self.0.insert_unique(xxh3_64(key), (key.into(), value), |(held, _)| xxh3_64(held)).into_mut().1
    }

    pub fn into_pairs(self) -> impl ExactSizeIterator<Item = (Box<[u8]>, V)> {
        self.0.into_iter()
    }
}
