// Reads a JSON array of TOON documents, and writes the array of what the reference decoder makes of them.
import { readFileSync } from "node:fs";
import { decode } from "@toon-format/toon";

const documents = JSON.parse(readFileSync(0, "utf8"));
console.log(JSON.stringify(documents.map((text) => decode(text, { strict: true }))));
