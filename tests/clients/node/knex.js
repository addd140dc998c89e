// Knex: migrations both ways, and the query builder.
import assert from "node:assert/strict";
import connect from "knex";
import { url } from "./common.js";

const migrations = {
  create: {
    up: (db) =>
      db.schema
        .createTable("author", (t) => {
          t.increments();
          t.string("name", 40).notNullable().unique();
          t.jsonb("profile").defaultTo("{}");
          t.enu("mood", ["sad", "happy"], { useNative: true, enumName: "mood" });
          t.timestamps(true, true);
        })
        .createTable("post", (t) => {
          t.uuid("id").primary().defaultTo(db.fn.uuid());
          t.integer("author_id").references("author.id").onDelete("cascade").index();
          t.smallint("score").checkPositive().comment("Votes");
        }),
    down: (db) => db.schema.dropTable("post").dropTable("author").raw("DROP TYPE mood"),
  },
  revise: {
    up: (db) =>
      db.schema.alterTable("post", (t) => {
        t.integer("score").notNullable().defaultTo(1).alter();
        t.renameColumn("id", "key");
      }),
    down: (db) => db.schema.alterTable("post", (t) => t.renameColumn("key", "id")),
  },
};
const migrationSource = {
  getMigrations: async () => Object.keys(migrations),
  getMigrationName: (name) => name,
  getMigration: async (name) => migrations[name],
};
const db = connect({ client: "pg", connection: url, migrations: { migrationSource } });

await db.migrate.latest();
assert.deepEqual((await db.migrate.latest())[1], []);
assert.deepEqual(await db("post").columnInfo("score"), {
  type: "integer", maxLength: null, nullable: false, defaultValue: "1",
});

const [{ id }] = await db("author").insert({ name: "Ann", profile: { city: "Oslo" } }, ["id"]);
await db.batchInsert("post", [2, 3, undefined].map((score) => ({ author_id: id, score })), 2);
await db("author").insert({ name: "Ann", mood: "happy" }).onConflict("name").merge(["mood"]);
await db.transaction(async (tx) => {
  await assert.rejects(tx.transaction((inner) => inner("post").update({ score: 0 })), { code: "23514" });
  await tx("post").whereIn("key", tx("post").select("key").where({ score: 1 }).forUpdate()).del();
});
const totals = db("author")
  .join("post", "author_id", "author.id")
  .whereJsonPath("profile", "$.city", "=", "Oslo")
  .whereJsonSupersetOf("profile", { city: "Oslo" })
  .select("mood").sum("score").groupBy("mood");
assert.deepEqual(await totals, [{ mood: "happy", sum: "5" }]);

await db.migrate.rollback({}, true);
assert.equal(await db.schema.hasTable("post"), false);
await db.destroy();
