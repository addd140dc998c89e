// Go's lib/pq, through database/sql.
package main

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/lib/pq"
)

func must[T any](value T, err error) T {
	expect(err, nil)
	return value
}

func expect(actual, expected any) {
	if actual != expected {
		panic(fmt.Sprintf("expected %v, got %v", expected, actual))
	}
}

func value(row *sql.Row) (result any) {
	expect(row.Scan(&result), nil)
	return
}

func types(db *sql.DB) {
	cases := string(must(os.ReadFile(os.Getenv("TYPE_CASES"))))
	for _, line := range strings.Split(strings.TrimSpace(cases), "\n") {
		fields := strings.Split(line, "\t")
		native := value(db.QueryRow("SELECT $1::text::"+fields[0], fields[1]))
		// The driver reads a time into the year 0, which it cannot send back.
		if fields[0] != "time" && fields[0] != "timetz" {
			expect(value(db.QueryRow("SELECT concat($1::"+fields[0]+")", native)), fields[1])
		}
	}
}

func work(db *sql.DB, url string) {
	listener := pq.NewListener(url, time.Second, time.Second, nil)
	expect(listener.Listen("jobs"), nil)
	expect(db.Ping(), nil)

	tx := must(db.BeginTx(context.Background(), &sql.TxOptions{Isolation: sql.LevelSerializable}))
	load := must(tx.Prepare(pq.CopyIn("item", "id", "name")))
	for id := 0; id < 100; id++ {
		must(load.Exec(id, "copied"))
	}
	expect(must(must(load.Exec()).RowsAffected()), int64(100))
	must(tx.Exec("SAVEPOINT before"))
	_, err := tx.Exec("INSERT INTO item VALUES ($1)", 1)
	expect(err.(*pq.Error).Constraint, "item_pkey")
	must(tx.Exec("ROLLBACK TO before; NOTIFY jobs, 'work'"))
	expect(tx.Commit(), nil)
	expect((<-listener.Notify).Extra, "work")
	count := "SELECT count(*) FROM item WHERE id = ANY($1)"
	expect(value(db.QueryRow(count, pq.Array([]int{1, 2, 500}))), int64(2))

	impatient, stop := context.WithTimeout(context.Background(), 500*time.Millisecond)
	defer stop()
	_, err = db.ExecContext(impatient, "SELECT pg_sleep(30)")
	expect(err.(*pq.Error).Code.Name(), "query_canceled")
}

func main() {
	url := os.Getenv("DATABASE_URL")
	types(must(sql.Open("postgres", url+"?sslmode=disable")))
	work(must(sql.Open("postgres", url+"?sslmode=require")), url)
}
