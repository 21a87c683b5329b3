//! Random terms over the variables that a clause has bound.

use super::clause::Clause;
use super::pick;
use super::pool::Type;

impl Clause<'_> {
    /// A term of type `ty` with at most `depth` nested operations.
    pub(super) fn expression(&mut self, ty: Type, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.operand(ty) };
        let depth = self.rng.usize(..=depth);
        match ty {
            Type::Number => self.number(depth),
            Type::Unsigned => self.unsigned(depth),
            Type::Float => self.float(depth),
            Type::Symbol => self.symbol(depth),
            Type::List | Type::Tree => self.construct(ty, Self::operand),
        }
    }

    /// A term that has finitely many values whatever its variables hold.
    pub(super) fn bounded(&mut self, ty: Type) -> String {
        match ty {
            Type::Number if self.rng.bool() => {
                let Some(counter) = self.variable(ty) else { return self.constant(ty) };
                let bound = self.rng.u8(2..12);
                self.body.extend([format!("{counter} < {bound}"), format!("{counter} > -9")]);
                format!("{counter} + 1")
            }
            Type::Number => format!("{} % {}", self.expression(ty, 2), self.rng.u8(2..8)),
            Type::Unsigned => format!("{} % 5u", self.expression(ty, 2)),
            Type::Symbol => format!("substr({}, 0, 1)", self.expression(ty, 1)),
            Type::Float | Type::List | Type::Tree => self.constant(ty),
        }
    }

    /// A variable or a constant.
    pub(super) fn operand(&mut self, ty: Type) -> String {
        self.variable(ty).filter(|_| !self.one_in(5)).unwrap_or_else(|| self.constant(ty))
    }

    pub(super) fn constant(&mut self, ty: Type) -> String {
        match ty {
            Type::List if self.rng.bool() => "nil".to_owned(),
            Type::List | Type::Tree => self.construct(ty, Self::constant),
            Type::Number | Type::Unsigned | Type::Float | Type::Symbol => {
                self.pool.constant(self.rng, ty)
            }
        }
    }

    /// A list cell or a tree, with each field from `field`.
    pub(super) fn construct(&mut self, ty: Type, field: fn(&mut Self, Type) -> String) -> String {
        match self.rng.u8(..4) {
            _ if ty == Type::List => {
                format!("[{}, {}]", field(self, Type::Number), field(self, ty))
            }
            0 => "$Leaf()".to_owned(),
            1 => format!("$Tag({})", field(self, Type::Symbol)),
            _ => format!("$Node({}, {})", field(self, ty), field(self, Type::Number)),
        }
    }

    /// Keeps a `number` small enough not to overflow, unless the case is reckless.
    pub(super) fn tame(&mut self, number: String) -> String {
        if self.pool.reckless || self.pool.wrap { number } else { format!("({number} % 1000)") }
    }

    fn number(&mut self, depth: usize) -> String {
        let x = self.expression(Type::Number, depth);
        let y = self.expression(Type::Number, depth);
        match self.rng.u8(..20) {
            0..4 => format!("({} {} 1)", self.tame(x), pick(self.rng, &["+", "-"])),
            4..8 => {
                let operator = pick(self.rng, &["+", "-", "*"]);
                format!("({} {operator} {})", self.tame(x), self.tame(y))
            }
            8..12 => self.divide(x, y, "0"),
            12 => format!("(-({}))", self.tame(x)),
            13 => format!("(({}) ^ {})", self.tame(x), self.rng.u8(..4)),
            14 => format!("strlen({})", self.expression(Type::Symbol, depth)),
            15 => format!("to_number({})", self.source(&[Type::Unsigned], Type::Float)),
            16 if self.pool.reckless => format!("to_number({})", self.operand(Type::Symbol)),
            _ => self.bitwise(x, y),
        }
    }

    fn unsigned(&mut self, depth: usize) -> String {
        let x = self.expression(Type::Unsigned, depth);
        let y = self.expression(Type::Unsigned, depth);
        match self.rng.u8(..8) {
            0..4 => format!("({x} {} {y})", pick(self.rng, &["+", "-", "*"])),
            4 => self.divide(x, y, "0u"),
            5 => format!("to_unsigned({})", self.source(&[Type::Number], Type::Float)),
            _ => self.bitwise(x, y),
        }
    }

    fn float(&mut self, depth: usize) -> String {
        let x = self.expression(Type::Float, depth);
        let y = self.expression(Type::Float, depth);
        match self.rng.u8(..8) {
            0..5 => format!("({x} {} {y})", pick(self.rng, &["+", "-", "*", "/"])),
            5 => format!("{}({x}, {y})", pick(self.rng, &["min", "max"])),
            6 => format!("(-({x}))"),
            _ => {
                format!("to_float({})", self.source(&[Type::Number, Type::Unsigned], Type::Symbol))
            }
        }
    }

    fn symbol(&mut self, depth: usize) -> String {
        let x = self.expression(Type::Symbol, depth);
        match self.rng.u8(..6) {
            0..2 => format!("cat({x}, {})", self.operand(Type::Symbol)),
            2..4 => format!("substr({x}, {}, {})", self.rng.i8(0..3), self.rng.i8(-1..3)),
            4 => {
                format!("{}({x}, {})", pick(self.rng, &["min", "max"]), self.operand(Type::Symbol))
            }
            _ => {
                let ty = pick(self.rng, &[Type::Number, Type::Unsigned, Type::Float]);
                format!("to_string({})", self.operand(ty))
            }
        }
    }

    /// What to convert: a `safe` type, or in a reckless case perhaps one that may not convert.
    fn source(&mut self, safe: &[Type], risky: Type) -> String {
        let ty = if self.pool.reckless && self.rng.bool() { risky } else { pick(self.rng, safe) };
        self.operand(ty)
    }

    /// A division, with a guard somewhere in the body unless the case is reckless.
    fn divide(&mut self, x: String, y: String, zero: &str) -> String {
        if !self.pool.reckless || self.rng.bool() {
            self.body.push(format!("{y} {} {zero}", pick(self.rng, &["!=", ">"])));
        }
        format!("({x} {} {y})", pick(self.rng, &["/", "%"]))
    }

    fn bitwise(&mut self, x: String, y: String) -> String {
        let infix = ["band", "bor", "bxor", "bshl", "bshr", "bshru", "land", "lor", "lxor"];
        match self.rng.u8(..6) {
            0 => format!("({} {x})", pick(self.rng, &["bnot", "lnot"])),
            1 | 2 => format!("{}({x}, {y})", pick(self.rng, &["min", "max"])),
            _ => format!("({x} {} {y})", pick(self.rng, &infix)),
        }
    }
}
