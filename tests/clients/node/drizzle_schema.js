// The schema for drizzle.js. REVISED adds to it.
import { relations, sql } from "drizzle-orm";
import * as d from "drizzle-orm/pg-core";

const revised = (addition) => (process.env.REVISED ? addition : []);

export const mood = d.pgEnum("mood", ["sad", ...revised(["calm"]), "happy"]);
export const author = d.pgTable("author", {
  id: d.integer().primaryKey().generatedAlwaysAsIdentity(),
  name: d.varchar({ length: 40 }).notNull().unique(),
  profile: d.jsonb().default({}),
  tags: d.text().array(),
  mood: mood().default("sad"),
  joined: d.timestamp({ withTimezone: true }).defaultNow(),
});
export const post = d.pgTable(
  "post",
  {
    id: d.uuid().primaryKey().defaultRandom(),
    author: d.integer().references(() => author.id, { onDelete: "cascade" }),
    score: d.integer().notNull(),
    ...revised({ price: d.numeric({ precision: 8, scale: 2 }).default("1.50") }),
  },
  (t) => [d.check("fair", sql`${t.score} >= 0`), ...revised([d.index("by_score").on(t.score.desc())])],
);
export const authorRelations = relations(author, ({ many }) => ({ posts: many(post) }));
export const postRelations = relations(post, ({ one }) => ({
  writer: one(author, { fields: [post.author], references: [author.id] }),
}));
