// node-postgres, with its cursor and COPY streams.
import assert from "node:assert/strict";
import { once } from "node:events";
import { text as readAll } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import pg from "pg";
import copy from "pg-copy-streams";
import Cursor from "pg-cursor";
import { tls, typeCases, url } from "./common.js";

const pool = new pg.Pool({ connectionString: url, statement_timeout: 60000 });
for (const [type, text] of typeCases) {
  const [{ value }] = (await pool.query(`SELECT $1::${type} AS value`, [text])).rows;
  const [{ again }] = (await pool.query(`SELECT concat($1::${type}) AS again`, [value])).rows;
  assert.equal(again, text);
}
const numbers = await pool.query("SELECT 1 AS small, count(*) FROM item");
assert.deepEqual(numbers.rows, [{ small: 1, count: "0" }]);

const db = new pg.Client({ connectionString: url, ssl: tls });
await db.connect();
await db.query("LISTEN jobs; BEGIN");
await pipeline(["1\ta\n2\t", "b\n"], db.query(copy.from("COPY item FROM STDIN")));
const insert = (id) => db.query({ name: "add", text: "INSERT INTO item VALUES ($1)", values: [id] });
await db.query("SAVEPOINT before");
await assert.rejects(insert(1), { code: "23505", table: "item", constraint: "item_pkey" });
await db.query("ROLLBACK TO before");
assert.equal((await insert(3)).rowCount, 1);
await db.query("COMMIT");

const cursor = db.query(new Cursor("SELECT id FROM item WHERE id > $1 ORDER BY id", [0]));
assert.deepEqual(await cursor.read(2), [{ id: 1 }, { id: 2 }]);
await cursor.close();
const csv = db.query(copy.to("COPY (TABLE item ORDER BY id) TO STDOUT (FORMAT csv)"));
assert.equal(await readAll(csv), "1,a\n2,b\n3,unnamed\n");

const heard = once(db, "notification");
await pool.query("NOTIFY jobs, 'work'");
assert.equal((await heard)[0].payload, "work");
await db.query("SET statement_timeout = 100");
await assert.rejects(db.query("SELECT pg_sleep(30)"), { code: "57014" });
await Promise.all([db.end(), pool.end()]);
