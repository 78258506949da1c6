// What both pages share: each button has a key.
"use strict";

const byId = (id) => document.getElementById(id);

function showTally(yes, no, skipped) {
  byId("tally").textContent = `${yes} yes, ${no} no, ${skipped} skipped`;
}

document.addEventListener("keydown", (event) => {
  // A key that is held down would answer questions unseen.
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const buttons = [...document.querySelectorAll("button")];
  buttons.find((button) => button.dataset.key === event.key.toLowerCase())?.click();
});
