// Shows one question at a time, keeps the answers in the browser, and offers them as a file.
const page = JSON.parse(byId("data").textContent);
const questions = document.querySelectorAll(".question");

// An answer is "yes", "no", "skip" or null. Each step of the history lists the answers that it replaced.
let state = { answers: page.answers, history: [] };

function storageFailed() {
  byId("kept").textContent = "This browser cannot keep your answers. Download them before you close the page.";
  byId("kept").className = "warning";
}

function restore() {
  try {
    state = JSON.parse(localStorage.getItem(page.key)) ?? state;
  } catch {
    storageFailed();
  }
}

function store() {
  try {
    localStorage.setItem(page.key, JSON.stringify(state));
  } catch {
    storageFailed();
  }
}

const current = () => state.answers.indexOf(null);
const placesOf = (answer) => state.answers.flatMap((given, at) => (given === answer ? [at] : []));

function change(places, answer) {
  state.history.push(places.map((at) => [at, state.answers[at]]));
  for (const at of places) state.answers[at] = answer;
}

function download() {
  const decision = (at) => (["yes", "no"].includes(state.answers[at]) ? state.answers[at] : "");
  const lines = [`decision,${page.header}`, ...page.lines.map((line, at) => `${decision(at)},${line}`), ""];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([lines.join("\n")], { type: "text/csv" }));
  link.download = page.file;
  link.click();
}

const actions = {
  yes: () => change([current()], "yes"),
  no: () => change([current()], "no"),
  skip: () => change([current()], "skip"),
  again: () => change(placesOf("skip"), null),
  undo: () => state.history.pop().forEach(([at, answer]) => (state.answers[at] = answer)),
  download,
};

function show() {
  const at = current();
  const [yes, no, skipped] = ["yes", "no", "skip"].map((answer) => placesOf(answer).length);
  questions.forEach((question, place) => (question.hidden = place !== at));
  byId("end").hidden = at >= 0;
  byId("place").textContent = at >= 0 ? `Question ${at + 1} of ${questions.length}` : "Done";
  showTally(yes, no, skipped);
  document.querySelector("progress").max = Math.max(questions.length, 1);
  document.querySelector("progress").value = yes + no + skipped;
  for (const action of ["yes", "no", "skip"]) byId(action).disabled = at < 0;
  byId("again").disabled = byId("again").hidden = at >= 0 || skipped === 0;
  byId("undo").disabled = state.history.length === 0;
  byId("download").disabled = questions.length === 0;
}

for (const [name, action] of Object.entries(actions)) {
  byId(name).addEventListener("click", () => {
    action();
    store();
    show();
  });
}

// Another tab with the same page has answered.
window.addEventListener("storage", () => {
  restore();
  show();
});

restore();
show();
