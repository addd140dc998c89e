# Ruby's pg.
require "pg"

def expect(actual, expected)
  raise "expected #{expected.inspect}, got #{actual.inspect}" unless actual == expected
end

db = PG.connect(sslmode: "disable")
File.foreach(ENV["TYPE_CASES"], encoding: "utf-8") do |line|
  type, text = line.split("\t")
  binary = db.exec_params("SELECT $1::#{type}", [text], 1).getvalue(0, 0)
  expect db.exec_params("SELECT $1::#{type}", [{value: binary, format: 1}]).getvalue(0, 0), text
end

db = PG.connect(sslmode: "require")
db.type_map_for_results = PG::BasicTypeMapForResults.new(db)
db.type_map_for_queries = PG::BasicTypeMapForQueries.new(db)
expect db.exec_params("SELECT $1::int[], $2::jsonb", [[1, 2], {a: 1}]).values, [[[1, 2], {"a" => 1}]]
db.exec("LISTEN jobs")
db.transaction do
  db.copy_data("COPY item FROM STDIN", PG::TextEncoder::CopyRow.new) do
    3.times { |id| db.put_copy_data([id, "a\tb"]) }
  end
  db.exec("SAVEPOINT before")
  begin
    expect db.exec("INSERT INTO item VALUES (1)"), "an error"
  rescue PG::UniqueViolation => error
    expect error.result.error_field(PG::PG_DIAG_CONSTRAINT_NAME), "item_pkey"
  end
  db.exec("ROLLBACK TO before; NOTIFY jobs")
end
expect db.wait_for_notify(60), "jobs"

db.send_query("SELECT id FROM item ORDER BY id")
db.set_single_row_mode
expect db.get_result.stream_each_row.to_a, [[0], [1], [2]]
db.discard_results
db.send_query("SELECT pg_sleep(600)")
db.cancel until db.block(0.05)
expect db.get_result.error_field(PG::PG_DIAG_SQLSTATE), "57014"
