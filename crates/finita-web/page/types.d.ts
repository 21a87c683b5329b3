// The JSON that the server takes and gives. It is read only by the type checker.

interface Form {
  id: string;
  relation: string;
  negated: boolean;
  prints: boolean;
  fields: Record<string, string>;
}

type Purpose = "query" | "rule" | "constraint";

interface Statement {
  kind: Purpose;
  title: string;
  certainty: string;
  head: Form | null;
  forms: Form[];
  conditions: string[];
}

interface Relation {
  name: string;
  columns: { name: string; type: string; key: boolean }[];
}

interface TimeType {
  name: string;
  fields: { name: string; values: string }[];
  start: string;
  direction: string;
}

interface Workbook {
  text: string;
  times: TimeType[];
  relations: Relation[];
  statements: Statement[];
}

interface Session {
  program: string | null;
  user: string | null;
  examples: { title: string; workbook: Workbook }[];
}

interface Problem {
  warning: boolean;
  code: string | null;
  message: string;
  notes: string[];
  place: string | null;
  file: string | null;
  position: [number, number] | null;
}

interface Table {
  name: string;
  columns: { name: string; type: string }[];
  period: [number, number] | null;
  is_derived: boolean;
}

interface Verdict {
  property: string;
  subject: string;
  verdict: string;
  evidence: string[];
}

interface Outline {
  relations: Table[];
  types: string[];
  served: string;
  generated: { text: string; line: number };
  statements: string[];
  sources: string[];
  problems: Problem[];
  verdicts?: Verdict[];
}

interface Question {
  workbook: Workbook;
  sources?: string[];
  statement?: number;
  query?: string;
}

interface Chart {
  kind: "timeline" | "strip";
  columns: number[];
  axis: [number, string][];
  rows: [number, number, number, number][][];
}

interface Hits {
  hits: number | null;
  infinite: boolean;
  omitted: string[];
  notes: string;
}

interface Answer extends Hits {
  answer: number;
  columns: { name: string; type: string; numeric: boolean }[];
  total: number;
  rows: string[][];
  keys: string[];
  chart: Chart | null;
}

interface Figures {
  rows: number;
  work: number;
}

interface Cost {
  total: Figures;
  relations: Record<string, Figures>;
}

interface Proof {
  roots: number[];
  lines: { text: string; kind: string; note: string; clause?: string; children: number[] }[];
}

type Child = Node | string | false | null | undefined;
type Attributes = Record<string, string | number | boolean | undefined | (() => unknown)>;
