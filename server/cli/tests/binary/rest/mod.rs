mod documents;
mod named_queries;
mod openapi;
mod queries;

use serde_json::{Value, json};

use crate::http::{Answer, Http};
use crate::process::{Druzy, QUICKSTART, region};

/// The quickstart's cluster. Paths are relative to `/geode/v1`.
struct Rest {
    dev: Druzy,
    http: Http,
}

impl Rest {
    fn start() -> Self {
        let dev = Druzy::dev(&["-f", QUICKSTART], "");
        Self { http: dev.http(), dev }
    }

    fn call(&self, method: &str, path: &str, json: &str) -> Answer {
        self.http.call(method, &format!("/geode/v1{path}"), json)
    }

    fn get(&self, path: &str) -> Answer {
        self.call("GET", path, "")
    }

    #[track_caller]
    fn put(&self, path: &str, json: &str) -> Answer {
        self.call("PUT", path, json).expect(200)
    }

    #[track_caller]
    fn location<'a>(&self, answer: &'a Answer, header: &str) -> &'a str {
        answer.header(header).unwrap().strip_prefix(&self.http.url("/geode/v1")).unwrap()
    }

    fn query(&self, text: &str) -> Answer {
        self.get(&format!("/queries/adhoc?q={}", encode(text)))
    }

    fn keys(&self, region: &str) -> Vec<String> {
        let mut listed = self.get(&format!("/{region}/keys")).json(200);
        let mut keys: Vec<String> = serde_json::from_value(listed["keys"].take()).unwrap();
        keys.sort();
        keys
    }
}

