import { readFileSync } from "node:fs";

export const url = process.env.DATABASE_URL;
export const tls = { ca: readFileSync(process.env.CERTIFICATE) };
export const typeCases = readFileSync(process.env.TYPE_CASES, "utf8")
  .trim()
  .split("\n")
  .map((line) => line.split("\t"));
