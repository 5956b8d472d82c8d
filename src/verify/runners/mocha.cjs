// A root hook plugin that reports how each test ended, in the format of report/events.rs.
const { appendFileSync } = require("node:fs");

const REPORT = __filename.replace(/\.cjs$/, "");
const write = (events) => appendFileSync(REPORT, events.map((event) => JSON.stringify(event) + "\n").join(""));

// A Mocha that a test starts must not report here.
if (process.env.MOCHA_OPTIONS) {
  process.env.MOCHA_OPTIONS = process.env.MOCHA_OPTIONS.replace(`--require "${__filename}"`, "");
}

function event(kind, runnable) {
  const message = runnable.err ? String(runnable.err.message ? runnable.err : runnable.err.stack) : "";
  return { kind, file: runnable.file || runnable.parent.file || "", titles: runnable.titlePath(), message };
}

function kindOf(test) {
  if (test.state === "passed") return test.currentRetry() > 0 ? "flaky" : "passed";
  return test.state === "failed" ? "failed" : "skipped";
}

function eventsOf(suite) {
  const hooks = ["beforeAll", "beforeEach", "afterEach", "afterAll"].flatMap((name) => suite.getHooks(name));
  return [
    ...suite.tests.filter((test) => test.state || test.isPending()).map((test) => event(kindOf(test), test)),
    ...hooks.filter((hook) => hook.state === "failed").map((hook) => event("broken", hook)),
    ...suite.suites.flatMap(eventsOf),
  ];
}

// In parallel mode these run once for each file, in a worker. The text is read then.
if (process.env.MOCHA_WORKER_ID === undefined) {
  exports.mochaHooks = {
    beforeAll() {
      write([{ kind: "start" }]);
    },
    afterAll() {
      const root = this.test.parent;
      // The project's own root hooks may still fail.
      process.once("exit", () => write([...eventsOf(root), { kind: "end" }]));
    },
  };
}
