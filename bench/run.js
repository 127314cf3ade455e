'use strict';

/** `npm run bench -- [--write] [--rounds 3] [words]`. Words pick the rows whose title has them. */
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const writeInputs = require('./inputs');
const runJobs = require('./jobs');
const report = require('./report');
const { limits, races } = require('./rows');

const DOCS = path.join(__dirname, '..', 'docs');

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { write: { type: 'boolean' }, rounds: { type: 'string', default: '3' } },
});
if (values.write && positionals.length > 0) throw new Error('--write needs a run of every row');

const isWanted = ({ title }) =>
  positionals.length === 0 || positionals.some((word) => title.includes(word));
const lines = [];

function print(line) {
  lines.push(line);
  console.log(line);
}

function runAll(inputs) {
  const measure = (jobs) => runJobs(jobs, inputs, Number(values.rounds));
  const cpus = os.cpus();
  print(`Node ${process.version}, ${os.type()}, ${cpus.length} × ${cpus[0].model.trim()}.\n`);

  print(report.RACE_HEADING);
  const results = races.filter(isWanted).map(({ name, ours = 'glovebox', peers, ...race }) => {
    const contenders = [ours, ...peers];
    const figures = measure(contenders.map((contender) => ({ name, contender })));
    const result = {
      ...race,
      times: contenders.map((contender, index) => [contender, figures[index]]),
    };
    print(report.raceRow(result));
    return result;
  });

  print(`\n${report.LIMIT_HEADING}`);
  for (const row of limits.filter(isWanted)) {
    print(report.limitRow({ ...row, value: row.figure(...measure(row.jobs)) }));
  }
  return results;
}

async function writeDocs(results) {
  const page = path.join(DOCS, 'performance.md');
  const text = fs
    .readFileSync(page, 'utf8')
    .replace(
      /(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/,
      () => `\n\n${lines.join('\n')}\n\n`,
    );
  fs.writeFileSync(page, await require('prettier').format(text, { parser: 'markdown' }));
  fs.writeFileSync(path.join(DOCS, 'performance.svg'), report.chart(results));
}

const inputs = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'glovebox-bench-')));
try {
  writeInputs(inputs);
  const results = runAll(inputs);
  if (values.write) writeDocs(results);
} finally {
  fs.rmSync(inputs, { recursive: true, force: true });
}
