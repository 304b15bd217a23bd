//! Batches that are written to Debian's PostgreSQL.

use std::time::Duration;

use druzy_codec::{Key, code};
use druzy_events::dispatch::{Delivery, Verdict};
use druzy_peer::catalog::{Sink, TableMode};
use futures::future::join_all;

use super::database::Database;
use super::sinks::{Bench, OPAQUE, number, object};
use super::*;

fn to(url: &str, name: &str, table: &str) -> String {
    queue(name, &format!("listener: {{postgres: {{url: '{url}', passwordEnv: {SECRET_VARIABLE}, {table}}}}}"))
}

#[test]
#[ignore = "needs DRUZY_TEST_POSTGRES_BIN, the folder of initdb; .ci/run installs it and runs this"]
fn tables_follow_a_region_through_refusals_and_a_crash_of_the_database() {
    let mut database = Database::create(31_100);
    database.sql("CREATE SCHEMA shop");
    let queues = to(&database.url(), "mirror", "table: shop.Order")
        + &to(&database.url(), "log", "table: log, mode: Log");
    let dev = dev_with(&(queues + &orders("mirror, log", "")), &[]);
    let mirror = r#"SELECT key, value->>'total' FROM shop."Order" ORDER BY key"#;
    for (key, total) in [("a", 1), ("b", 2), ("c", 3), ("a", 4)] {
        put(&dev, key, json!({"total": total}));
    }
    destroy(&dev, "b");
    database.await_rows(mirror, "a|4\nc|3");
    database.await_rows(
        "SELECT key, operation, value FROM log WHERE region = 'orders' AND key < 'c'
         AND now() - changed_at BETWEEN '0' AND '1 hour' ORDER BY key, position",
        "a|create|{\"total\": 1}\na|update|{\"total\": 4}\nb|create|{\"total\": 2}\nb|destroy|",
    );

    database.sql(r#"ALTER TABLE shop."Order" ADD CONSTRAINT positive CHECK ((value->'total')::int > 0)"#);
    database.stop();
    destroy(&dev, "c");
    for (key, total) in [("d", -1), ("e", 5), ("f", -2), ("f", -2)] {
        put(&dev, key, json!({"total": total}));
    }
    put(&dev, "nul", json!({"total": 6, "note": "\0"}));
    await_failure(&dev, "mirror", "error connecting to server");
    await_status(&dev, "log", "events", 6);
    assert_eq!(status(&dev, "mirror")["parkedEvents"], 0);
    database.start();
    database.await_rows(mirror, "a|4\ne|5");
    database.await_rows("SELECT count(*) FROM log", "10");
    assert_contains(await_parked(&dev, "log", 1)["nul"].as_str().unwrap(), "22P05");
    assert_contains(await_parked(&dev, "mirror", 4)["d"].as_str().unwrap(), "check constraint \"positive\"");

    put(&dev, "f", json!({"total": 7}));
    put(&dev, "nul", json!({"total": 8}));
    database.sql(r#"ALTER TABLE shop."Order" DROP CONSTRAINT positive"#);
    replay(&dev, "mirror");
    database.await_rows(mirror, "a|4\nd|-1\ne|5\nf|7\nnul|8");

    database.await_rows("SELECT count(*) FROM log", "12");
    await_status(&dev, "log", "events", 0);
    database.sql("DROP TABLE log");
    destroy(&dev, "a");
    database.await_rows("SELECT key, operation FROM log", "a|destroy");
    assert_secret_is_kept(&dev);
}

#[test]
#[ignore = "needs DRUZY_TEST_POSTGRES_BIN, the folder of initdb; .ci/run installs it and runs this"]
fn sslmode_and_the_password_decide_whether_it_connects() {
    let database = Database::create(31_120);
    let verified = |authority: &str| format!("sslmode=verify-full&sslrootcert={}", database.path(authority));
    let modes = [
        ("default", "connect_timeout=30".into()),
        ("disable", "sslmode=disable".into()),
        ("require", "sslmode=require".into()),
        ("system", "sslmode=verify-full".into()),
        ("file", verified("authority.pem")),
        ("stranger", verified("stranger.pem")),
        ("wrong", "sslmode=require".into()),
    ];
    let declared = |(name, query): &(&str, String)| {
        let queue =
            to(&format!("{}?{query}&application_name={name}", database.url()), name, "table: log, mode: Log");
        if *name == "wrong" { queue.replace(SECRET_VARIABLE, "DRUZY_SECRET_WRONG") } else { queue }
    };
    let names = modes.each_ref().map(|(name, _)| *name).join(", ");
    let resources =
        modes.iter().map(declared).collect::<String>() + &orders(&names, "partition: {totalNumBuckets: 1}");
    let dev = dev_with(
        &resources,
        &[("SSL_CERT_FILE", &database.path("authority.pem")), ("DRUZY_SECRET_WRONG", "x")],
    );
    database.await_rows(
        "SELECT DISTINCT application_name, ssl FROM pg_stat_activity JOIN pg_stat_ssl USING (pid)
         WHERE application_name NOT IN ('', 'psql') ORDER BY 1",
        "default|t\ndisable|f\nfile|t\nrequire|t\nsystem|t",
    );
    await_failure(&dev, "stranger", "UnknownIssuer");
    await_failure(&dev, "wrong", "password authentication failed");
    assert_secret_is_kept(&dev);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DRUZY_TEST_POSTGRES_BIN, the folder of initdb; .ci/run installs it and runs this"]
async fn repeated_and_late_batches_change_nothing() {
    let (database, bench) = (Database::create(31_140), Bench::start().await);
    database.sql("CREATE ROLE writer LOGIN; GRANT CREATE ON SCHEMA public TO writer");
    let rules = database.path("data/pg_hba.conf");
    std::fs::write(rules, "host all writer 127.0.0.1/32 trust\nhost all shop 127.0.0.1/32 scram-sha-256")
        .unwrap();
    database.sql("SELECT pg_reload_conf()");
    let open = |table: &str, mode| {
        let url = database.url().replace("shop@", "writer@");
        bench.open(Sink::Postgres { url, table: table.into(), mode, password_env: None }, None)
    };
    let (mirror, log) = (open("mirror", TableMode::Mirror), open("log", TableMode::Log));
    let event =
        |position, key: &str, value: Option<i32>| bench.event(position, Key::text(key), value.map(number));
    let rows = || database.sql("SELECT key, value FROM mirror ORDER BY key, value");
    for sink in [&mirror, &log] {
        let probe =
            || tokio::task::block_in_place(|| tokio::runtime::Handle::current().block_on(sink.probe()));
        eventually("the new rules", || probe().ok());
    }
    database.sql("REVOKE CREATE ON SCHEMA public FROM writer");

    let early = [event(1, "kept", Some(1)), event(2, "gone", Some(2)), event(3, "back", None)];
    let late = [event(4, "kept", Some(4)), event(5, "gone", None), event(6, "back", Some(6))];
    for batch in [&late, &early, &late, &early] {
        assert_eq!((mirror.deliver(batch).await, log.deliver(batch).await), (Verdict::Done, Verdict::Done));
        assert_eq!(rows(), "back|6\nkept|4");
    }
    assert_eq!(database.sql("SELECT count(*) FROM log"), "6");

    let from_another_site = Delivery { site_id: 2, ..event(1, "back", Some(8)) };
    assert_eq!(mirror.deliver(&[from_another_site]).await, Verdict::Done);
    assert_eq!(rows(), "back|8\nkept|4");

    // These were parked in 1970, and are replayed after their entries have gone.
    let outdated = |position, key| Delivery { is_outdated: true, ..event(position, key, Some(7)) };
    assert_eq!(mirror.deliver(&[outdated(2, "gone"), outdated(7, "kept")]).await, Verdict::Done);
    assert!(matches!(mirror.deliver(&[outdated(8, "forgotten")]).await, Verdict::Refused(_)));
    assert_eq!(rows(), "back|8\nkept|7");
    let mut recent = outdated(9, "expired");
    recent.event.queued_at = bench.grid.tasks().host().unix_millis();
    assert_eq!(mirror.deliver(&[recent]).await, Verdict::Done);
    assert_eq!(database.sql("DELETE FROM mirror WHERE key = 'expired' RETURNING value"), "7");

    // Each round's batches race, and its last puts one key and destroys the other.
    for round in 1..=20 {
        let batch = |turn: i32| {
            let (position, value) = ((10 * round + turn) as u64, Some(10 * round + turn));
            let [back, kept] = if (round + turn) % 2 == 0 { [value, None] } else { [None, value] };
            [event(position, "back", back), event(position, "kept", kept)]
        };
        let batches = [1, 3, 0, 2].map(batch);
        assert_eq!(
            join_all(batches.iter().map(|batch| mirror.deliver(batch))).await,
            [const { Verdict::Done }; 4]
        );
        assert_eq!(rows(), format!("{}|{}", if round % 2 == 1 { "back" } else { "kept" }, 10 * round + 3));
    }

    database.sql("UPDATE mirror_positions SET destroyed_at = destroyed_at - interval '8 days'");
    assert_eq!(mirror.deliver(&[event(300, "kept", None)]).await, Verdict::Done);
    assert_eq!(database.sql("SELECT position FROM mirror_positions WHERE destroyed_at IS NOT NULL"), "300");

    let key = |bytes: &[u8]| Key::from_object(bytes, &bench.grid).unwrap();
    let keys =
        [Key::text("5"), key(&number(5).bytes), key(&[code::SHORT, 0, 5]), Key::text(&"5".repeat(9000))];
    let mut batch: Vec<_> =
        (400..).zip(keys).map(|(at, key)| bench.event(at, key, Some(object(OPAQUE)))).collect();
    batch[0].event.callback_argument = Some(number(9));
    assert_eq!((mirror.deliver(&batch).await, log.deliver(&batch).await), (Verdict::Done, Verdict::Done));
    let opaque = "SELECT length(key), value, value_bytes FROM mirror WHERE key LIKE '5%' ORDER BY 1";
    assert_eq!(
        database.sql(opaque),
        ["1", "1", "1", "9000"].map(|length| format!("{length}||\\x2caced000573")).join("\n")
    );
    assert_eq!(database.sql("SELECT callback_argument FROM log WHERE position = 400"), "9");

    // A batch that is given up on leaves neither its rows nor its connection to the next.
    database.sql(
        "CREATE FUNCTION stall() RETURNS boolean LANGUAGE sql AS 'SELECT pg_sleep(1) IS NOT NULL';
         ALTER TABLE log ADD CHECK (CASE WHEN key = 'slow' THEN stall() END) NOT VALID",
    );
    let slow = [event(500, "slow", Some(1))];
    assert!(tokio::time::timeout(Duration::from_millis(300), log.deliver(&slow)).await.is_err());
    assert_eq!(log.deliver(&[event(501, "next", Some(1))]).await, Verdict::Done);
    assert_eq!(database.sql("SELECT key FROM log WHERE position >= 500"), "next");
}
