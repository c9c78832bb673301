// What the user has done and the workbench has not yet confirmed. It outlasts a lost connection and a reload.

import { ask, Refused, root, storage } from "./server.js";

const RETRY_MS = 1000;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const kept = storage.get("outbox") ?? {};
const waiting = []; // In the order in which they were made.
const held = new Map(); // Being typed, and not yet to be sent: the latest for each field.
let last = Promise.resolve();

export const outbox = {
  onChange: () => {},
  onError: () => {},
  version: 0, // That which the latest action led to.
  get busy() { return waiting.length > 0; },
  sent: () => last,
  held: (field) => held.get(field),

  hold(field, action) {
    if (action) held.set(field, { ...action, id: crypto.randomUUID() });
    else held.delete(field);
    keep();
  },

  // Resolves to the reply, or to null for a refusal.
  send(action) {
    const numbered = { id: crypto.randomUUID(), ...action };
    waiting.push(numbered);
    keep();
    last = last.then(() => deliver(numbered));
    return last;
  },

  // Sends what the page before a reload left. Resolves to the editor's text if that clashes.
  async resume() {
    const left = [...(kept.waiting ?? []), ...(kept.held ?? [])];
    const replies = await Promise.all(left.map(outbox.send));
    return left.findLast((action, at) => action.do === "write" && (!replies[at] || replies[at].clashes?.length));
  },
};

function keep() {
  storage.set("outbox", { waiting, held: [...held.values()] });
  outbox.onChange();
}

// The id makes it safe to send again: the workbench does each only once.
async function deliver(action) {
  try {
    for (;;) {
      try {
        const reply = await ask("act", action);
        outbox.version = reply.version;
        return reply;
      } catch (error) {
        outbox.onError(error);
        if (error instanceof Refused) return null;
        await sleep(RETRY_MS);
      }
    }
  } finally {
    waiting.shift();
    keep();
  }
}

// A tab that is closed takes its storage along.
addEventListener("pagehide", () => {
  if (!waiting.length) for (const action of held.values()) navigator.sendBeacon(new URL("act", root), JSON.stringify(action));
});
