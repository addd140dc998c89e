// npm's pgvector, with node-postgres.
import assert from "node:assert/strict";
import pg from "pg";
import pgvector from "pgvector/pg";

const db = new pg.Client({ connectionString: process.env.DATABASE_URL });
await db.connect();
await db.query("CREATE EXTENSION IF NOT EXISTS vector");
await pgvector.registerTypes(db);
await db.query("CREATE TABLE items (id serial PRIMARY KEY, whole vector(3), half halfvec(3))");
await db.query("CREATE INDEX ON items USING hnsw (whole vector_l2_ops)");
for (const vector of [[1, 1, 1], [2, 2, 2], [1, 1, 2.5], null]) {
  const text = pgvector.toSql(vector);
  await db.query("INSERT INTO items (whole, half) VALUES ($1, $2)", [text, text]);
}
await db.query("CREATE INDEX ON items USING ivfflat (half halfvec_cosine_ops) WITH (lists = 1)");

for (const exact of ["on", "off"]) {
  await db.query(`SET enable_seqscan = ${exact}`);
  const nearest = await db.query("SELECT * FROM items ORDER BY whole <-> $1 LIMIT $2", [
    pgvector.toSql([1, 1, 1]),
    5,
  ]);
  assert.deepEqual(nearest.rows.map((row) => row.id), [1, 3, 2, 4]);
  assert.deepEqual(nearest.rows[1], { id: 3, whole: [1, 1, 2.5], half: [1, 1, 2.5] });
  const aligned = await db.query("SELECT id FROM items ORDER BY half <=> $1 LIMIT 1", [
    pgvector.toSql([2, 2, 5]),
  ]);
  assert.deepEqual(aligned.rows, [{ id: 3 }]);
}
await assert.rejects(db.query("INSERT INTO items (whole) VALUES ($1)", [pgvector.toSql([1, 2])]), {
  code: "22000",
  message: "expected 3 dimensions, not 2",
});
await db.end();
