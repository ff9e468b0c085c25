// The shapes of the data that reports/html/html.cpp embeds.

/**
 * @typedef {{file: string, line: number, source?: string}} SourceLine
 * @typedef {Record<string, string>} Values
 * @typedef {{lock: string, conditions: string[]}} Monitor
 * @typedef {SourceLine & {
 *   op: string, object: string, text: string, threads?: string[], value?: string,
 *   outcome?: string, retake?: boolean}} RunEvent
 * @typedef {"ready" | "entry" | "waiting" | "urgent" | "promised" | "blocked" | "finished"} Place
 * @typedef {SourceLine & {
 *   thread: string, op: string, object: string, place: Place, lock: string, rank: number,
 *   awaits: string[], holds: string[], text: string, predicate?: boolean,
 *   eventually?: string}} ThreadStatus
 * @typedef {{
 *   events: RunEvent[], statuses: ThreadStatus[], sources: Record<string, (string | null)[]>,
 *   monitors: Monitor[]}} Tables A line of source is null if it belongs to another variant.
 * @typedef {{thread: string, events: number[], values: Values, statuses: number[]}} PackedStep
 */

/**
 * @typedef {{
 *   semantics: string, spurious: string | number, wake: string, faults?: string,
 *   parameters: Record<string, string | number>}} Settings
 * @typedef {{kind: string, text: string, step: number | null}} Reason
 * @typedef {{
 *   states: number, transitions: number, executions: number, depth: number,
 *   seconds: number}} Stats
 * @typedef {{
 *   scenario: string, settings: Settings, verdict: string, strategy: string | null,
 *   diagnosis: string | null, message: string, location: SourceLine | null,
 *   explanation: Reason[], not_covered: string[], outcomes: string[], stats: Stats}} CheckReport
 * @typedef {{
 *   shortest: boolean, cycle_start: number | null, initial_values: Values,
 *   initial_statuses: number[], steps: PackedStep[], ending: number[], output: string,
 *   stacks: string, weak_memory: WeakMemory | null}} Trace
 * @typedef {{value: string, thread: string | null, step: number | null}} Store
 * @typedef {{
 *   step: number, thread: string, object: string, order: string, reads: boolean,
 *   stores: Store[]}} Reordering
 * @typedef {{x86: boolean, reorderings: Reordering[]}} WeakMemory
 * @typedef {Tables & {
 *   kind: "check", report: CheckReport, trace: Trace | null, fix: string[][],
 *   findings?: Finding[], first_shown?: number}} CheckData
 * @typedef {{id: string, status: string, tests: string[], page: CheckData}} Finding
 */

/**
 * @typedef {{
 *   thread: string, steps: PackedStep[], to: number, raised: number[], met: number[],
 *   without_progress: string[], meant_to_loop: boolean}} Move
 * @typedef {{
 *   verdict: string | null, message: string, statuses: number[], values: Values,
 *   moves: Move[], hint: number | null}} GameNode
 * @typedef {Tables & {
 *   kind: "game", scenario: string, settings: Settings, nodes: GameNode[],
 *   cycle: [number, number][]}} GameData
 */

/**
 * @typedef {{
 *   settings: Settings, verdict: string, message: string, not_covered: string[],
 *   states: number}} MatrixCell
 * @typedef {{kind: "matrix", report: {scenario: string, cells: MatrixCell[]}}} MatrixData
 * @typedef {{from: number, to: number, count: number}} Bucket
 * @typedef {{count: number, mean: number, longest: number, histogram: Bucket[]}} Waits
 * @typedef {{
 *   name: string, kind: string, throughput: number, per_second: number | null,
 *   wait_steps: Waits, wait_nanoseconds: Waits, overtakes: number, context_switches: number,
 *   wakeups: number, futile_wakeups: number}} Tally
 * @typedef {{
 *   label: string, settings: Settings, seed: number, verdict: string, message: string,
 *   runs: number, endings: Record<string, number>, steps: number, nanoseconds: number,
 *   total: Tally, threads: Tally[], objects: Tally[]}} Simulation
 * @typedef {{kind: "simulate", report: {simulations: Simulation[]}}} SimulateData
 * @typedef {CheckData | GameData | MatrixData | SimulateData} PageData
 */
