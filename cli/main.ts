#!/usr/bin/env node
/** The `cryptogcn` command. */
import { command as compileCommand } from './commands/compile.js';
import { command as convertCommand } from './commands/convert.js';
import { command as decryptCommand } from './commands/decrypt.js';
import { command as demoCommand } from './commands/demo.js';
import { command as detectCommand } from './commands/detect.js';
import { command as encryptCommand } from './commands/encrypt.js';
import { command as evaluateCommand } from './commands/evaluate.js';
import { command as exportCommand } from './commands/export.js';
import { command as importCommand } from './commands/import.js';
import { command as inferCommand } from './commands/infer.js';
import { command as inspectCommand } from './commands/inspect.js';
import { command as keygenCommand } from './commands/keygen.js';
import { command as planCommand } from './commands/plan.js';
import { command as poseCommand } from './commands/pose.js';
import { command as predictCommand } from './commands/predict.js';
import { command as pruneCommand } from './commands/prune.js';
import { command as queryCommand } from './commands/query.js';
import { command as reportCommand } from './commands/report.js';
import { command as reproduceCommand } from './commands/reproduce.js';
import { command as serveCommand } from './commands/serve.js';
import { command as trainCommand } from './commands/train.js';
import { command as watchCommand } from './commands/watch.js';
import { command as workerCommand } from './commands/worker.js';
import { runCommandLine } from './run.js';

/** In the order of the help. */
const commands = [
  demoCommand,
  poseCommand,
  inspectCommand,
  convertCommand,
  trainCommand,
  pruneCommand,
  importCommand,
  exportCommand,
  planCommand,
  predictCommand,
  detectCommand,
  evaluateCommand,
  compileCommand,
  keygenCommand,
  encryptCommand,
  inferCommand,
  decryptCommand,
  serveCommand,
  queryCommand,
  watchCommand,
  workerCommand,
  reportCommand,
  reproduceCommand,
];

await runCommandLine(commands, process.argv.slice(2));
