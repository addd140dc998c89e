<?php
// PHP's PDO, with prepared statements and with its emulation of them.

function expect(mixed $actual, mixed $expected): void {
    if ($actual !== $expected) {
        throw new Exception('expected ' . json_encode($expected) . ', got ' . json_encode($actual));
    }
}

function value(PDO $db, string $sql, mixed ...$parameters): mixed {
    $statement = $db->prepare($sql);
    $statement->execute($parameters);
    return $statement->fetchColumn();
}

foreach (['disable' => true, 'require' => false] as $sslmode => $emulate) {
    $db = new PDO("pgsql:sslmode=$sslmode", options: [PDO::ATTR_EMULATE_PREPARES => $emulate]);
    foreach (file(getenv('TYPE_CASES')) as $line) {
        [$type, $text] = explode("\t", $line);
        expect(value($db, "SELECT concat(CAST(? AS $type))", $text), $text);
    }
}

$db->exec('LISTEN jobs; CREATE TABLE post (id serial PRIMARY KEY, body bytea)');
$db->beginTransaction();
$insert = $db->prepare('INSERT INTO post (body) VALUES (:body)');
$insert->bindValue('body', "\0\xff", PDO::PARAM_LOB);
$insert->execute();
expect($db->lastInsertId(), '1');
expect(stream_get_contents(value($db, 'SELECT body FROM post')), "\0\xff");
$db->pgsqlCopyFromArray('item', ["1\ta", "2\tb"]);
$db->exec('SAVEPOINT before');
try {
    expect(value($db, 'INSERT INTO item VALUES (?)', 1), 'an error');
} catch (PDOException $error) {
    expect($error->getCode(), '23505');
}
$db->exec("ROLLBACK TO before; NOTIFY jobs, 'work'");
$db->commit();
expect($db->pgsqlGetNotify(PDO::FETCH_ASSOC, 60000)['payload'], 'work');

$items = $db->prepare('TABLE item ORDER BY id', [PDO::ATTR_CURSOR => PDO::CURSOR_SCROLL]);
$items->execute();
expect($items->fetch(PDO::FETCH_NUM, PDO::FETCH_ORI_LAST), [2, 'b']);
expect($items->fetch(PDO::FETCH_NUM, PDO::FETCH_ORI_PRIOR), [1, 'a']);
expect($db->query('TABLE item')->getColumnMeta(0)['table'], 'item');
