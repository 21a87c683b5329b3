//! Recursions whose results are dense, against plain loops over matrices of truth values.
//!
//! These are too large for the reference evaluator. They reach the searches that go abreast, and do
//! enough work to be planned again.

use fastrand::Rng;
use finita::{Options, Program, Value};
use rayon::ThreadPoolBuilder;

type Matrix = Vec<Vec<bool>>;
type Oracle = fn(&Matrix, &Matrix) -> Matrix;

/// Rules for `p`, and what they give for `e` and `f`.
const CASES: [(&str, Oracle); 6] = [
    ("p(x, y) :- f(x, y). p(x, z) :- p(x, y), e(y, z).", |e, f| grown(f, |p| product(p, e))),
    ("p(x, y) :- f(x, y). p(x, z) :- e(x, y), p(y, z).", |e, f| grown(f, |p| product(e, p))),
    ("p(x, y) :- e(x, y). p(x, z) :- p(x, y), p(y, z).", |e, _| grown(e, |p| product(p, e))),
    ("p(x, y) :- f(x, y). p(x, y) :- e(a, x), p(a, b), e(b, y).", |e, f| {
        grown(f, |p| product(&product(&transposed(e), p), e))
    }),
    ("p(x, y) :- f(x, y). p(x, z) :- p(x, a), e(a, b), f(b, z).", |e, f| {
        grown(f, |p| product(&product(p, e), f))
    }),
    ("q(x, y) :- e(x, y). q(x, z) :- q(x, y), e(y, z). p(x, z) :- q(x, y), f(z, y).", |e, f| {
        product(&grown(e, |q| product(q, e)), &transposed(f))
    }),
];

#[test]
fn dense_recursions_agree_with_matrices() {
    let pools =
        [1, 3].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    let mut most = 0;
    for seed in finita_testkit::seeds(0..2 * CASES.len() as u64) {
        let (rng, (rules, oracle)) =
            (&mut Rng::with_seed(seed), CASES[seed as usize % CASES.len()]);
        let (nodes, first, stride) = (rng.usize(260..330), rng.i64(-200..5000), rng.i64(1..3));
        let (e, f) = (graph(rng, nodes), graph(rng, nodes));
        let rows = |matrix: &Matrix| {
            let row = |pair: [usize; 2]| pair.map(|it| Value::from(first + stride * it as i64));
            Vec::from_iter(pairs(matrix).map(|pair| row(pair).to_vec()))
        };
        let expected = rows(&oracle(&e, &f));
        most = expected.len().max(most);

        let text = format!(".decl e, f, p, q(a: number, b: number) .output p {rules}");
        let program = Program::compile(&text).unwrap();
        for pool in &pools {
            let found = pool.install(|| {
                let mut run = program.start(Options::default());
                run.insert("e", rows(&e)).and(run.insert("f", rows(&f))).unwrap();
                Vec::from_iter(run.finish().unwrap().rows("p").unwrap())
            });
            assert!(found == expected, "seed {seed} failed on {rules}");
        }
    }
    assert!(most > 30_000, "the largest result has {most} rows");
}

/// Edges that mostly lead forward, so that the cycles have many sizes. Some nodes have none.
fn graph(rng: &mut Rng, nodes: usize) -> Matrix {
    let mut matrix = vec![vec![false; nodes]; nodes];
    let (back, degree) = ([0, 4, 40][rng.usize(..3)], rng.usize(2..4));
    for _ in 0..degree * nodes {
        let from = rng.usize(3..nodes);
        matrix[from][rng.usize(from.saturating_sub(back)..(from + 60).min(nodes))] = true;
    }
    matrix
}

fn pairs(matrix: &Matrix) -> impl Iterator<Item = [usize; 2]> {
    let all = (0..matrix.len()).flat_map(|x| (0..matrix.len()).map(move |y| [x, y]));
    all.filter(|&[x, y]| matrix[x][y])
}

fn transposed(matrix: &Matrix) -> Matrix {
    (0..matrix.len()).map(|y| matrix.iter().map(|row| row[y]).collect()).collect()
}

fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut lists = vec![Vec::new(); right.len()];
    pairs(right).for_each(|[y, z]| lists[y].push(z));
    let mut result = vec![vec![false; left.len()]; left.len()];
    pairs(left).for_each(|[x, y]| lists[y].iter().for_each(|&z| result[x][z] = true));
    result
}

/// The least matrix that holds `start` and is closed under the linear `step`.
fn grown(start: &Matrix, step: impl Fn(&Matrix) -> Matrix) -> Matrix {
    let (mut all, mut new) = (start.clone(), start.clone());
    while pairs(&new).next().is_some() {
        new = step(&new);
        for (new, known) in new.iter_mut().flatten().zip(all.iter_mut().flatten()) {
            *new &= !*known;
            *known |= *new;
        }
    }
    all
}
