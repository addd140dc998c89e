// Sequelize: sync with alter, introspection, and models.
import assert from "node:assert/strict";
import { DataTypes as T, Op, Sequelize, UniqueConstraintError } from "sequelize";
import { url } from "./common.js";

const db = new Sequelize(url, { logging: false });
const schema = db.getQueryInterface();
const Author = db.define("author", {
  name: { type: T.STRING(40), allowNull: false, unique: "one_name", comment: "In full" },
  profile: T.JSONB,
  tags: T.ARRAY(T.TEXT),
  mood: T.ENUM("sad", "happy"),
});
const definePost = (more) => {
  const Post = db.define("post", { score: T.INTEGER, ...more }, { indexes: [{ fields: ["score"] }] });
  Author.hasMany(Post, { onDelete: "cascade" });
  return Post;
};
definePost({});
await db.sync();
const Post = definePost({ score: { type: T.BIGINT, defaultValue: 1 }, shown: T.RANGE(T.INTEGER) });
await db.sync({ alter: true });

const described = await schema.describeTable("authors");
assert.deepEqual(described.mood.special, ["sad", "happy"]);
assert.deepEqual([described.name.type, described.name.comment], ["CHARACTER VARYING(40)", "In full"]);
assert.equal((await schema.describeTable("posts")).score.type, "BIGINT");
assert.deepEqual((await schema.showIndex("posts")).map((index) => index.name), ["posts_pkey", "posts_score"]);
assert.equal((await schema.getForeignKeyReferencesForTable("posts"))[0].referencedTableName, "authors");
assert.deepEqual((await schema.showAllTables()).sort(), ["authors", "posts"]);

const ann = { name: "Ann", profile: { home: { floor: 3 } }, tags: ["a"], posts: [{ shown: [1, 5] }, {}] };
await Author.create(ann, { include: Post });
await assert.rejects(Author.create({ name: "Ann" }), UniqueConstraintError);
// This one goes through a temporary PL/pgSQL function that catches unique violations.
assert.equal((await Author.findOrCreate({ where: { name: "Bob" } }))[1], true);
await Author.upsert({ name: "Bob", mood: "happy" });
await db.transaction((transaction) => Post.increment("score", { where: { shown: { [Op.contains]: 2 } }, transaction }));
const found = await Author.findAndCountAll({
  where: { "profile.home.floor": { [Op.gt]: 2 }, tags: { [Op.overlap]: ["a", "b"] } },
  include: { model: Post, required: true },
  order: [[Post, "score", "DESC"]],
  limit: 1,
  distinct: true,
});
assert.deepEqual([found.count, found.rows[0].posts.map((post) => post.score)], [1, ["2", "1"]]);
assert.equal(await Author.count({ where: { mood: "happy" } }), 1);

await db.drop({ cascade: true });
await schema.dropAllEnums();
await db.close();
