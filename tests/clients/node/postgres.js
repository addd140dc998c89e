// postgres.js, which pipelines and describes every statement first.
import assert from "node:assert/strict";
import { pipeline } from "node:stream/promises";
import postgres from "postgres";
import { tls, typeCases, url } from "./common.js";

const plain = postgres(url);
for (const [type, text] of typeCases) {
  const [{ value }] = await plain`SELECT ${text}::text::${plain.unsafe(type)} AS value`;
  const [{ again }] = await plain`SELECT concat(${value}::${plain.unsafe(type)}) AS again`;
  assert.equal(again, text);
}
await plain.end();

const sql = postgres(url, { ssl: tls });
const heard = new Promise((resolve) => sql.listen("jobs", resolve, () => sql.notify("jobs", "work")));
assert.equal(await heard, "work");
await sql.begin((tx) => [1, 2, 3].map((id) => tx`INSERT INTO item ${tx({ id, name: "a" })}`));
await sql.begin("isolation level serializable", async (tx) => {
  const again = tx.savepoint((inner) => inner`INSERT INTO item VALUES (4), (${1})`);
  await assert.rejects(again, { code: "23505", constraint_name: "item_pkey" });
  assert.equal((await tx`DELETE FROM item WHERE id IN ${tx([2, 4])}`).count, 1);
});
await pipeline(["5\te\n"], await sql`COPY item FROM STDIN`.writable());

const pieces = [];
for await (const rows of sql`SELECT id FROM item ORDER BY id`.cursor(2)) {
  pieces.push(rows.map((row) => row.id));
}
assert.deepEqual(pieces, [[1, 3], [5]]);

const upsert = await sql`INSERT INTO item VALUES (1), (6) ON CONFLICT (id) DO UPDATE SET name = 'b'
                         RETURNING xmax = 0 AS inserted`;
assert.deepEqual([...upsert], [{ inserted: false }, { inserted: true }]);

const sleep = sql`SELECT pg_sleep(30)`.execute();
const sleeping = () => sql`SELECT FROM pg_stat_activity WHERE query = 'SELECT pg_sleep(30)' AND state = 'active'`;
while (!(await sleeping()).count);
sleep.cancel();
await assert.rejects(sleep, { code: "57014" });
await sql.end();
