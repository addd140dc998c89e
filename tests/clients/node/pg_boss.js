// pg-boss: competing workers get each job once.
import assert from "node:assert/strict";
import PgBoss from "pg-boss";
import { url } from "./common.js";

const boss = await new PgBoss({ connectionString: url, supervise: false }).start();
await boss.createQueue("failed");
await boss.createQueue("mail", { retryLimit: 0, deadLetter: "failed" });
const numbers = [...Array(60).keys()];
await boss.insert(numbers.map((n) => ({ name: "mail", data: { n } })));

const done = [];
async function work() {
  for (let jobs; (jobs = await boss.fetch("mail", { batchSize: 3 })).length; ) {
    done.push(...jobs.map((job) => job.data.n));
    await boss.complete("mail", jobs.map((job) => job.id));
  }
}
await Promise.all([work(), work(), work(), work()]);
assert.deepEqual(done.sort((a, b) => a - b), numbers);

const once = { singletonKey: "digest", singletonSeconds: 43200 };
const id = await boss.send("mail", { n: -1 }, once);
assert.equal(await boss.send("mail", { n: -2 }, once), null);
await boss.fetch("mail");
await boss.fail("mail", id, { reason: "no address" });
assert.deepEqual((await boss.getJobById("mail", id)).output, { reason: "no address" });
assert.deepEqual((await boss.fetch("failed"))[0].data, { n: -1 });

await boss.schedule("mail", "0 3 * * *");
assert.equal((await boss.getSchedules()).length, 1);
await boss.maintain();
assert.equal((await boss.countStates()).queues.mail.completed, 60);
await boss.createQueue("spare");
await boss.deleteQueue("spare");
await boss.stop({ graceful: false });
