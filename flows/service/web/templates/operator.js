const EVERY_MS = 5000;

// Keeps the page up to date without touching the forms, and says so when it cannot.
async function refresh() {
  let isCurrent = false;
  try {
    const reply = await fetch("/", { signal: AbortSignal.timeout(2 * EVERY_MS) });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (page.getElementById("present")) {
      for (const part of document.querySelectorAll("[data-live]")) {
        const newer = page.getElementById(part.id);
        if (newer.innerHTML !== part.innerHTML) part.replaceWith(newer);
      }
      document.title = page.title;
      isCurrent = true;
    }
  } catch {
    // The banner says it.
  }
  document.getElementById("offline").hidden = isCurrent;
  document.body.classList.toggle("offline", !isCurrent);
}

// A level is typed in one unit, and the other field then shows what that comes to.
function linkUnits(pair) {
  const [percent, level] = pair.querySelectorAll("input");
  const perPercent = pair.dataset.capacity / 100;
  for (const [typed, other, factor] of [[percent, level, perPercent], [level, percent, 1 / perPercent]]) {
    typed.addEventListener("input", () => {
      const converted = (typed.valueAsNumber * factor).toLocaleString(document.documentElement.lang, {
        maximumFractionDigits: 1,
        useGrouping: false,
      });
      other.value = typed.placeholder = "";
      other.placeholder = typed.value ? `= ${converted}` : "";
    });
  }
}

document.querySelectorAll("[data-capacity]").forEach(linkUnits);
document.getElementById("print")?.addEventListener("click", () => window.print());
if (document.getElementById("present")) {
  setInterval(() => document.hidden || refresh(), EVERY_MS);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}
