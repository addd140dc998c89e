import java.io.StringReader;
import java.nio.file.*;
import java.sql.*;
import java.time.OffsetDateTime;
import java.util.*;
import org.postgresql.PGConnection;
import org.postgresql.util.PSQLException;

/** JDBC, with DatabaseMetaData. */
public class Jdbc {
    static Connection db;

    static void expect(Object actual, Object expected) {
        if (!Objects.equals(actual, expected)) {
            throw new AssertionError("expected " + expected + ", got " + actual);
        }
    }

    /** These columns of all rows, as "a,b;c,d". */
    static String rows(ResultSet result, String... columns) throws SQLException {
        var rows = new StringJoiner(";");
        while (result.next()) {
            var row = new StringJoiner(",");
            for (String column : columns) row.add(result.getString(column));
            rows.add(row.toString());
        }
        return rows.toString();
    }

    static PSQLException failure(Statement statement, String sql) throws SQLException {
        try {
            statement.execute(sql);
        } catch (PSQLException error) {
            return error;
        }
        throw new AssertionError(sql + " did not fail");
    }

    /** The driver changes to binary results after five executions. */
    static void types() throws Exception {
        for (String line : Files.readAllLines(Path.of(System.getenv("TYPE_CASES")))) {
            String type = line.split("\t")[0], text = line.split("\t")[1];
            var select = db.prepareStatement("SELECT v, concat(v) FROM (SELECT ?::" + type + " v) t");
            var values = new ArrayList<Object>();
            select.setObject(1, text, Types.OTHER);
            for (int run = 0; run < 7; run++) {
                var result = select.executeQuery();
                result.next();
                expect(result.getString(2), text);
                Object value = type.equals("money") ? result.getString(1) : result.getObject(1);
                values.add(value instanceof Array array ? array.getArray() : value);
            }
            expect(type + Objects.deepEquals(values.get(0), values.get(6)), type + true);
        }
        var moment = OffsetDateTime.parse("2024-07-01T10:20:30.5Z");
        var typed = db.prepareStatement("SELECT ? + interval '1 day', cardinality(?)");
        typed.setObject(1, moment);
        typed.setArray(2, db.createArrayOf("mood", new String[] {"sad", "happy"}));
        var result = typed.executeQuery();
        result.next();
        expect(result.getObject(1, OffsetDateTime.class), moment.plusDays(1));
        expect(result.getInt(2), 2);
    }

    static void work() throws Exception {
        var statement = db.createStatement();
        var postgres = db.unwrap(PGConnection.class);
        db.setAutoCommit(false);
        db.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
        expect(db.getTransactionIsolation(), Connection.TRANSACTION_REPEATABLE_READ);
        var insert = db.prepareStatement("INSERT INTO item (id) VALUES (?)", new String[] {"id"});
        for (int id = 1; id <= 3; id++) {
            insert.setInt(1, id);
            insert.addBatch();
        }
        insert.executeBatch();
        expect(rows(insert.getGeneratedKeys(), "id"), "1;2;3");
        expect(postgres.getCopyAPI().copyIn("COPY item FROM STDIN", new StringReader("4\td\n")), 1L);
        var savepoint = db.setSavepoint();
        var error = failure(statement, "INSERT INTO item VALUES (1)").getServerErrorMessage();
        expect(error.getConstraint(), "item_pkey");
        db.rollback(savepoint);

        var reader = db.createStatement(ResultSet.TYPE_FORWARD_ONLY, ResultSet.CONCUR_UPDATABLE);
        reader.setFetchSize(2);
        var items = reader.executeQuery("SELECT * FROM item ORDER BY id");
        expect(items.getMetaData().isNullable(2), ResultSetMetaData.columnNoNulls);
        while (items.next()) {
            items.updateString("name", "n" + items.getInt("id"));
            items.updateRow();
        }
        db.setAutoCommit(true);
        expect(rows(statement.executeQuery("TABLE item ORDER BY id"), "name"), "n1;n2;n3;n4");

        statement.execute("LISTEN jobs; NOTIFY jobs, 'work'");
        expect(postgres.getNotifications(0)[0].getParameter(), "work");
        statement.setQueryTimeout(1);
        expect(failure(statement, "SELECT pg_sleep(30)").getSQLState(), "57014");
        expect(db.isValid(0), true);
    }

