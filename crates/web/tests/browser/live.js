import assert from "node:assert/strict";
import { RELAY, chartColour, hasNode, onScreen, shows, visit } from "./page.js";

await visit(async (page, url) => {
  await shows(page, "#flows article", `a → ${RELAY} → b`);
  await shows(page, "#flows h3", "<img src=x onerror='alert(2)'>");
  await shows(page, "#flows h3", "80 kb/s reserved");
  assert.equal(await page.title(), "</title><script>alert(1)</script> · airhop");
  for (const position of [[0, 0], [200, 0], [400, 0], [200, -100]]) await hasNode(page, position);
  await hasNode(page, [30, -90], false);

  await page.mouse.click(...(await onScreen(page, [0, 0])));
  await shows(page, "#routes", RELAY);
  await page.keyboard.press("n");
  await shows(page, "#node h2", RELAY);
  await page.keyboard.press("Escape");

  // Zooming out makes room, and holds the map still.
  for (let times = 0; times < 4; times++) {
    const before = await page.locator("#map").getAttribute("data-viewport");
    await page.keyboard.press("-");
    await page.waitForFunction((old) => document.querySelector("#map")?.getAttribute("data-viewport") !== old, before);
  }
  await page.evaluate(() => new Promise(requestAnimationFrame));
  await page.mouse.move(...(await onScreen(page, [200, 0])));
  await page.mouse.down();
  await page.mouse.move(...(await onScreen(page, [200, 200])), { steps: 4 });
  await page.mouse.up();
  await shows(page, "#flows article", "a → spare → b");
  await shows(page, "#events", "goes a → spare → b");
  await hasNode(page, [200, 0], false);

  const points = await page.locator("#totals polyline").first().getAttribute("points");
  await page.waitForFunction((old) => document.querySelector("#totals polyline")?.getAttribute("points") !== old, points);

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  const lightLine = await chartColour(page);
  await page.click("#theme");
  assert.notEqual(await chartColour(page), lightLine);
  assert.notEqual(await background(), light);

  await page.goto(url.origin);
  await shows(page, "#help", "Read only");
  await chartColour(page);
});
