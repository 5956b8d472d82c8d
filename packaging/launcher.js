#!/usr/bin/env node
// Starts the binary of the same name from this platform's package. `phasegate install` gives the client the binaries
// themselves, so no hook waits for Node.
const { spawnSync } = require("node:child_process");
const { basename } = require("node:path");

// To the client, a hook that exits with 2 blocks the tool. This is the shell's code for a program that is not there.
const COULD_NOT_START = 127;
const name = basename(__filename, ".js");
// Windows on Arm runs x64 programs.
const platform = process.platform === "win32" ? "win32-x64" : `${process.platform}-${process.arch}`;
let native;
try {
  native = require.resolve(`phasegate-${platform}/bin/${name}${process.platform === "win32" ? ".exe" : ""}`);
} catch {
  console.error(`The package phasegate-${platform} is missing. Install with optional dependencies, or build from source.`);
  process.exit(COULD_NOT_START);
}
const done = spawnSync(native, process.argv.slice(2), { stdio: "inherit" });
if (done.error) console.error(`${native} could not be started: ${done.error.message}`);
process.exit(done.status ?? COULD_NOT_START);
