package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.suite.Domain.PdxOrder;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.query.CqAttributesFactory;
import org.apache.geode.cache.query.CqQuery;
import org.apache.geode.cache.query.QueryException;
import org.apache.geode.cache.query.Struct;
import org.junit.jupiter.api.Test;

/** Queries that go on reporting how their results change. */
class ContinuousQueryTest extends SubscriberSuite {
  private static final String LARGE = "o.number >= 10";

  private final Heard results = new Heard();

  @BothRegionKinds
  void eventsFollowFromTheOldValueAndTheNew(RegionShortcut type) throws QueryException {
    subscribe(type);
    newQuery("large", LARGE, results, false).execute();
    write(theirs -> {
      IntStream.of(1, 2, 10, 11, 3, 4).forEach(number -> theirs.put("a", order(number)));
      theirs.destroy("a");
      theirs.put("b", order(20));
      theirs.destroy("b");
      theirs.put("c", order(30));
      theirs.invalidate("c");
      theirs.put("c", order(31));
    });
    assertHeard(results, "a create by update PdxOrder north 10", "a update by update PdxOrder north 11",
        "a destroy by update PdxOrder north 3", "b create by create PdxOrder north 20", "b destroy by destroy",
        "c create by create PdxOrder north 30", "c destroy by invalidate", "c create by update PdxOrder north 31");
    assertEquals(Map.of(), cached(), "a query puts nothing in the client's region");
    assertEquals(List.of(), heard.take());
  }

  @BothRegionKinds
  void entriesFromBeforeTheQueryCountAsItsResults(RegionShortcut type) throws QueryException {
    subscribe(type);
    putOrders(10, "a", "b", "c");
    newQuery("large", LARGE, results, false).execute();
    write(theirs -> {
      theirs.putAll(Map.of("a", order(11), "b", order(1)));
      theirs.removeAll(List.of("c"));
    });
    assertHeard(results, "a update by update PdxOrder north 11", "b destroy by update PdxOrder north 1",
        "c destroy by destroy");
  }

  @BothRegionKinds
  void initialResultsHaveKeysAndValues(RegionShortcut type) throws QueryException {
    subscribe(type);
    write(theirs -> theirs.putAll(orders(0, 250)));
    assertEquals(orders(10, 250), initialResults(newQuery("large", LARGE, results, false)));
    assertEquals(Map.of(), initialResults(newQuery("none", "o.shop = 'south'", new Heard(), false)));
    putOrders(1, "key-10");
    assertHeard(results, "key-10 destroy by update PdxOrder north 1");
  }

  /** Each key is written once, so that no later write hides a gap. A key may be in both. */
  @BothRegionKinds
  void noWriteFallsBetweenInitialResultsAndEvents(RegionShortcut type) throws QueryException {
    subscribe(type);
    CompletableFuture<Void> writing = CompletableFuture.runAsync(() -> write(theirs -> {
      for (int number = 10; !theirs.containsKeyOnServer("stop"); number += 5) {
        theirs.putAll(orders(number, number + 5));
      }
    }));
    Await.until("the writes begin", () -> writing.isDone() || !region.isEmptyOnServer());
    Map<Heard, Set<Object>> initialKeys = new HashMap<>();
    try {
      for (int query = 0; query < 4; query++) {
        Heard listener = new Heard();
        initialKeys.put(listener, initialResults(newQuery("query-" + query, LARGE, listener, false)).keySet());
      }
    } finally {
      region.put("stop", order(0));
    }
    writing.join();
    catchUp();
    Set<Object> written =
        region.keySetOnServer().stream().filter(key -> key.toString().startsWith("key-")).collect(Collectors.toSet());
    initialKeys.forEach((listener, keys) -> {
      Set<Object> missed = new TreeSet<>(written);
      missed.removeAll(keys);
      listener.take().forEach(line -> missed.remove(line.split(" ")[0]));
      assertEquals(Set.of(), missed);
    });
  }

