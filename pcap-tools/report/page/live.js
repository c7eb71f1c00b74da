// Under `asonlab view`: asks for the run's data whenever it has changed.

const ASK_EVERY_MS = 250;

/**
 * A large lab is asked less often, so that the page leaves the processor to the lab.
 * @type {(update: (data: string) => void, stopped: () => void) => Promise<void>}
 */
export async function followLab(update, stopped) {
  let version = "";
  for (;;) {
    const began = performance.now();
    let data;
    try {
      const response = await fetch("data", { headers: { "If-None-Match": version } });
      version = response.headers.get("ETag") || "";
      data = response.status === 200 && await response.text();
    } catch (error) {
      return stopped();
    }
    if (data) update(data);
    const pause = ASK_EVERY_MS + 2 * (performance.now() - began);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
