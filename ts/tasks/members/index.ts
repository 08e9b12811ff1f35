// The tasks whose members draw noise. They are loaded together.
export { assimilate, serveAssimilate } from "./assimilate.js";
export { runMembers, serveMembers } from "./run-members.js";
