// Tells the server which browser and tab this is. Web storage, unlike a cookie, belongs to one
// origin, port included, and travels with no request. Nothing goes in the URL.
const random = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) =>
    byte.toString(16).padStart(2, "0"),
  ).join("");

function identify() {
  const keys = { browser: random(), tab: random(), before: "" };
  try {
    keys.browser = localStorage.getItem("cdite-browser") ?? keys.browser;
    localStorage.setItem("cdite-browser", keys.browser);
    keys.before = sessionStorage.getItem("cdite-tab") ?? "";
    sessionStorage.setItem("cdite-tab", keys.tab);
  } catch {
    // Storage is blocked: these keys last until the next reload.
  }
  return keys;
}

// Streamlit reconnects without running the page, whose downloads may then belong to an ended
// session. If it renames this attribute, the next click on anything else mends the page.
function onReconnection(act) {
  const state = "data-test-connection-state";
  new MutationObserver(([{ target }]) => {
    if (target.getAttribute(state) === "CONNECTED") act();
  }).observe(document.body, { subtree: true, attributeFilter: [state] });
}

export default function ({ data, setStateValue }) {
  if (!window.cdite) onReconnection(() => window.cdite.tell());
  const keys = window.cdite?.keys ?? identify();
  window.cdite = { keys, tell: () => setStateValue("keys", { ...keys, at: Date.now() }) };
  if (data.asking) window.cdite.tell();
}
