// With a driver adapter Prisma runs the WebAssembly engines of its packages, and downloads none.
import { PrismaPg } from "@prisma/adapter-pg";
import pg from "pg";

// The adapter rejects the catalog's types "char" and name, on any server, so it is shown text.
const asText = { 18: 25, 19: 25, 1002: 1009, 1003: 1009 };
const { handleRowDescription } = pg.Query.prototype;
pg.Query.prototype.handleRowDescription = function (message) {
  for (const field of message.fields) field.dataTypeID = asText[field.dataTypeID] ?? field.dataTypeID;
  handleRowDescription.call(this, message);
};

export default {
  experimental: { adapter: true },
  engine: "js",
  adapter: async () => new PrismaPg({ connectionString: process.env.DATABASE_URL }),
};
