// Bar charts and histograms. A series has a letter as well as a colour.
/* exported barPlot, histogramPlot, seriesKey */

const SERIES_HUES = [212, 32, 150, 280, 186, 322];
const PLOT_WIDTH = 380;

/** @param {number} series */
function seriesPaint(series) {
  return `--hue: ${SERIES_HUES[series % SERIES_HUES.length]}`;
}

/** @param {number} series */
function seriesLetter(series) {
  return series < 26 ? String.fromCharCode(65 + series) : String(series + 1);
}

/** @param {number} series */
function seriesKey(series) {
  return html("span", { class: "tag", style: seriesPaint(series) }, seriesLetter(series));
}

/** @param {string} label @param {number} height @param {SVGElement[]} marks */
function plot(label, height, marks) {
  return svg("svg",
    { class: "plot", viewBox: `0 0 ${PLOT_WIDTH} ${height}`, role: "img", "aria-label": label },
    marks);
}

/**
 * @param {string} title
 * @param {{name: string, values: (number | null)[]}[]} groups A value for each series.
 */
function barPlot(title, groups) {
  const [left, longest, pitch, gap] = [135, 185, 18, 8];
  const largest = Math.max(...groups.flatMap(({ values }) => values.map((v) => v ?? 0))) || 1;
  const groupHeight = groups[0].values.length * pitch + gap;
  const marks = groups.flatMap(({ name, values }, group) => [
    svg("text", { x: left - 22, y: (group + 0.5) * groupHeight, class: "end" },
      shortened(name, 14)),
    ...values.map((value, series) => {
      const y = group * groupHeight + gap / 2 + (series + 0.5) * pitch;
      const width = (longest * (value ?? 0)) / largest;
      return svg("g", { style: seriesPaint(series) },
        values.length > 1 && svg("text", { x: left - 5, y, class: "end" }, seriesLetter(series)),
        svg("rect", { x: left, y: y - 7, width, height: 14, class: "bar" }),
        svg("text", { x: left + width + 5, y }, value === null ? "–" : figure(value, 1)));
    }),
  ]);
  return plot(title, groups.length * groupHeight, marks);
}

/**
 * One histogram for each series, above one another, on the same axes.
 * @param {string} title
 * @param {(Waits | undefined)[]} allSeries
 * @param {(start: number) => string} labelOf Names a bucket by its shortest wait.
 */
function histogramPlot(title, allSeries, labelOf) {
  const [left, right, rowHeight, tallest] = [20, 14, 62, 42];
  const used = allSeries.flatMap((waits) => waits?.histogram.map(({ from }) => from) ?? []);
  // Each bucket is twice as wide as the last. The empty ones between must show as gaps.
  const starts = used.includes(0) ? [0] : [];
  const longest = Math.max(...used);
  for (let from = Math.min(...used.filter(Boolean)); from <= longest; from *= 2) starts.push(from);
  const shares = allSeries.map((waits) => starts.map((start) =>
    (waits?.histogram.find(({ from }) => from === start)?.count ?? 0) / (waits?.count || 1)));
  const largest = Math.max(...shares.flat()) || 1;
  const pitch = (PLOT_WIDTH - left - right) / Math.max(starts.length, 4);
  const middle = (/** @type {number} */ bucket) => left + (bucket + 0.5) * pitch;

  const rows = shares.map((row, series) => {
    const base = (series + 1) * rowHeight;
    return svg("g", { style: seriesPaint(series) },
      shares.length > 1 && svg("text", { x: 0, y: base - 10 }, seriesLetter(series)),
      svg("path", { d: `M${left} ${base} H${PLOT_WIDTH}`, class: "axis" }),
      row.flatMap((share, bucket) => {
        if (share === 0) return [];
        const [x, height] = [middle(bucket), Math.max(1, (tallest * share) / largest)];
        const percent = share < 0.01 ? "<1" : figure(100 * share);
        return [
          svg("rect",
            { x: x - pitch * 0.45, y: base - height, width: pitch * 0.9, height, class: "bar" }),
          svg("text", { x, y: base - height - 8, class: "centred" }, percent),
        ];
      }));
  });
  const bottom = shares.length * rowHeight;
  const widest = Math.max(...starts.map((start) => labelOf(start).length));
  const every = Math.ceil((widest * 8 + 2) / pitch);
  const labels = starts.flatMap((start, bucket) => (bucket % every !== 0 ? []
    : [svg("text", { x: middle(bucket), y: bottom + 13, class: "centred" }, labelOf(start))]));
  return plot(title, bottom + 24, [...rows, ...labels]);
}
