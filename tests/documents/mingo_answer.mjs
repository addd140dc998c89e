// Reads {documents, cases} as JSON, and prints mingo's answer to each case.
import { readFileSync } from "node:fs";
import { Query, aggregate, update } from "mingo";

const { documents, cases } = JSON.parse(readFileSync(0, "utf8"));

function withSortAsObject(stage) {
  return Array.isArray(stage.$sort) ? { $sort: Object.assign({}, ...stage.$sort) } : stage;
}

function answer({ filter, changes, pipeline }) {
  if (pipeline) return aggregate(structuredClone(documents), pipeline.map(withSortAsObject));
  const query = new Query(filter);
  const found = documents.filter((document) => query.test(document));
  if (!changes) return found.map((document) => document._id);
  return structuredClone(found).map((document) => {
    for (const [operator, fields] of Object.entries(changes)) {
      update(document, { [operator]: structuredClone(fields) });
    }
    return document;
  });
}

console.log(JSON.stringify(cases.map(answer)));
