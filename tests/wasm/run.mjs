// Runs each check of the module named on the command line in an instance of its own, as a panic ends one.

import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';

const TIME_LIMIT_MS = 60_000;
const compiled = new WebAssembly.Module(readFileSync(process.argv[2]));

// Returns the texts that the call has reported, and what it threw.
function call(name, index) {
  const texts = [];
  const report = (start, length) =>
    texts.push(new TextDecoder().decode(new Uint8Array(exports.memory.buffer, start, length)));
  // The library itself imports nothing, or this would fail.
  const { exports } = new WebAssembly.Instance(compiled, { host: { report } });
  try {
    runInNewContext('run()', { run: () => exports[name](index) }, { timeout: TIME_LIMIT_MS });
    return { texts };
  } catch (error) {
    return { texts, error };
  }
}

let [count, failures] = [0, 0];
for (; ; count++) {
  const described = call('describe', count);
  if (described.error) throw described.error;
  const [name, expectedPanic] = described.texts;
  if (name === undefined) break;
  const { texts: [panic], error } = call('run', count);
  const passed = expectedPanic === undefined ? !error : panic?.includes(expectedPanic);
  console.log(`${name} ... ${passed ? 'ok' : `FAILED: ${panic ?? error ?? 'it did not panic'}`}`);
  if (!passed) failures++;
}
console.log(`${count - failures} passed, ${failures} failed`);
process.exit(count > 0 && failures === 0 ? 0 : 1);
