// The server renders and escapes each part. This fetches them again, and says when it cannot.
const offline = document.getElementById("offline");
const trouble = document.getElementById("trouble");
let heard = new Date();

// Changes only the nodes that differ, so that focus, selection and typed text stay.
function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const isAnother = old.nodeName !== fresh.nodeName || old.id !== fresh.id || old.dataset?.key !== fresh.dataset?.key;
  if (isAnother || old.nodeType === Node.TEXT_NODE) return old.replaceWith(fresh);
  if (old.nodeName === "FORM" || old.id === "download") return;
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  const oldChildren = [...old.childNodes];
  const freshChildren = [...fresh.childNodes];
  freshChildren.forEach((child, index) => (oldChildren[index] ? update(oldChildren[index], child) : old.append(child)));
  oldChildren.slice(freshChildren.length).forEach((child) => child.remove());
}

async function ask(address, options) {
  const reply = await fetch(address, options);
  if (reply.ok) return reply;
  const isPlain = reply.headers.get("Content-Type")?.startsWith("text/plain");
  throw new Error(isPlain ? await reply.text() : `${reply.status} ${reply.statusText}`);
}

async function refresh(part, everyMs, patienceMs, tell) {
  try {
    const reply = await ask(part, { signal: AbortSignal.timeout(patienceMs) });
    const shown = document.getElementById(part);
    const fresh = shown.cloneNode(false);
    fresh.innerHTML = await reply.text();
    update(shown, fresh);
    tell(null);
  } catch (error) {
    tell(error);
  }
  setTimeout(refresh, everyMs, part, everyMs, patienceMs, tell);
}

function tellOfStatus(error) {
  offline.hidden = !error;
  document.body.classList.toggle("old", Boolean(error));
  if (error) {
    offline.textContent = `No news from the monitor since ${heard.toLocaleString()}: this page is out of date. (${error.message})`;
    document.title = "No news from the monitor";
  } else {
    heard = new Date();
    document.title = document.getElementById("headline").dataset.title;
  }
}

function tellOfResults(error) {
  trouble.hidden = !error;
  if (error) trouble.textContent = `The verdicts and plots below are out of date. (${error.message})`;
}

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  const output = event.target.querySelector("output");
  const body = new URLSearchParams(new FormData(event.target, event.submitter));
  output.textContent = "Sending…";
  try {
    output.textContent = await (await ask("answer", { method: "POST", body })).text();
  } catch (error) {
    output.textContent = `Not sent: ${error.message}`;
  }
});

document.addEventListener("click", async (event) => {
  const link = event.target;
  if (link.id !== "download") return;
  event.preventDefault();
  link.textContent = "Writing the workbook…";
  try {
    const saver = document.createElement("a");
    saver.href = URL.createObjectURL(await (await ask(link.href)).blob());
    saver.download = "report-so-far.xlsx";
    saver.click();
    link.textContent = "Workbook so far";
  } catch (error) {
    link.textContent = `No workbook came (${error.message}). Try again`;
  }
});

refresh("status", 2000, 60000, tellOfStatus);
refresh("results", 5000, 120000, tellOfResults);
