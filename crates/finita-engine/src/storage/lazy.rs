//! Structures that are built when first asked for, through a shared reference.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// A short list of values derived from some growing data, each under its key.
///
/// Readers take no lock. Each value remembers the size of the data at its last use, so that one
/// that plans have stopped using is not maintained for ever.
pub(super) struct Lazy<K, V>(OnceLock<Box<Node<K, V>>>);

struct Node<K, V> {
    key: K,
    value: OnceLock<V>,
    used_at: AtomicUsize,
    next: Lazy<K, V>,
}

impl<K, V> Default for Lazy<K, V> {
    fn default() -> Self {
        Lazy(OnceLock::new())
    }
}

impl<K: PartialEq + Clone, V> Lazy<K, V> {
    /// Whether nothing was ever asked for.
    #[inline]
    pub(super) fn is_unused(&self) -> bool {
        self.0.get().is_none()
    }

    pub(super) fn get(&self, key: &K) -> Option<&V> {
        let mut nodes = std::iter::successors(self.0.get(), |node| node.next.0.get());
        nodes.find(|node| node.key == *key)?.value.get()
    }

    /// The value under `key`. Threads that ask while it is being built wait for it.
    pub(super) fn get_or_build(&self, key: &K, size: usize, build: impl FnOnce() -> V) -> &V {
        let mut list = self;
        loop {
            let node = list.0.get_or_init(|| {
                let (value, used_at) = (OnceLock::new(), AtomicUsize::new(size));
                Box::new(Node { key: key.clone(), value, used_at, next: Lazy::default() })
            });
            if node.key == *key {
                if node.used_at.load(Relaxed) != size {
                    node.used_at.store(size, Relaxed);
                }
                return node.value.get_or_init(build);
            }
            list = &node.next;
        }
    }

    /// Updates each value, and drops those for which that gives false.
    pub(super) fn retain(&mut self, mut update: impl FnMut(&K, &mut V) -> bool) {
        let mut list = self;
        while let Some(node) = list.0.get_mut() {
            if node.value.get_mut().is_some_and(|value| !update(&node.key, value)) {
                node.value.take();
            }
            list = &mut node.next;
        }
    }

    /// Updates each value, or drops it if the data has doubled to `size` since its last use.
    #[inline]
    pub(super) fn maintain(&mut self, size: usize, mut update: impl FnMut(&K, &mut V)) {
        let mut list = self;
        while let Some(node) = list.0.get_mut() {
            if size > 2 * *node.used_at.get_mut() + 256 {
                node.value.take();
            }
            if let Some(value) = node.value.get_mut() {
                update(&node.key, value);
            }
            list = &mut node.next;
        }
    }
}
