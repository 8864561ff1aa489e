// Calls to the server.

if (location.hash) localStorage.setItem("key", location.hash.slice(1));
history.replaceState(null, "", "/");

export async function call(name, body = {}, signal = undefined) {
  const request = { method: "POST", headers: { "X-Key": localStorage.getItem("key") }, body: JSON.stringify(body), signal };
  const response = await fetch(`api/${name}`, request).catch((error) => {
    throw signal?.aborted ? error : new Error("symdft ui has stopped. Copy the Galileo text to keep your changes.");
  });
  if (!response.headers.get("Content-Type").includes("json")) throw new Error(await response.text());
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/** The first document, the examples, and the kinds of gates and lifetimes. */
export const start = await call("start").catch((error) => {
  document.body.replaceChildren(error.message);
  throw error;
});
