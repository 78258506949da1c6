// Asks the server for each question, and shows the next only once the server has the answer on disk.
const POLL = 400; // milliseconds

let state = null;
let isSending = false;
let sent = 0; // A poll that was on its way during an answer is out of date.

function show(next) {
  // The server escapes every cell, and the page's policy lets no script in it run.
  if (next.card !== state?.card) byId("question").innerHTML = next.card ?? "";
  state = next;
  document.querySelector(".question")?.removeAttribute("hidden");
  const answers = state.yes + state.no + state.skipped;
  byId("end").hidden = state.pair !== null;
  byId("ending").textContent = state.is_learning ? "Finding the next questions…" : "No question is left.";
  byId("place").textContent = state.pair ? `Question ${answers + 1}` : "Done";
  showTally(state.yes, state.no, state.skipped);
  document.querySelector("progress").value = state.progress;
  byId("effect").textContent = state.effect;
  if (state.problem) byId("problem").textContent = state.problem;
  for (const action of ["yes", "no", "skip"]) byId(action).disabled = state.pair === null;
  byId("undo").disabled = answers === 0;
}

const GONE = "The server does not answer. Your answers are on disk: run the same command to go on.";

async function send(path, body) {
  if (isSending || state === null) return;
  isSending = true;
  sent += 1;
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
    const reply = await response.json();
    byId("problem").textContent = response.ok ? "" : reply.detail;
    if (response.ok) show(reply);
  } catch {
    byId("problem").textContent = GONE;
  }
  sent += 1;
  isSending = false;
}

async function poll() {
  const before = sent;
  try {
    const reply = await (await fetch("state")).json();
    if (byId("problem").textContent === GONE) byId("problem").textContent = "";
    if (sent === before && !isSending) show(reply);
  } catch {
    byId("problem").textContent = GONE;
  }
  setTimeout(poll, POLL);
}

for (const decision of ["yes", "no", "skip"]) {
  byId(decision).addEventListener("click", () => send("answers", { pair: state?.pair, decision }));
}
byId("undo").addEventListener("click", () => send("undo", {}));
poll();
