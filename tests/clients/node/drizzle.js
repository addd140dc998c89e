// Drizzle with drizzle-kit: generate, migrate, push, pull, and relational queries.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { eq, sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { migrate } from "drizzle-orm/node-postgres/migrator";
import { url } from "./common.js";

const here = import.meta.dirname;
const kit = (...words) =>
  execFileSync(`${here}/node_modules/.bin/drizzle-kit`, [...words, "--dialect=postgresql"], { encoding: "utf8" });
const schemaOption = `--schema=${here}/drizzle_schema.js`;

kit("generate", schemaOption, "--out=migrations");
process.env.REVISED = "yes";
const schema = await import("./drizzle_schema.js");
const { author, post } = schema;
const db = drizzle(url, { schema });
await migrate(db, { migrationsFolder: "migrations" });
assert.match(kit("push", schemaOption, `--url=${url}`), /Changes applied/);
assert.match(kit("push", schemaOption, `--url=${url}`, "--verbose"), /No changes detected/);
kit("pull", `--url=${url}`, "--out=pulled");
const pulled = readFileSync("pulled/schema.ts", "utf8");
for (const part of ["['sad', 'calm', 'happy']", 'check("fair", sql`score >= 0`)', "generatedAlwaysAsIdentity",
                    'table.score.desc().nullsLast().op("int4_ops")', 'onDelete("cascade")']) {
  assert.ok(pulled.includes(part), `${part} is not in ${pulled}`);
}

const [ann] = await db.insert(author).values({ name: "Ann", profile: { city: "Oslo" } }).returning();
await db.transaction(async (tx) => {
  await tx.insert(post).values([1, 2, 3].map((score) => ({ author: ann.id, score })));
  await assert.rejects(tx.transaction((inner) => inner.update(post).set({ score: -1 })));
  await tx.insert(author).values({ name: "Ann" }).onConflictDoUpdate({ target: author.name, set: { mood: "calm" } });
});
const found = await db.query.author.findMany({
  columns: { mood: true },
  where: eq(sql`${author.profile} ->> 'city'`, "Oslo"),
  with: {
    posts: {
      columns: { score: true },
      with: { writer: { columns: { name: true } } },
      orderBy: (posts, { desc }) => desc(posts.score),
      limit: 2,
    },
  },
});
assert.deepEqual(found, [{ mood: "calm", posts: [3, 2].map((score) => ({ score, writer: { name: "Ann" } })) }]);
await db.$client.end();
