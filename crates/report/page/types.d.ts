// What `src/page.rs` sends, and the chart library's one global.

declare const echarts: Pick<typeof import("echarts"), "init">;

type Cell = number | string;
type Row = Cell[];

interface Page {
  title: string;
  stopped_by: string | null;
  fraction: number | null;
  seconds_left: number | null;
  evaluations: number;
  seconds: number;
  front: Front;
  growth: Moment[];
  peers: Peer[];
  duplicated: number;
  incidents: Incident[];
  failures: { reason: string; count: number; example: string }[];
  recipe: {
    strategy: string;
    seed: string;
    study: string | null;
    commands: string;
    repeats: boolean;
  };
}

interface Front {
  columns: Column[];
  rows: Row[];
  feasible: boolean;
  demes: (number | null)[];
  evaluations: ({ id: number; kept: string | null } | null)[];
  compromise: number | null;
  rows_left_out: number;
  columns_left_out: number;
}

interface Column {
  name: string;
  role: "variable" | "minimised" | "maximised" | "constraint" | "extra";
  min: number | null;
  max: number | null;
}

interface Moment {
  evaluations: number;
  seconds: number;
  hypervolume: number;
}

interface Peer {
  name: string;
  slots: number;
  evaluations: number;
  busy_seconds: number | null;
  demes: number | null;
  pace: number | null;
  idle: { seconds: number; why: string } | null;
}

interface Incident {
  seconds: number;
  peer: string | null;
  what: "joined" | "left" | "lost" | "idle" | "took_over" | "merged" | "resumed";
  why: string;
}
