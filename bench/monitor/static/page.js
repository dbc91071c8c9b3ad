// The server renders and escapes each part; this only fetches them again, and says when it cannot.
const offline = document.getElementById("offline");
const shown = {};
let heard = new Date();

async function refresh(part, everyMs, patienceMs) {
  try {
    const reply = await fetch(part, { signal: AbortSignal.timeout(patienceMs) });
    const text = await reply.text();
    if (!reply.ok) throw new Error(reply.status === 500 ? text : reply.statusText);
    if (text !== shown[part]) document.getElementById(part).innerHTML = shown[part] = text;
    if (part === "status") [offline.hidden, heard] = [true, new Date()];
  } catch (error) {
    if (part === "status") {
      offline.textContent = `No news from the monitor since ${heard.toLocaleString()}: this page is out of date. (${error.message})`;
      offline.hidden = false;
    }
  }
  setTimeout(refresh, everyMs, part, everyMs, patienceMs);
}

refresh("status", 2000, 15000);
refresh("results", 5000, 120000);
