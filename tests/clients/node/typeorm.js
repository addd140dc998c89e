// TypeORM: synchronizing finds nothing left to do, before and after a change of the entities.
import assert from "node:assert/strict";
import { ArrayContains, DataSource, EntitySchema, JsonContains } from "typeorm";
import { url } from "./common.js";

async function synchronize(moods, postColumns) {
  const author = new EntitySchema({
    name: "author",
    columns: {
      id: { type: "uuid", primary: true, generated: "uuid" },
      name: { type: "varchar", length: 40, unique: true, comment: "In full" },
      profile: { type: "jsonb", default: {} },
      tags: { type: "text", array: true, default: [] },
      mood: { type: "enum", enum: moods, default: "sad" },
      joined: { type: "timestamptz", precision: 3, createDate: true },
    },
    relations: { posts: { type: "one-to-many", target: "post", inverseSide: "author", cascade: true } },
  });
  const post = new EntitySchema({
    name: "post",
    columns: { id: { type: "int", primary: true, generated: true }, score: { type: "int" }, ...postColumns },
    relations: { author: { type: "many-to-one", target: "author", onDelete: "CASCADE" } },
    indices: [{ columns: ["score"], where: "score > 0" }],
    checks: [{ expression: "score >= 0" }],
  });
  const db = await new DataSource({ type: "postgres", url, entities: [author, post] }).initialize();
  await db.synchronize();
  assert.deepEqual((await db.driver.createSchemaBuilder().log()).upQueries, []);
  return db;
}

let db = await synchronize(["sad", "happy"], {});
const ann = { name: "Ann", profile: { city: "Oslo" }, tags: ["a"], posts: [{ score: 1 }, { score: 2 }] };
await db.manager.save("author", ann);
await db.destroy();

db = await synchronize(["sad", "calm", "happy"], {
  price: { type: "numeric", precision: 8, scale: 2, default: () => "1.5" },
  twice: { type: "int", generatedType: "STORED", asExpression: "score * 2" },
});
await db.manager.upsert("author", { name: "Ann", mood: "calm" }, ["name"]);
await db.transaction("SERIALIZABLE", async (tx) => {
  await assert.rejects(tx.transaction((inner) => inner.save("post", { score: -1 })), { code: "23514" });
  await tx.findOne("post", { where: { score: 2 }, lock: { mode: "pessimistic_write" } });
  await tx.increment("post", { score: 2 }, "score", 1);
});
const [[found], count] = await db.manager.findAndCount("author", {
  where: { profile: JsonContains({ city: "Oslo" }), tags: ArrayContains(["a"]) },
  relations: { posts: true },
  take: 1,
});
assert.deepEqual([count, found.mood, found.posts.map((post) => post.twice).sort()], [1, "calm", [2, 6]]);
await db.dropDatabase();
await db.destroy();
