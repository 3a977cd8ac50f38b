// Every page works without this. It keeps pages fresh, and asks before what cannot be undone.
const REFRESH_MS = 2000;

async function refresh() {
  if (!document.querySelector("[data-live]")) return;
  const main = document.querySelector("main");
  const isBusy = () => document.hidden || main.querySelector("input:focus, details[open]") || String(getSelection());
  try {
    if (!isBusy()) {
      const answer = await fetch(location.href, { redirect: "error" });
      const fresh = new DOMParser().parseFromString(await answer.text(), "text/html").getElementById("content");
      const shown = document.getElementById("content");
      if (answer.ok && fresh && !isBusy() && fresh.innerHTML !== shown.innerHTML) shown.replaceWith(fresh);
    }
  } catch {
    // The portal may be restarting.
  }
  setTimeout(refresh, REFRESH_MS);
}
setTimeout(refresh, REFRESH_MS);

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return event.preventDefault();
  // The choice that is out of sight is not sent.
  for (const group of form.querySelectorAll(".when")) group.disabled = !group.offsetParent;
  for (const button of form.querySelectorAll("button")) button.disabled = true;
});

addEventListener("pageshow", () => {
  for (const each of document.querySelectorAll("form button, .when")) each.disabled = false;
});

document.addEventListener("click", async ({ target }) => {
  if (!target.matches("[data-copy]")) return;
  const text = target.previousElementSibling;
  getSelection().selectAllChildren(text);
  await navigator.clipboard?.writeText(text.textContent).then(() => (target.textContent = "Copied"), () => {});
});