    static void metadata() throws Exception {
        db.createStatement().execute("""
            CREATE TABLE part (id bigserial, item int REFERENCES item ON DELETE CASCADE,
                               price numeric(8, 2) DEFAULT 0, PRIMARY KEY (item, id));
            CREATE INDEX cheap ON part (price DESC) WHERE price < 10;
            CREATE VIEW names AS SELECT name FROM item;
            COMMENT ON TABLE part IS 'Parts';
            CREATE FUNCTION twice(n int) RETURNS int LANGUAGE sql AS 'SELECT 2 * n'""");
        var meta = db.getMetaData();
        expect(meta.getDatabaseMajorVersion(), 15);
        expect(meta.getMaxColumnNameLength(), 63);
        expect(meta.getSQLKeywords().contains("vacuum"), true);
        expect(rows(meta.getCatalogs(), "TABLE_CAT").contains(db.getCatalog()), true);
        expect(rows(meta.getSchemas(), "TABLE_SCHEM"), "information_schema;pg_catalog;public");
        expect(rows(meta.getTables(null, db.getSchema(), "%", new String[] {"TABLE", "VIEW"}),
                    "TABLE_NAME", "REMARKS"), "item,null;part,Parts;names,null");
        expect(rows(meta.getColumns(null, null, "part", "%"), "TYPE_NAME", "COLUMN_SIZE",
                    "IS_NULLABLE"), "bigserial,19,NO;int4,10,NO;numeric,8,YES");
        expect(rows(meta.getPrimaryKeys(null, null, "part"), "COLUMN_NAME"), "item;id");
        expect(rows(meta.getBestRowIdentifier(null, null, "item", 0, false), "COLUMN_NAME"), "id");
        expect(rows(meta.getImportedKeys(null, null, "part"), "PK_NAME", "FK_NAME", "DELETE_RULE"),
               "item_pkey,part_item_fkey,0");
        expect(rows(meta.getIndexInfo(null, null, "part", false, true), "COLUMN_NAME",
                    "ASC_OR_DESC", "FILTER_CONDITION"),
               "item,A,null;id,A,null;price,D,(price < (10)::numeric)");
        expect(rows(meta.getFunctions(null, "public", "tw%"), "FUNCTION_NAME"), "twice");
        expect(rows(meta.getFunctionColumns(null, "public", "twice", "%"), "COLUMN_NAME"),
               "returnValue;n");
        expect(rows(meta.getUDTs(null, "public", "%", null), "TYPE_NAME").contains("pair"), true);
        expect(rows(meta.getTablePrivileges(null, null, "part"), "PRIVILEGE").contains("SELECT"),
               true);
        expect(rows(meta.getTypeInfo(), "TYPE_NAME").contains("jsonb"), true);
        var call = db.prepareCall("{? = call twice(?)}");
        call.registerOutParameter(1, Types.INTEGER);
        call.setInt(2, 21);
        call.execute();
        expect(call.getInt(1), 42);
    }

    static Connection connect(String sslmode) throws SQLException {
        var env = System.getenv();
        return DriverManager.getConnection(
            "jdbc:postgresql://%s:%s/%s?sslmode=%s".formatted(
                env.get("PGHOST"), env.get("PGPORT"), env.get("PGDATABASE"), sslmode),
            env.get("PGUSER"), env.get("PGPASSWORD"));
    }

    public static void main(String[] arguments) throws Exception {
        db = connect("disable");
        types();
        db = connect("require");
        work();
        metadata();
    }
}
