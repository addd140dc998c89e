// Prisma Client through its node-postgres adapter, and the schema commands that work through it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { PrismaPg } from "@prisma/adapter-pg";
import { url } from "./common.js";

const options = { cwd: import.meta.dirname, encoding: "utf8", env: { ...process.env, CHECKPOINT_DISABLE: "1" } };
const prisma = (...words) => execFileSync("node_modules/.bin/prisma", words, options);

prisma("generate");
assert.match(prisma("db", "push", "--skip-generate"), /now in sync/);
assert.match(prisma("db", "push", "--skip-generate"), /already in sync/);

const { PrismaClient } = await import("@prisma/client");
const db = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
const posts = { create: [{ score: 1 }, { score: 2 }] };
await db.author.create({ data: { name: "Ann", profile: { home: { floor: 3 } }, tags: ["a"], posts } });
await assert.rejects(db.author.create({ data: { name: "Ann" } }), { code: "P2002" });
await db.$transaction(
  async (tx) => {
    await tx.author.upsert({ where: { name: "Ann" }, create: { name: "Ann" }, update: { mood: "happy" } });
    await tx.post.updateMany({ where: { author: { mood: "happy" } }, data: { score: { increment: 1 } } });
  },
  { isolationLevel: "Serializable", timeout: 60000 },
);
const found = await db.author.findMany({
  where: { profile: { path: ["home", "floor"], gt: 2 }, tags: { has: "a" }, posts: { some: { score: 3 } } },
  select: { mood: true, _count: true, posts: { select: { score: true }, orderBy: { score: "desc" }, take: 1 } },
});
assert.deepEqual(found, [{ mood: "happy", _count: { posts: 2 }, posts: [{ score: 3 }] }]);
assert.equal((await db.post.aggregate({ _sum: { price: true } }))._sum.price.toString(), "3");
await db.$disconnect();
