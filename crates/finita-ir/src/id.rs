//! One type for each kind of index.

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// The id of the item at `index` in its list.
            pub const fn new(index: usize) -> Self {
                assert!(index <= u32::MAX as usize, "an index must fit in 32 bits");
                Self(index as u32)
            }

            /// The item's position in its list.
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// A relation of a [`Schema`](crate::Schema).
    RelationId;
    /// A type in [`Types`](crate::Types).
    TypeId;
    /// A record type's shape, or one branch of an algebraic type.
    ConstructorId;
    /// A user's functor in [`Types`](crate::Types).
    FunctorId;
    /// A variable of one [`Rule`](crate::Rule).
    VariableId;
}