fn encode(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

#[test]
fn the_routes_that_are_not_about_entries() {
    let rest = Rest::start();
    let listed = |name, policy| json!({"name": name, "type": policy, "key-constraint": null, "value-constraint": null});
    for path in ["", "/"] {
        let regions = json!({"regions": [listed("orders", "PARTITION"), listed("products", "REPLICATE")]});
        assert_eq!(rest.get(path).json(200), regions);
    }
    assert_eq!(rest.get("/servers").json(200), json!([rest.http.url("")]));
    rest.get("/ping").expect(200);
    rest.call("HEAD", "/ping", "").expect(200);
    assert_eq!(rest.get("/functions").json(200), json!({"functions": []}));
    rest.call("POST", "/functions/total?onRegion=orders", "[]").assert_error(404, "total is not registered");
    for (method, path) in [("PATCH", "/orders/1"), ("POST", "/orders/1"), ("DELETE", "/"), ("DELETE", "")] {
        rest.call(method, path, "").assert_error(405, method);
    }
    rest.get("/root/orders/1").assert_error(404, "%2F");
    for (method, path) in
        [("GET", "/none"), ("GET", "/none/keys"), ("PUT", "/none/1"), ("POST", "/none"), ("DELETE", "/none")]
    {
        rest.call(method, path, "{}").assert_error(404, "region /none does not exist");
    }
    rest.call("HEAD", "/none", "").expect(404);
    rest.dev.declare(&region("archive", "type: PARTITION_PERSISTENT"));
    assert_eq!(rest.get("").json(200)["regions"][0], listed("archive", "PERSISTENT_PARTITION"));
}

#[test]
fn one_entry_from_creation_to_deletion() {
    let rest = Rest::start();
    for region in ["orders", "products"] {
        let entry = format!("/{region}/1");
        let with = |parameters: &str, json| rest.call("PUT", &format!("{entry}?{parameters}"), json);
        let current = || rest.get(&entry).json(200);
        rest.get(&entry).assert_error(404, r#"no value for "1""#);
        with("op=REPLACE", "{}").assert_error(404, "no value");
        with("op=CAS", r#"{"@old": {}, "@new": {}}"#).assert_error(404, "no value");

        let created = rest.call("POST", &format!("/{region}?key=1"), r#"{"n": 1}"#).expect(201);
        assert_eq!(rest.location(&created, "Location"), entry);
        assert_eq!(rest.call("POST", &format!("/{region}?key=1"), "{}").json(409), json!({"n": 1}));
        assert_eq!(rest.call("PUT", &format!("/{region}?keys=1&op=CREATE"), "{}").json(409), json!({"n": 1}));
        assert_eq!(rest.location(&rest.get(&entry), "Content-Location"), entry);

        assert_eq!(rest.location(&rest.put(&entry, "[2]"), "Location"), entry);
        assert_eq!(current(), json!([2]));
        with("op=replace", r#"{"n": 3, "m": 0}"#).expect(200);
        assert_eq!(with("op=CAS", r#"{"@old": {"n": 3}, "@new": {}}"#).json(409), json!({"n": 3, "m": 0}));
        with("op=CAS", r#"{"@new": {"n": 4}, "@old": {"m": 0, "n": 3}}"#).expect(200);
        assert_eq!(current(), json!({"n": 4}));

        rest.call("DELETE", &entry, "").expect(200);
        rest.call("DELETE", &entry, "").assert_error(404, "no value");
        rest.get(&entry).expect(404);
        let created = rest.call("PUT", &format!("/{region}?keys=1&op=CREATE"), "{}").expect(201);
        assert_eq!(rest.location(&created, "Location"), format!("/{region}?keys=1"));

        let generated = [(0, ""), (1, "?key=")]
            .map(|(n, key)| rest.call("POST", &format!("/{region}{key}"), &format!("[{n}]")).expect(201));
        for (n, answer) in generated.iter().enumerate() {
            assert_eq!(rest.get(rest.location(answer, "Location")).json(200), json!([n]));
        }
    }
    let count = |op| rest.http.metric(&format!(r#"druzy_request_duration_seconds_count{{op="rest_{op}""#));
    assert_eq!([count("put"), count("cas"), count("delete")], [2.0, 6.0, 4.0]);
}

#[test]
fn many_entries_at_once() {
    let rest = Rest::start();
    for region in ["orders", "products"] {
        let at = |suffix: &str| format!("/{region}{suffix}");
        let names: Vec<String> = (10..70).map(|n| n.to_string()).collect();
        let values: Value = (10..70).map(|n| json!({"n": n})).collect();
        rest.put(&at(&format!("/{}", names.join(","))), &values.to_string());
        let size = || rest.call("HEAD", &at(""), "").header("Resource-Count").unwrap().to_owned();
        assert_eq!((size(), rest.keys(region)), ("60".into(), names));

        for (parameters, count) in
            [("", 50), ("?limit=7", 7), ("?limit=all", 60), ("?limit=61", 60), ("?limit=0", 0)]
        {
            assert_eq!(rest.get(&at(parameters)).json(200)[region].as_array().unwrap().len(), count);
        }
        let listing = rest.get(&at("?limit=5"));
        assert_eq!(rest.get(rest.location(&listing, "Content-Location")).body, listing.body);

        for keys in ["/12,10", "/12%2C10", "?keys=12,+10", "?keys=12&keys=10"] {
            assert_eq!(rest.get(&at(keys)).json(200), json!({region: [{"n": 12}, {"n": 10}]}));
        }
        rest.get(&at("/10,x,y")).assert_error(400, r#""x", "y""#);
        assert_eq!(
            rest.get(&at("/x,10?ignoreMissingKey=true")).json(200),
            json!({region: [null, {"n": 10}]})
        );

        rest.call("DELETE", &at("/10,x"), "").assert_error(404, r#""x""#);
        assert_eq!(size(), "60");
        rest.call("DELETE", &at("/10,11"), "").expect(200);
        rest.call("DELETE", &at("?keys=12,13"), "").expect(200);
        assert_eq!((size(), &rest.keys(region)[0]), ("56".into(), &"14".into()));
        rest.call("DELETE", &at(""), "").expect(200);
        assert_eq!((size(), rest.get(&at("")).json(200)), ("0".into(), json!({region: []})));
    }
}

#[test]
fn awkward_keys_and_region_paths() {
    let rest = Rest::start();
    let regions = region("nested", "type: PARTITION, name: root/orders") + &region("ping", "type: REPLICATE");
    assert_eq!(rest.dev.apply(&regions).code, Some(0));
    let keys = [
        ("a%2Fb", "a/b"),
        ("a%2Cb", "a,b"),
        ("a%2Bb+c", "a+b c"),
        ("100%25", "100%"),
        ("keys", "keys"),
        ("%F0%9F%92%8E", "💎"),
    ];
    for (encoded, key) in keys {
        let written = rest.put(&format!("/root%2Forders?key={encoded}"), &json!([key]).to_string());
        assert_eq!(rest.get(rest.location(&written, "Location")).json(200), json!([key]));
    }
    assert_eq!(rest.keys("root%2Forders"), ["100%", "a+b c", "a,b", "a/b", "keys", "💎"]);
    assert_eq!(
        rest.get("/root%2Forders/a+b%20c,a%2Fb").json(200),
        json!({"root/orders": [["a+b c"], ["a/b"]]})
    );
    assert_eq!(rest.get("/%2Fping").json(200), json!({"ping": []}));
}

#[test]
fn bad_requests_are_refused_and_change_nothing() {
    let rest = Rest::start();
    rest.put("/orders/1", "[1]");
    let many_shapes: Value = (0..1001).map(|n| json!({"@type": "A", n.to_string(): 0})).collect();
    let cases = [
        ("DELETE", "/orders?kyes=1", "", "kyes"),
        ("DELETE", "/orders?keys=", "", "empty"),
        ("DELETE", "/orders/1?keys=2", "", "one place"),
        ("DELETE", "/orders/%FF", "", "UTF-8"),
        ("DELETE", "/orders?keys=%FF", "", "UTF-8"),
        ("GET", "/orders?limit=-1", "", "limit"),
        ("GET", "/orders?limit=1&limit=2", "", "more than once"),
        ("GET", "/orders/1,2?ignoreMissingKey=yes", "", "true or false"),
        ("POST", "/orders?keys=2,3", "{}", "one entry"),
        ("PUT", "/orders", "{}", "needs keys"),
        ("PUT", "/orders/1?op=MERGE", "{}", "op must be"),
        ("PUT", "/orders/1?op=CAS", r#"{"@new": {}}"#, "@old"),
        ("PUT", "/orders/1,2?op=REPLACE", "[{}, {}]", "only with op=PUT"),
        ("PUT", "/orders/1,2", "[{}]", "array of 2"),
        ("PUT", "/orders/1,2", "[{}, null]", "object or array"),
        ("PUT", "/orders/1", "7", "object or array"),
        ("PUT", "/orders/1", "", "EOF"),
        ("PUT", "/orders/1", "{\n\"a\": 1,}", "line 2"),
        ("PUT", "/orders/1", &"[".repeat(100_000), "100 deep"),
        ("PUT", "/orders/1", &many_shapes.to_string(), "differently shaped"),
    ];
    for (method, path, body, reason) in cases {
        rest.call(method, path, body).assert_error(400, reason);
    }
    rest.call("DELETE", "/orders/", "").expect(404);
    rest.call("PUT", "/orders/1", &" ".repeat(17 << 20)).assert_error(413, "16 MiB");
    let send = |content_type, body: &[u8]| rest.http.send("PUT", "/geode/v1/orders/1", content_type, body);
    send("application/x-www-form-urlencoded", b"{}").assert_error(415, "Content-Type: application/json");
    send("application/json; charset=koi8-r", b"{}").assert_error(415, "koi8-r");
    send("application/json", b"[\"\xE9\"]").assert_error(400, "not valid UTF-8");
    assert_eq!(rest.get("/orders").json(200), json!({"orders": [[1]]}));
}

#[test]
fn compare_and_set_loses_no_update() {
    let rest = Rest::start();
    rest.put("/orders/counter", r#"{"n": 0}"#);
    let increment = || {
        let mut seen = rest.get("/orders/counter").json(200);
        loop {
            let change = json!({"@old": seen, "@new": {"n": seen["n"].as_i64().unwrap() + 1}});
            match rest.call("PUT", "/orders/counter?op=CAS", &change.to_string()) {
                answer if answer.status == 200 => return,
                answer => seen = answer.json(409),
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..40).for_each(|_| increment()));
        }
    });
    assert_eq!(rest.get("/orders/counter").json(200), json!({"n": 160}));
}

#[test]
fn an_answer_is_bounded_and_so_is_memory() {
    let dev = Druzy::dev(&["-f", "-", "--max-memory", "8Mi"], &region("big", "type: PARTITION"));
    let rest = Rest { http: dev.http(), dev };
    let megabyte = format!("[\"{}\"]", "x".repeat(1 << 20));
    rest.put("/big/a", &megabyte);
    rest.get(&format!("/big/{}", ["a"; 65].join(","))).assert_error(400, "64 MiB");
    let mut writes = (0..).map(|key| rest.call("PUT", &format!("/big/{key}"), &megabyte));
    crate::process::eventually("a refusal", || writes.next().filter(|answer| answer.status != 200))
        .assert_error(507, "low on memory");
    rest.call("DELETE", "/big/a", "").expect(200);
}
