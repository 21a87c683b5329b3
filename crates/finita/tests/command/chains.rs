//! The end-to-end cases that chain several features, under the tools.

use crate::{Sandbox, assert_mentions};

pub(crate) struct Chain {
    case: &'static str,
    /// Relations and functions from each of its features.
    pub(crate) names: &'static [&'static str],
    fact: &'static str,
    /// Parts of that fact's proof.
    steps: &'static [&'static str],
}

pub(crate) const ALL: [Chain; 3] = [
    Chain {
        case: "chain-view-theory-periodic",
        names: &["rota", "trained", "crew", "duty"],
        fact: r#"duty(1000, "ann")"#,
        steps: &["332 more times", ".theory maximal crew", "!leave(\"ann\")", ".view rota"],
    },
    Chain {
        case: "chain-functions-times",
        names: &["born", "peers", "sure"],
        fact: r#""bea" in peers("ada")"#,
        steps: &[r#"born("bea") = "1852""#, r#""1852-01-01" <= "1852-11-27""#],
    },
    Chain {
        case: "chain-components-time-view",
        names: &["badge", "present", "spell", "long"],
        fact: r#"long("ann")"#,
        steps: &["forall w, f, t", ".valid spell", r#"badge("ann", "2024-03-20", "2024-06-30")"#],
    },
];

impl Chain {
    pub(crate) fn program(&self) -> String {
        self.file("program.dl")
    }

    pub(crate) fn answer(&self) -> String {
        self.file("expected.txt")
    }

    fn file(&self, name: &str) -> String {
        let path = format!("{}/../../tests/{}/{name}", env!("CARGO_MANIFEST_DIR"), self.case);
        std::fs::read_to_string(path).unwrap()
    }
}

#[test]
fn a_proof_passes_through_each_feature() {
    for chain in ALL {
        let proof =
            Sandbox::new(&chain.program()).run(&format!("finita why p.dl '{}'", chain.fact));
        assert_mentions(&proof, chain.steps);
    }
}

#[test]
fn formatting_keeps_the_answer() {
    for chain in ALL {
        let sandbox = Sandbox::new(&chain.program().replace(", ", " ,").replace(" :- ", ":-\n"));
        let printed = sandbox.run("finita fmt p.dl && finita fmt --check p.dl && finita p.dl");
        assert_eq!(printed, chain.answer());
    }
}
