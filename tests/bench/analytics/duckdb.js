// Runs each line of standard input, a statement as a JSON string, and prints its milliseconds.
import {createInterface} from 'node:readline';
import {DuckDBInstance} from '@duckdb/node-api';

const database = await DuckDBInstance.create(process.argv[2], {threads: '2'});
const connection = await database.connect();
for await (const line of createInterface({input: process.stdin})) {
    const started = performance.now();
    await connection.runAndReadAll(JSON.parse(line));
    console.log(performance.now() - started);
}
