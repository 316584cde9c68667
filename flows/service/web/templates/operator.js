// Keeps the page up to date without touching the forms, and says so when it cannot.
const EVERY_MS = 5000;

async function refresh() {
  let isCurrent = false;
  try {
    const reply = await fetch("/", { signal: AbortSignal.timeout(2 * EVERY_MS) });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (reply.ok) {
      for (const part of document.querySelectorAll("[data-live]")) {
        const newer = page.getElementById(part.id);
        if (newer.innerHTML !== part.innerHTML) part.replaceWith(newer);
      }
      isCurrent = true;
    }
  } catch {
    // The banner says it.
  }
  document.getElementById("offline").hidden = isCurrent;
}

setInterval(() => document.hidden || refresh(), EVERY_MS);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