  @Test
  void oneChangeReachesEachQueryAndInterestInItsOwnWay() throws QueryException {
    subscribe(RegionShortcut.PARTITION);
    Heard small = new Heard();
    Heard south = new Heard();
    newQuery("large", LARGE, results, false).execute();
    newQuery("small", "o.number < 10 AND o.shop LIKE 'no%'", small, false).execute();
    newQuery("south", "o.shop IN SET('south', 'east')", south, false).execute();
    region.registerInterest("a");
    write(theirs -> {
      theirs.put("a", order(1));
      theirs.put("a", order(10));
      theirs.put("b", new PdxOrder("south", 2));
    });
    assertHeard("a create PdxOrder north 1", "a update PdxOrder north 10");
    assertEquals(List.of("a create by update PdxOrder north 10"), results.take());
    assertEquals(List.of("a create by create PdxOrder north 1", "a destroy by update PdxOrder north 10"), small.take());
    assertEquals(List.of("b create by create PdxOrder south 2"), south.take());
  }

  @Test
  void aQueryIsToldOfItsOwnClientsChanges() throws QueryException {
    subscribe(RegionShortcut.PARTITION_REDUNDANT);
    newQuery("large", LARGE, results, false).execute();
    region.put("a", order(10));
    assertHeard(results, "a create by create PdxOrder north 10");
  }

  @BothRegionKinds
  void stopAndClose(RegionShortcut type) throws QueryException {
    subscribe(type);
    CqQuery query = newQuery("query", LARGE, results, false);
    query.execute();
    query.stop();
    putOrders(10, "while stopped");
    assertHeard(results);

    assertEquals(Map.of("while stopped", order(10)), initialResults(query));
    putOrders(10, "a");
    assertHeard(results, "a create by create PdxOrder north 10");

    query.close();
    Heard successor = new Heard();
    newQuery("query", "o.number = 5", successor, false).execute();
    putOrders(10, "b");
    putOrders(5, "c");
    assertHeard(successor, "c create by create PdxOrder north 5");
    assertEquals(List.of(), results.take());
  }

  @Test
  void clearingAndDestroyingTheRegion() throws QueryException {
    subscribe(RegionShortcut.REPLICATE);
    CqQuery query = newQuery("large", LARGE, results, false);
    query.execute();
    write(Region::clear);
    assertHeard(results, "region region_clear by region_clear");
    write(Region::destroyRegion);
    Await.until("the query is closed", query::isClosed);
  }

  @Test
  void invalidQueriesAreRefused() throws QueryException {
    subscribe(RegionShortcut.PARTITION);
    for (String text : List.of("SELECT * FROM /%s WHERE", "SELECT o.shop FROM /%s o", "SELECT DISTINCT * FROM /%s",
        "SELECT * FROM /%s o ORDER BY o.shop", "SELECT * FROM /%1$s a, /%1$s b")) {
      assertThrows(RuntimeException.class, () -> execute(text.formatted(name)), text);
    }
    String refusal = messages(assertThrows(QueryException.class, () -> execute("SELECT * FROM /missing")));
    assertTrue(refusal.contains("missing"), refusal);

    newQuery("large", LARGE, results, false).execute();
    putOrders(10, "a");
    assertHeard(results, "a create by create PdxOrder north 10");
  }

  @Test
  void aValueThatTheQueryFailsOnIsAnErrorEvent() throws QueryException {
    subscribe(RegionShortcut.REPLICATE);
    newQuery("risky", "o.shop.substring(3) = 'th'", results, false).execute();
    write(theirs -> {
      theirs.put("a", new PdxOrder("up", 1));
      theirs.put("b", order(10));
    });
    assertHeard(results, "a error", "b create by create PdxOrder north 10");
  }

  private void execute(String text) throws QueryException {
    cache.getQueryService().newCq(text, new CqAttributesFactory().create()).execute();
  }

  private static Map<Object, Object> initialResults(CqQuery query) throws QueryException {
    return query.<Struct>executeWithInitialResults().stream()
        .collect(Collectors.toMap(row -> row.get("key"), row -> row.get("value")));
  }
}
