// A reporter for node's test runner that writes how each test ended, in the format of report/events.rs.
import { appendFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const REPORT = fileURLToPath(import.meta.url).replace(/\.mjs$/, "");
const write = (event) => appendFileSync(REPORT, JSON.stringify(event) + "\n");

// The programs that the tests start must not get our options.
process.env.NODE_OPTIONS = process.env.NODE_OPTIONS.replace(/ ?--test-reporter\S*/g, "");

/** `undefined` for a group, unless it failed by itself. */
function kindOf(passed, test, isFile) {
  const isGroup = test.details.type === "suite";
  if (isGroup) return passed || test.details.error.failureType === "subtestsFailed" ? undefined : "broken";
  if (test.skip || test.todo) return "skipped";
  // A file is a test of its own where it defines none, and also where a pattern chose none.
  if (passed) return isFile && process.execArgv.some((option) => option.startsWith("--test-name")) ? undefined : "passed";
  return isFile ? "broken" : "failed";
}

export default async function* (events) {
  write({ kind: "start" });
  const titles = [];
  for await (const { type, data } of events) {
    if (type === "test:start") titles[data.nesting] = data.name;
    if (type !== "test:pass" && type !== "test:fail") continue;
    const file = data.file?.startsWith("file:") ? fileURLToPath(data.file) : (data.file ?? "");
    const isFile = data.nesting === 0 && resolve(data.name) === file;
    const kind = kindOf(type === "test:pass", data, isFile);
    const error = data.details.error;
    const message = error ? String(error.cause ?? error) : "";
    if (kind) write({ kind, file, titles: isFile ? [] : [...titles.slice(0, data.nesting), data.name], message });
  }
  write({ kind: "end" });
}
