// The report of the scenario MEETING of tests/schedule.rs, cut off while its two nodes clash.

import assert from "node:assert/strict";
import { shows, visit } from "./page.js";

await visit(async (page) => {
  await shows(page, "#summary p", "and not at the end");
  await shows(page, "#schedule summary.bad", "unsettled for 1.95 s; 2 clashing announcements");
  assert.match(await page.getAttribute("#slots", "aria-label") ?? "", /^20 slots/);
  await page.click("#schedule summary");
  await shows(page, "#schedule tr.bad", "<b>");
  assert.deepEqual(await page.locator("#schedule td:last-child").allTextContents(), ["ann.", "ann."]);

  await page.focus("#slider");
  await page.keyboard.press("Home");
  await shows(page, "#schedule summary.bad", "not yet settled");
  for (let steps = 0; steps < 3; steps++) await page.keyboard.press("ArrowRight");
  await shows(page, "#schedule summary.good", "settled, which took");
  assert.equal(await page.locator("#schedule tr.bad").count(), 0);
});
